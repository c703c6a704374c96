"""The game `gates`: a slalom in which one player aims the ball and the other rolls it.

The aim swings from side to side like a windscreen wiper. The ball answers only to a player whose
partner is resting, so a decoder's slip costs time, and seldom the way. docs/games.md has the rules.
"""

import math

from msgspec.structs import replace

from coopbci.game.gates.drawing import drawn
from coopbci.game.gates.layout import (
    HALF_HEIGHT,
    LEVELS,
    RICH_POINTS,
    ROUND_SECONDS,
    WALLS,
    Gate,
    Hold,
    Wall,
    laid_out,
)
from coopbci.game.rules import Ball, Controls, Rules, predicate
from coopbci.itr import GRID_SECONDS
from coopbci.language import N_
from coopbci.messages import Cued, Playfield, is_cued
from coopbci.settings.game import Course, GameSettings, Role

SWING_DEGREES, START_DEGREES = 65.0, 20.0
HOLD_POINTS, MISTAKE_POINTS = 8, 3
SECONDS_PER_BONUS_POINT = 1.5  # of those that are left at the finish
CRASH_SECONDS = 1.5
CHARGE_SECONDS, HOLD_LIMIT_SECONDS = 2.0, 6.0
MAX_WAIT_SECONDS = 11.25  # for one player's next turn; then the other's is over
LAG_SECONDS = 1.0  # for which the aim swings on after the cue to roll, until that has been seen
SETTLE_SECONDS = 2.0  # of a turn to roll, before the aim is judged again
COACHED_GATES = 2
STUCK_SECONDS = 7.0  # of one turn, after which the coach speaks up

CRASH, TOO_SLOW = N_("Crash! −{points}"), N_("Too slow! −{points}")


class Gates(Rules):
    about = N_("For two: one aims and the other rolls through a slalom. A minute and a half.")
    revision = 1

    def __init__(self, settings: GameSettings, course: Course, seed: int = 0) -> None:
        super().__init__(settings, course, seed)
        self._pace = LEVELS[settings.level]
        self._walls = laid_out(self.rng, self._pace)
        self._taken: list[Gate | None] = []  # at each wall so far; None where it was missed
        side = self._walls[0].side
        self.ball = Ball(0.0, 0.0, -START_DEGREES * side, {"turn": side, "move": 1})
        self._points = 0
        self._seconds = self._crashed_for = self._held_for = 0.0
        self._hold: Hold | None = None
        self._cued: Cued = None
        self._overdue = False  # the aiming player has had all their time
        self._cued_at: dict[Role, float] = {"turn": 0.0, "move": 0.0}  # when each was last cued
        self._target, self._lag = self._walls[0].gates[0], LAG_SECONDS
        self._begin_wall()

    @staticmethod
    def roles(settings: GameSettings) -> tuple[Role, ...]:
        return "turn", "move"

    @property
    def mode(self) -> list[str]:
        parts = super().mode
        if self.settings.coach:
            parts.append(N_("coached throughout (assisted)"))
        return parts

    @property
    def progress(self) -> float:
        return min(self.ball.x / self._walls[-1].x, 1.0)

    @property
    def score(self) -> float:
        return float(min(self._points, 100))

    def cue(self) -> Cued:
        if self.outcome:
            return None
        if self._hold:
            self._cued = "both" if self._hold == "focus" else None
        else:
            self._cued = self._turn_due()
        stuck = self._seconds - self._turn_began > STUCK_SECONDS or self._taken[-1:] == [None]
        leading = len(self._taken) < COACHED_GATES or self.settings.coach
        self.coaching = leading or stuck or self._hold is not None
        return self._cued

    def step(self, controls: Controls, seconds: float) -> None:
        self._seconds += seconds
        for role in self._cued_at:
            if is_cued(role, self._cued):
                self._cued_at[role] = self._seconds
        self.hint = (
            ""
            if self.coaching
            else N_("Agree on whose go it is. A chime says that the aim is on a gate.")
        )
        if self._hold:
            self._charge(len(controls.acting) == (2 if self._hold == "focus" else 0), seconds)
        elif self._crashed_for > 0:
            self._crashed_for -= seconds
        elif controls.acting == ("turn",):
            self._swing(seconds)
        elif controls.acting == ("move",):
            self._roll(seconds)
        elif controls.acting:
            self.hint = N_("Both are pushing, so the ball stands still. One of you has to rest.")
        rolling = self._turn == "move" and not (self._hold or self.outcome)
        if rolling and self._waited("turn") >= MAX_WAIT_SECONDS:
            self._pass_wall(None, TOO_SLOW)
        elif not (self._overdue or self.outcome) and self._waited("move") >= MAX_WAIT_SECONDS:
            self._overdue = True
            self._penalise(TOO_SLOW)

    # The way of the ball

    @property
    def _wall(self) -> Wall:
        return self._walls[len(self._taken)]

    def _waited(self, role: Role) -> float:
        return self._seconds - self._cued_at[role]

    def _swing(self, seconds: float) -> None:
        ball, was_aimed = self.ball, self._aimed_at()
        ball.heading += ball.directions["turn"] * self._pace.degrees_per_second * seconds
        if abs(ball.heading) >= SWING_DEGREES:
            ball.directions["turn"] = -1 if ball.heading > 0 else 1
        self._swung_on += seconds
        if (gate := self._aimed_at()) and gate != was_aimed:
            self.show("aimed")

    def _roll(self, seconds: float) -> None:
        ball, distance = self.ball, self._pace.units_per_second * seconds
        dx, dy = ball.forward
        ball.x = min(ball.x + dx * distance, self._wall.x)
        ball.y = min(max(ball.y + dy * distance, -HALF_HEIGHT), HALF_HEIGHT)
        self._target = self._aimed_at() or self._target  # at a fork, the pair chooses by rolling
        if ball.x == self._wall.x:
            self._pass_wall(self._gate_at(ball.y), CRASH)

    def _gate_at(self, y: float) -> Gate | None:
        return next((gate for gate in self._wall.gates if abs(y - gate.y) <= gate.half_width), None)

    def _aimed_at(self) -> Gate | None:
        dx, dy = self.ball.forward
        return self._gate_at(self.ball.y + (self._wall.x - self.ball.x) * dy / dx)

    def _pass_wall(self, gate: Gate | None, mistake: str) -> None:
        wall, ball = self._wall, self.ball
        self._taken.append(gate)
        self._learn_lag()
        if gate:
            self._points += gate.points
            self.show("prize" if gate.points == RICH_POINTS else "scored", f"+{gate.points}")
        else:
            self._penalise(mistake)
            # The ball goes on from the gate that it missed, facing away from the next.
            ball.x, ball.y, ball.heading = wall.x, wall.gates[0].y, START_DEGREES * wall.side
            self._crashed_for = CRASH_SECONDS
        if len(self._taken) == WALLS:
            self._finish()
            return
        self._begin_wall()
        if gate and wall.hold:
            # A rest would prolong the wait of a player who has been resting for long.
            rested_long = self._waited("turn") + HOLD_LIMIT_SECONDS > MAX_WAIT_SECONDS
            self._hold, self._held_for, self.charge = (
                "focus" if rested_long else wall.hold,
                0.0,
                0.0,
            )

    def _penalise(self, mistake: str) -> None:
        self._points = max(self._points - MISTAKE_POINTS, 0)
        self.ball.bumps += 1
        self.show("mistake", mistake.format(points=MISTAKE_POINTS))

    def _begin_wall(self) -> None:
        self.ball.directions["turn"] = self._wall.side
        self._target = self._wall.gates[0 if None in self._taken else -1]
        self._turn: Role = "turn"
        self._turn_began, self._swung_on, self._overdue = self._seconds, 0.0, False
        self.playfield = drawn(replace(PLAYFIELD, stars=self._pace.stars), self._walls, self._taken)

    def _charge(self, together: bool, seconds: float) -> None:
        self._held_for += seconds
        change = seconds / CHARGE_SECONDS if together else -seconds / CHARGE_SECONDS / 2
        self.charge = min(max((self.charge or 0) + change, 0.0), 1.0)
        self.hint = N_("Hold it together for {points} points").format(points=HOLD_POINTS)
        if self.charge == 1:
            self._points += HOLD_POINTS
            self.show("prize", N_("Together! +{points}").format(points=HOLD_POINTS))
        if self.charge == 1 or self._held_for >= HOLD_LIMIT_SECONDS:
            self._hold = self.charge = None
            self._turn_began = self._seconds

    def _finish(self) -> None:
        if self._points >= self._pace.stars[0]:  # hurrying through the walls earns nothing
            self._points += int((ROUND_SECONDS - self._seconds) / SECONDS_PER_BONUS_POINT)
        self.outcome = "finished" if self._points >= self._pace.stars[0] else "too few points"
        self.playfield = drawn(replace(PLAYFIELD, stars=self._pace.stars), self._walls, self._taken)

    # What the situation calls for

    def _turn_due(self) -> Role:
        """Aim until the ball will come to point at the gate; then roll, while it does."""
        due = self._turn
        if self._overdue or (due == self._cued == "turn" and self._nearly_aimed()):
            due = "move"
        elif self._seconds - self._turn_began >= SETTLE_SECONDS and not self._aimed_at():
            due = "turn"
        if due != self._turn:
            self._learn_lag()
            self._turn, self._turn_began, self._swung_on = due, self._seconds, 0.0
        return due

    def _learn_lag(self) -> None:
        """Time the cue to roll by how long this pair has swung on after it."""
        if self._turn == "move" and not self._overdue:
            self._lag += (min(self._swung_on, SETTLE_SECONDS) - self._lag) / 2

    def _nearly_aimed(self) -> bool:
        """Say whether the aim will stop near the gate's middle, if the cue changes now."""
        ball, gate = self.ball, self._target
        near, far = sorted(
            ball.directions["turn"] * math.degrees(math.atan2(y - ball.y, self._wall.x - ball.x))
            for y in (gate.y - gate.half_width, gate.y + gate.half_width)
        )
        lead = (self._lag + GRID_SECONDS / 2) * self._pace.degrees_per_second
        return (near + far) / 2 - lead <= ball.directions["turn"] * ball.heading <= far


PLAYFIELD = Playfield(
    low=(0, 0),
    high=(0, 0),
    shapes=(),
    aim=N_("Take turns to aim and to roll, through as many gates as you can"),
    time_limit_seconds=ROUND_SECONDS,
    briefing=(
        ("turn", predicate(N_("{who} aims at the gate"))),
        ("move", predicate(N_("{who} rolls through it"))),
    ),
)
