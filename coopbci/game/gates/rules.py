"""The rules of `gates`: which turn follows which, and what it scores. See docs/games.md."""

import math

from msgspec.structs import replace

from coopbci.game.gates import coach
from coopbci.game.gates.drawing import drawn
from coopbci.game.gates.layout import (
    HOLD_POINTS,
    LEVELS,
    RICH_POINTS,
    ROUND_SECONDS,
    Gate,
    Wall,
    laid_out,
)
from coopbci.game.gates.turns import Aiming, Ending, Holding, Pause, Rolling, Turn
from coopbci.game.rules import Ball, Controls, Rules, predicate
from coopbci.language import N_
from coopbci.messages import Cued, Playfield
from coopbci.settings.game import Course, GameSettings, Role

START_DEGREES = 35.0  # away from the next gate
RESTLESS_SECONDS, RESTLESS_POINTS = 0.5, 1  # chance gets through some gates, but seldom calmly
SECONDS_PER_BONUS_POINT = 1.0  # of those that are left at the finish
COACHED_TURN_SECONDS = 12.0
MISTAKES: dict[Ending, str] = {"too slow": N_("Too slow!"), "too far": N_("Too far!")}


class Gates(Rules):
    """A slalom in which one player aims the ball and the other rolls it."""

    about = N_("For two: one aims and the other rolls through a slalom. A minute and a half.")
    revision = 2
    reminder_seconds = 2.5

    def __init__(self, settings: GameSettings, course: Course, seed: int = 0) -> None:
        super().__init__(settings, course, seed)
        self._pace = LEVELS[settings.level]
        if settings.coach:
            self._pace = self._pace._replace(turn_seconds=COACHED_TURN_SECONDS)
        self._walls = laid_out(self.rng, self._pace)
        self._taken: list[Gate | None] = []  # at each wall so far; None where it was missed
        self._points, self._seconds = 0, 0.0
        side = self._walls[0].side
        self.ball = Ball(0.0, 0.0, -START_DEGREES * side, {"turn": side, "move": 1})
        self._turn: Turn = self._aiming()
        self._draw()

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
        return None if self.outcome else coach.cue_in(self._turn)

    def step(self, controls: Controls, seconds: float) -> None:
        self._seconds += seconds
        turn = self._turn
        aimed_at = turn.gate if isinstance(turn, Aiming) else None
        if ending := turn.step(controls.acting, seconds):
            self._turn = self._after(turn, ending)
        elif isinstance(turn, Aiming) and turn.gate != aimed_at:
            self.show("aimed")
        self.charge = self._turn.charge if isinstance(self._turn, Holding) else None
        self.hint = coach.hint_in(self._turn, controls.acting)

    @property
    def _wall(self) -> Wall:
        return self._walls[len(self._taken)]

    def _aiming(self) -> Aiming:
        return Aiming(self.ball, self._wall, self._pace)

    def _after(self, turn: Turn, ending: Ending) -> Turn:
        """Score a turn that has ended, and return the next."""
        match turn, ending:
            case Aiming(gate=Gate() as gate), "done":
                return Rolling(self.ball, self._wall, gate, self._pace, turn.restless)
            case Rolling(gate=gate), "done":
                self._score(gate, turn.restless)
                return self._pass_wall(gate)
            case Aiming(), _:  # the partner still has a turn, or they might rest for a whole match
                self._mistake(ending)
                return Rolling(self.ball, self._wall, self._wall.gates[0], self._pace, math.inf)
            case Rolling(gate=gate), _:
                self._mistake(ending)
                ball, wall = self.ball, self._wall
                ball.x, ball.y, ball.heading = wall.x, gate.y, START_DEGREES * wall.side
                return self._pass_wall(None)
            case Holding(), "done":
                self._points += HOLD_POINTS
                self.show("prize", N_("Together! +{points}").format(points=HOLD_POINTS))
        return self._aiming()

    def _score(self, gate: Gate, restless: float) -> None:
        if restless >= (math.inf if self.settings.coach else RESTLESS_SECONDS):
            self._points += RESTLESS_POINTS
            self.show("scored", N_("Wobbly! +{points}").format(points=RESTLESS_POINTS))
        else:
            self._points += gate.points
            self.show("prize" if gate.points == RICH_POINTS else "scored", f"+{gate.points}")

    def _mistake(self, ending: Ending) -> None:
        self.ball.bumps += 1
        self.show("mistake", MISTAKES[ending])

    def _pass_wall(self, gate: Gate | None) -> Turn:
        hold = self._wall.hold
        self._taken.append(gate)
        self._draw()
        if len(self._taken) == len(self._walls):
            self._finish()
        if self.outcome or not gate:
            return Pause()
        return Holding(hold) if hold else self._aiming()

    def _finish(self) -> None:
        won = self._points >= self._pace.stars[0]
        if won and not self.ball.bumps:  # missing a wall can be quicker than passing it
            self._points += int((ROUND_SECONDS - self._seconds) / SECONDS_PER_BONUS_POINT)
        self.outcome = "finished" if won else "too few points"

    def _draw(self) -> None:
        self.playfield = drawn(replace(PLAYFIELD, stars=self._pace.stars), self._walls, self._taken)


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
