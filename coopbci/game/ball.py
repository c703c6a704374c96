"""The ball, and how the two roles move it."""

import math
from collections.abc import Collection

from coopbci.game.trail import Trail
from coopbci.settings.game import GameSettings, Role

BURST_ENDS_SECONDS = 1.0
"""A shorter rest is taken for a decoder's flicker, and does not reverse the direction."""

NEAR_EDGE = 0.75  # of the half-width
PATH_SPACING = 1 / 300  # of the trail's length


class Ball:
    """`heading` is in degrees. `directions` holds +1 or -1 for each role."""

    def __init__(self, trail: Trail, game: GameSettings) -> None:
        self._trail, self._game = trail, game
        self.x, self.y = trail.course.centre_line[0]
        self.heading = trail.course.heading_degrees
        self.directions: dict[Role, int] = dict.fromkeys(game.roles, 1)
        self.place = trail.locate(self.x, self.y)
        self.path = [(self.x, self.y)]
        self.bumps = 0
        self._against_rail = False
        self._rested: dict[Role, float] = {}  # for the roles that are in a burst

    @property
    def near_edge(self) -> bool:
        return self.place.offset > NEAR_EDGE * self._trail.course.half_width

    @property
    def off_trail(self) -> bool:
        return self.place.offset > self._trail.course.half_width

    def in_burst(self, role: Role) -> bool:
        return role in self._rested

    def roll(self, acting: Collection[Role], seconds: float) -> None:
        """Let `seconds` pass with the roles in `acting` at work."""
        if self._game.direction == "reversing":
            self._reverse_after_bursts(acting, seconds)
        if "turn" in acting:
            self.heading += self.directions["turn"] * 360 * seconds / self._game.seconds_per_circle
        dx = self.directions["x"] if "x" in acting else 0.0
        dy = self.directions["y"] if "y" in acting else 0.0
        if "move" in acting:
            # The last digit of a sine depends on the system, and a replay must not.
            angle = math.radians(self.heading)
            dx, dy = round(math.cos(angle), 9), round(math.sin(angle), 9)
        if dx or dy:
            distance = self._game.units_per_second * seconds
            self._move_to(self.x + dx * distance, self.y + dy * distance)

    def _move_to(self, x: float, y: float) -> None:
        place = self._trail.locate(x, y)
        blocked = self._game.rules == "rails" and place.offset > self._trail.course.half_width
        self.bumps += blocked and not self._against_rail
        self._against_rail = blocked
        if not blocked:
            self.x, self.y, self.place = x, y, place
            if math.dist(self.path[-1], (x, y)) >= PATH_SPACING * self._trail.length:
                self.path.append((round(x, 2), round(y, 2)))

    def _reverse_after_bursts(self, acting: Collection[Role], seconds: float) -> None:
        for role in self.directions:
            if role in acting and role != "move":
                self._rested[role] = 0.0
            elif role in self._rested:
                self._rested[role] += seconds
                if self._rested[role] >= BURST_ENDS_SECONDS:
                    del self._rested[role]
                    self.directions[role] *= -1
