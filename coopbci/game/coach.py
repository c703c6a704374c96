"""Works out whose turn it is. A relaxing player has their eyes closed, and has to be told."""

import math

from coopbci.game.ball import Ball
from coopbci.game.trail import Trail
from coopbci.settings.game import GameSettings, Role

LAG_SECONDS = 2.0
"""From a cue to its effect: hearing it, changing state, and the decoder noticing."""

LOOK_AHEAD_SECONDS = 5.0
SAFE = {"polar": 0.65, "cartesian": 0.8}  # of the half-width; an axis can always be left at once
CORNER_CUT = 0.6  # of the half-width

# Turning one way, an overshoot costs a full circle, and every false move of the turning player adds
# to it. So a turn stops short of its aim, and the next waits until the ball is clearly off it.
SHORT_DEGREES = 16.0
SLACK_DEGREES = 6.0
WIDEST_MISS_DEGREES = 75.0


class Coach:
    """Aims at the next corner, and cues at most one role at a time."""

    def __init__(self, trail: Trail, game: GameSettings) -> None:
        self._trail, self._game = trail, game
        self._reversing = game.direction == "reversing"
        self._wanted: Role | None = None

    def cue(self, ball: Ball) -> Role | None:
        """Return the role that should focus now."""
        x, y = self._trail.corner_after(
            ball.place.along + CORNER_CUT * self._trail.course.half_width
        )
        choose = self._polar if self._game.control == "polar" else self._cartesian
        role, direction = choose(ball, x - ball.x, y - ball.y)
        self._wanted = role
        # A role that would go the wrong way needs a burst, and then a rest, to reverse.
        wrong_way = self._reversing and direction != ball.directions[role]
        return None if wrong_way and ball.in_burst(role) else role

    def _polar(self, ball: Ball, dx: float, dy: float) -> tuple[Role, int]:
        miss = (math.degrees(math.atan2(dy, dx)) - ball.heading + 180) % 360 - 180
        angle = math.radians(ball.heading)
        can_move = abs(miss) < WIDEST_MISS_DEGREES and self._clear(
            ball, math.cos(angle), math.sin(angle)
        )
        tolerance = LAG_SECONDS * 360 / self._game.seconds_per_circle
        tolerance += 0 if self._reversing else SHORT_DEGREES
        tolerance += 0 if self._wanted == "turn" else SLACK_DEGREES
        to_turn = abs(miss) if self._reversing else miss
        if can_move and to_turn <= tolerance:
            return "move", 1
        return "turn", 1 if miss >= 0 else -1

    def _cartesian(self, ball: Ball, dx: float, dy: float) -> tuple[Role, int]:
        coasting = LAG_SECONDS * self._game.units_per_second

        def merit(option: tuple[Role, float]) -> tuple[bool, bool, bool, float]:
            role, to_go = option
            sign = math.copysign(1, to_go)
            possible = self._reversing or to_go > 0
            step = (sign, 0.0) if role == "x" else (0.0, sign)
            useful = possible and abs(to_go) > coasting and self._clear(ball, *step)
            return possible, useful, useful and role == self._wanted, abs(to_go)

        options: list[tuple[Role, float]] = [("x", dx), ("y", dy)]
        role, to_go = max(options, key=merit)
        return role, 1 if to_go >= 0 else -1

    def _clear(self, ball: Ball, ux: float, uy: float) -> bool:
        """Say whether rolling along the unit vector stays well inside, or heads back in."""
        half_width = self._trail.course.half_width
        reach = min(LOOK_AHEAD_SECONDS * self._game.units_per_second, half_width / 2)
        offset = self._trail.locate(ball.x + ux * reach, ball.y + uy * reach).offset
        return offset < SAFE[self._game.control] * half_width or offset < ball.place.offset
