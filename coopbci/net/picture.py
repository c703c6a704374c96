"""What a display knows of one match, put together from the feed."""

import math
from itertools import pairwise

from coopbci.game.ball import PATH_SPACING
from coopbci.messages import Scene, Snapshot


class Picture:
    """`scene` and `snapshot` are always of one session. `path` is the ball's way so far."""

    def __init__(self) -> None:
        self.scene: Scene | None = None
        self.snapshot: Snapshot | None = None
        self.path: list[tuple[float, float]] = []
        self._spacing = 0.0

    def take(self, message: Scene | Snapshot) -> None:
        if isinstance(message, Scene):
            self.scene, self.path = message, list(message.path)
            legs = pairwise(message.course.centre_line)
            self._spacing = PATH_SPACING * sum(math.dist(*leg) for leg in legs)
            if self.snapshot and self.snapshot.session != message.session:
                self.snapshot = None
            return
        self.snapshot, place = message, (message.x, message.y)
        if not self.scene or self.scene.session != message.session:
            self.scene, self.path = None, []
        elif not self.path or math.dist(self.path[-1], place) >= self._spacing:
            self.path.append(place)
