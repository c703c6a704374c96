"""The game `trail`, from Kim (2018): roll the ball along a trail to the goal, and stay on it."""

import math
from collections.abc import Collection
from itertools import accumulate, pairwise

from coopbci.game.rules import Ball, Controls, LinePosition, Rules, locate, predicate
from coopbci.itr import GRID_SECONDS
from coopbci.language import N_
from coopbci.messages import Cued, Playfield, Shape
from coopbci.settings.game import Course, GameSettings, Point, Role

BURST_ENDS_SECONDS = 1.0
"""A shorter rest is taken for a decoder's flicker, and does not reverse the direction."""

BRIEFING: dict[Role, str] = {
    "turn": predicate(N_("{who} turns the ball")),
    "move": predicate(N_("{who} rolls it")),
    "x": predicate(N_("{who} moves the ball across")),
    "y": predicate(N_("{who} moves it up")),
}
MODE_WORDS = {
    "free": N_("free rules"),
    "turns": N_("turns rules (assisted)"),
    "rails": N_("rails rules (assisted)"),
    "cartesian": N_("cartesian"),
    "reversing": N_("reversing"),
}
DRAWN_UNITS = 550  # lines and words are sized as if the longer side of the course were this long
NEAR_EDGE = 0.75  # of the half-width

LAG_SECONDS = 2.0
"""From a cue to its effect: hearing it, changing state, and the decoder noticing."""

REST_SECONDS = 5.0
"""The longest that both players are cued to relax, for a reversal. Then a new burst is cued."""

LOOK_AHEAD_SECONDS = 5.0
SAFE = {"polar": 0.65, "cartesian": 0.8}  # of the half-width; an axis can always be left at once
CORNER_CUT = 0.6  # of the half-width

# Turning one way, an overshoot costs a full circle, and every false move of the turning player adds
# to it. So a turn stops short of its aim, and the next waits until the ball is clearly off it.
SHORT_DEGREES = 16.0
SLACK_DEGREES = 6.0
WIDEST_MISS_DEGREES = 75.0


class Trail:
    """The geometry of a course: where a point lies on it, and which corner comes next."""

    def __init__(self, course: Course) -> None:
        self.course = course
        lengths = (math.dist(a, b) for a, b in pairwise(course.centre_line))
        self._corners_along = [0.0, *accumulate(lengths)]
        self.length = self._corners_along[-1]

    def locate(self, x: float, y: float) -> LinePosition:
        return locate(self.course.centre_line, x, y)

    def corner_after(self, along: float) -> Point:
        """Return the first point of the centre line that lies beyond `along`, or its last."""
        points = zip(self.course.centre_line, self._corners_along, strict=True)
        return next((point for point, at in points if at > along), self.course.centre_line[-1])


class Coach:
    """Works out whose turn it is: it aims at the next corner, and cues one role at a time."""

    def __init__(self, trail: Trail, game: GameSettings) -> None:
        self._trail, self._game = trail, game
        self._reversing = game.direction == "reversing"
        self._wanted: Role | None = None
        self._reversing_for = 0.0

    def cue(self, ball: Ball, in_burst: Collection[Role]) -> Role | None:
        """Return the role that should focus for the next step of the grid."""
        x, y = self._trail.corner_after(
            self._trail.locate(ball.x, ball.y).along + CORNER_CUT * self._trail.course.half_width
        )
        choose = self._polar if self._game.control == "polar" else self._cartesian
        role, direction = choose(ball, x - ball.x, y - ball.y)
        self._wanted = role
        # A role that would go the wrong way needs a burst, and then a rest, to reverse.
        wrong_way = self._reversing and direction != ball.directions[role]
        if not (wrong_way and role in in_burst):
            self._reversing_for = 0.0
            return role
        resting = self._reversing_for % (REST_SECONDS + LAG_SECONDS) < REST_SECONDS
        self._reversing_for += GRID_SECONDS
        return None if resting else role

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
        now = self._trail.locate(ball.x, ball.y).offset
        return offset < SAFE[self._game.control] * half_width or offset < now


class TrailRules(Rules):
    about = N_("The experiment of the thesis: follow a trail to the goal. Up to ten minutes.")
    revision = 1

    def __init__(self, settings: GameSettings, course: Course, seed: int = 0) -> None:
        super().__init__(settings, course, seed)
        self._course, self._trail = course, Trail(course)
        self._coach = Coach(self._trail, settings)
        directions = dict.fromkeys(self.roles(settings), 1)
        self.ball = Ball(*course.centre_line[0], course.heading_degrees, directions)
        self._playfields = [
            _playfield(course, self.roles(settings), alarm=alarm) for alarm in (False, True)
        ]
        self.playfield = self._playfields[0]
        self._against_rail = False
        self._rested: dict[Role, float] = {}  # for the roles that are in a burst

    @staticmethod
    def roles(settings: GameSettings) -> tuple[Role, ...]:
        return ("turn", "move") if settings.control == "polar" else ("x", "y")

    @property
    def mode(self) -> list[str]:
        game, usual = self.settings, GameSettings()
        parts = [N_("{name} course").format(name=self._course.name), MODE_WORDS[game.rules]]
        if game.control != usual.control:
            parts.append(MODE_WORDS[game.control])
        if game.direction != usual.direction:
            parts.append(MODE_WORDS[game.direction])
        pace = game.units_per_second, game.seconds_per_circle
        if pace != (usual.units_per_second, usual.seconds_per_circle):
            parts.append(N_("{speed:g} units/s").format(speed=game.units_per_second))
            parts.append(N_("{seconds:g} s a circle").format(seconds=game.seconds_per_circle))
        return parts

    @property
    def progress(self) -> float:
        if self.outcome == "finished":
            return 1.0
        return self._trail.locate(self.ball.x, self.ball.y).along / self._trail.length

    def cue(self) -> Role | None:
        role = self._coach.cue(self.ball, self._rested)
        self.hint = "" if role else N_("A rest reverses the direction")
        return role

    def may_act(self, role: Role, cued: Cued) -> bool:
        return self.settings.rules != "turns" or role == cued

    def step(self, controls: Controls, seconds: float) -> None:
        ball, game, acting = self.ball, self.settings, controls.acting
        if game.direction == "reversing":
            self._reverse_after_bursts(acting, seconds)
        if "turn" in acting:
            ball.heading += ball.directions["turn"] * 360 * seconds / game.seconds_per_circle
        dx: float = ball.directions["x"] if "x" in acting else 0.0
        dy: float = ball.directions["y"] if "y" in acting else 0.0
        if "move" in acting:
            dx, dy = ball.forward
        if dx or dy:
            distance = game.units_per_second * seconds
            self._move_to(ball.x + dx * distance, ball.y + dy * distance)

    def _move_to(self, x: float, y: float) -> None:
        ball, half_width = self.ball, self._course.half_width
        offset = self._trail.locate(x, y).offset
        blocked = self.settings.rules == "rails" and offset > half_width
        if blocked and not self._against_rail:
            ball.bumps += 1
        self._against_rail = blocked
        if blocked:
            return
        ball.x, ball.y, ball.near_edge = x, y, offset > NEAR_EDGE * half_width
        self.playfield = self._playfields[ball.near_edge]
        if self._course.in_goal(x, y):
            self.outcome = "finished"
        elif offset > half_width:
            self.outcome = "left the trail"

    def _reverse_after_bursts(self, acting: Collection[Role], seconds: float) -> None:
        for role in self.ball.directions:
            if role in acting and role != "move":
                self._rested[role] = 0.0
            elif role in self._rested:
                self._rested[role] += seconds
                if self._rested[role] >= BURST_ENDS_SECONDS:
                    del self._rested[role]
                    self.ball.directions[role] *= -1


def _playfield(course: Course, roles: tuple[Role, ...], *, alarm: bool) -> Playfield:
    line, half = course.centre_line, course.half_width
    (left, right), (bottom, top) = course.goal_x, course.goal_y
    xs = [left, right, *(x + side for x, _ in line for side in (-half, half))]
    ys = [bottom, top, *(y + side for _, y in line for side in (-half, half))]
    unit = max(max(xs) - min(xs), max(ys) - min(ys)) / DRAWN_UNITS
    edge = Shape("line", "edge", line, 2 * half + 6 * unit)
    return Playfield(
        low=(min(xs), min(ys)),
        high=(max(xs), max(ys)),
        shapes=(
            Shape("line", "alarm", line, 2 * half + 18 * unit) if alarm else edge,
            Shape("line", "floor", line, 2 * half, N_("trail")),
            Shape("dashes", "guide", line, 3 * unit),
            Shape("ring", "edge", line[:1], 9 * unit),
            Shape("box", "goal", ((left, bottom), (right, top)), text=N_("goal")),
            Shape("text", "text", (((left + right) / 2, top + 21 * unit),), 22 * unit, N_("GOAL")),
        ),
        aim=N_("Roll the ball along the trail to the goal, together"),
        time_limit_seconds=course.time_limit_seconds,
        briefing=tuple((role, BRIEFING[role]) for role in roles),
    )


RULES = TrailRules
