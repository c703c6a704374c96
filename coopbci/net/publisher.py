"""When the displays are told what."""

from coopbci.game.views import scene_of, snapshot_of
from coopbci.messages import topic
from coopbci.net.gate import Gate
from coopbci.net.leaderboard import Leaderboard
from coopbci.net.room import Room

LATEST_SECONDS = 0.25  # decisions come oftener, and displays glide between snapshots
SOONEST_SCENE_SECONDS = 0.2  # however often a peer subscribes
LATEST_SCENE_SECONDS = 5.0  # mends the path of a display that dropped snapshots


class Publisher:
    """Publishes one room, and enters its results in the leaderboard."""

    def __init__(self, room: Room, gate: Gate, leaderboard: Leaderboard) -> None:
        self.room = room
        self._gate, self._leaderboard = gate, leaderboard
        self._snapshot_at = self._scene_at = float("-inf")
        self._scene_of: object = None
        self._scene_wanted = False
        self._ranked = ""

    def greet(self, topics: set[bytes]) -> None:
        """Note that displays have subscribed, and need the whole picture."""
        self._scene_wanted |= any(topic(self.room.name).startswith(start) for start in topics)

    def publish(self, now: float) -> None:
        room, match, manifest = self.room, self.room.match, self.room.sitting.manifest
        if match.result and self._ranked != manifest.id:
            self._ranked = manifest.id
            self._leaderboard.add(manifest, match.result)
        subject = manifest.id, len(match.members), match.phase == "lobby", match.result
        scene_wait = SOONEST_SCENE_SECONDS if self._scene_wanted else LATEST_SCENE_SECONDS
        if subject != self._scene_of or now - self._scene_at >= scene_wait:
            leaders = self._leaderboard.today(match.course, match.mode)
            self._gate.publish(scene_of(match, room.name, manifest.id, leaders))
            self._scene_of, self._scene_at, self._scene_wanted = subject, now, False
        elif not room.changed and now - self._snapshot_at < LATEST_SECONDS:
            return
        conditions = {name: seat.condition(now) for name, seat in room.seats.items()}
        warning = room.sitting.trouble
        self._gate.publish(snapshot_of(match, room.name, manifest.id, conditions, warning))
        self._snapshot_at, room.changed = now, False
