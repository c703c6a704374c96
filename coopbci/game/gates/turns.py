"""The turns of `gates`: how the ball answers the players in each, and how each ends."""

import math
from abc import ABC, abstractmethod
from typing import Literal

from coopbci.game.gates.layout import HALF_HEIGHT, Gate, Hold, Pace, Wall
from coopbci.game.rules import Ball
from coopbci.settings.game import Role

Acting = tuple[Role, ...]
Ending = Literal["done", "too slow", "too far"]

SWING_SECONDS, ROLL_SECONDS, CHARGE_SECONDS = 1.25, 1.25, 2.0  # each, with no slip
LEAST_SWING = 12.0  # along the wall, from where the aim starts to the first gate
SLIDE_BACK = 3.0  # times the speed forwards, so that brief flickers of focus add up to nothing
SWITCH_SECONDS = 2.5  # that a player and their decoder get to follow a cue to rest
CHOICE_SECONDS = 0.5  # of rest, which a decoder's briefest slips do not last
HOLD_LIMIT_SECONDS = 6.0
PAUSE_SECONDS = 1.5


class Turn(ABC):
    """A few seconds in which the players have one thing to do. It has lasted for `seconds`.

    `restless` is for how long, on the way to this wall, a player has focused in the other's turn.
    """

    seconds = restless = 0.0

    def step(self, acting: Acting, seconds: float) -> Ending | None:
        """Let `seconds` pass, and say how the turn has ended, if it has."""
        self.seconds += seconds
        return self._play(acting, seconds)

    @abstractmethod
    def _play(self, acting: Acting, seconds: float) -> Ending | None: ...


def _pushed(share: float, change: float, *, forwards: bool) -> float:
    return min(max(share + (change if forwards else -SLIDE_BACK * change), 0.0), 1.0)


class Aiming(Turn):
    """The aim swings to the wall's gates and creeps across them, until resting chooses one.

    Places are measured along the wall, towards the side that has the gates.
    """

    def __init__(self, ball: Ball, wall: Wall, pace: Pace) -> None:
        self.wall, self._ball, self._pace = wall, ball, pace
        self._edge = wall.side * wall.gates[0].y - wall.gates[0].half_width
        dx, dy = ball.forward
        ahead = wall.side * (ball.y + (wall.x - ball.x) * dy / dx)
        self._start = min(max(ahead, -HALF_HEIGHT), self._edge - LEAST_SWING)
        self._swung = self._crept = self._rested = 0.0
        ball.directions["turn"] = wall.side

    @property
    def y(self) -> float:
        """Where the aim meets the wall."""
        return self.wall.side * (
            self._start + self._swung * (self._edge - self._start) + self._crept
        )

    @property
    def gate(self) -> Gate | None:
        """The gate that the aim is on."""
        if self._swung < 1:
            return None
        side = self.wall.side
        return next((g for g in self.wall.gates if side * (self.y - g.y) <= g.half_width), None)

    def _play(self, acting: Acting, seconds: float) -> Ending | None:
        if "move" in acting and (self._swung == 1 or self.seconds > SWITCH_SECONDS):
            self.restless += seconds
        if self._swung < 1:
            self._swung = _pushed(
                self._swung, seconds / SWING_SECONDS, forwards=acting == ("turn",)
            )
        elif "turn" in acting:
            self._rested = 0.0
            self._creep(self._pace.creep_per_second * seconds)
        else:
            self._rested += seconds
        ball = self._ball
        ball.heading = round(math.degrees(math.atan2(self.y - ball.y, self.wall.x - ball.x)), 6)
        if self._swung < 1:
            return "too slow" if self.seconds >= self._pace.turn_seconds else None
        if self.gate is None:
            return "too far"
        return "done" if self._rested >= CHOICE_SECONDS else None

    def _creep(self, distance: float) -> None:
        self._crept += distance
        if gate := self.gate:  # the aim jumps the post between the gates of a fork
            self._crept = max(self._crept, self.wall.side * gate.y - gate.half_width - self._edge)


class Rolling(Turn):
    """The ball rolls to the `gate` that was chosen."""

    def __init__(self, ball: Ball, wall: Wall, gate: Gate, pace: Pace, restless: float) -> None:
        self.restless = restless
        self.gate, self._ball, self._limit = gate, ball, pace.turn_seconds
        self._from, self._to, self._rolled = (ball.x, ball.y), (wall.x, gate.y), 0.0
        ball.heading = round(math.degrees(math.atan2(gate.y - ball.y, wall.x - ball.x)), 6)

    def _play(self, acting: Acting, seconds: float) -> Ending | None:
        if "turn" in acting:
            self.restless += seconds
        self._rolled = _pushed(self._rolled, seconds / ROLL_SECONDS, forwards=acting == ("move",))
        self._ball.x, self._ball.y = (
            start + self._rolled * (end - start)
            for start, end in zip(self._from, self._to, strict=True)
        )
        if self._rolled == 1:
            return "done"
        return "too slow" if self.seconds >= self._limit else None


class Holding(Turn):
    """Both players keep to one `state`, until the `charge` has gone from 0 to 1."""

    def __init__(self, state: Hold) -> None:
        self.state, self.charge = state, 0.0

    def _play(self, acting: Acting, seconds: float) -> Ending | None:
        together = len(acting) == (2 if self.state == "focus" else 0)
        self.charge = _pushed(self.charge, seconds / CHARGE_SECONDS, forwards=together)
        if self.charge == 1:
            return "done"
        return "too slow" if self.seconds >= HOLD_LIMIT_SECONDS else None


class Pause(Turn):
    """Both rest after a mistake, so that the next turn begins with a call of its own."""

    def _play(self, acting: Acting, seconds: float) -> Ending | None:
        return "done" if self.seconds >= PAUSE_SECONDS else None
