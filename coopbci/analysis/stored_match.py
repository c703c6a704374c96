"""The match of a stored session: played again where that gives its record, or else as recorded."""

import math
from collections.abc import Iterable
from itertools import zip_longest

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.game import events as ev
from coopbci.game.match import Match, play_again
from coopbci.game.rules import Ball, Controls, Rules, roles_of, rules_for
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Cued, Playfield, Shape
from coopbci.settings.game import GameSettings, Role
from coopbci.store.sessions import Session, Setup

MARGIN = 10.0  # of floor around a path whose playfield is not known


def setup_of(session: Session) -> Setup:
    if session.manifest.setup is None:
        raise InputError(
            f"{session.folder} is a session of `{session.manifest.program}`, with no match to "
            "replay. See it with: coopbci report"
        )
    return session.manifest.setup


def is_revised(setup: Setup) -> bool:
    """Say whether the game now has other rules than it was played by."""
    return setup.revision != rules_for(setup.game).revision


def rules_to_draw(session: Session) -> Rules:
    """Return the ball and the playfield at the start. Revised rules leave only a bare floor."""
    setup = setup_of(session)
    return (_RecordedMatch(setup, session.events) if is_revised(setup) else setup.new_match()).rules


def _ball_states(events: Iterable[ev.Logged]) -> list[tuple[float, float, float, object]]:
    """Return the time and place of each step with its heading, and of the end with its result."""
    return [
        (e.t, e.x, e.y, e.heading if isinstance(e, ev.HalfSecond) else (e.outcome, e.score))
        for e in events
        if isinstance(e, ev.HalfSecond | ev.Ended)
    ]


def first_difference(session: Session) -> float | None:
    """Return the time from which the session's events give another match than it recorded.

    Only the ball and the result are compared, so that a better coach needs no new revision.
    """
    setup, logged = setup_of(session), _ball_states(session.events)
    steps = [event for event in session.events if isinstance(event, ev.HalfSecond)]
    # A match ends part way through a step, whose cue no line gives. It was one of these.
    cues: list[Cued] = [*roles_of(setup.game), "both", None]
    for cue in cues:
        last = [replace(step, seconds=step.seconds + GRID_SECONDS, cued=cue) for step in steps[-1:]]
        again = _ball_states(play_again(setup.new_match([*steps, *last]), session.events))
        if session.result is None:
            del again[len(logged) :]  # the cut may have fallen between an input and what it caused
        if again == logged:
            return None
    differing = next((old, new) for old, new in zip_longest(logged, again) if old != new)
    return float(min(state[0] for state in differing if state))


class StoredMatch:
    """A session's `match`, which `take` brings from one line of the log to the next.

    It is `as_recorded` where the rules have been revised or the log is damaged. The ball then
    follows the recorded steps, and no rules are run.
    """

    def __init__(self, session: Session) -> None:
        self._setup, self._log = setup_of(session), session.events
        self.as_recorded = is_revised(self._setup) or first_difference(session) is not None
        self.rewind()

    def rewind(self) -> None:
        self.match = (
            _RecordedMatch(self._setup, self._log)
            if self.as_recorded
            else self._setup.new_match(self._log)
        )

    def take(self, event: ev.Logged) -> None:
        list(play_again(self.match, [event]))
        if isinstance(self.match, _RecordedMatch):
            self.match.follow(event)


class _RecordedRules(Rules):
    """A ball and a playfield for displays to draw. The record moves the ball."""

    def __init__(self, rules: Rules, ball: Ball, playfield: Playfield) -> None:
        self._mode, self.ball, self.playfield = rules.mode, ball, playfield

    @staticmethod
    def roles(settings: GameSettings) -> tuple[Role, ...]:
        return roles_of(settings)

    @property
    def mode(self) -> list[str]:
        return list(self._mode)

    @property
    def progress(self) -> float:
        return 0.0  # no line of the log gives it

    def cue(self) -> Cued:
        return None

    def step(self, controls: Controls, seconds: float) -> None:
        """Time changes nothing here."""


class _RecordedMatch(Match):
    """A match whose phases, steps and result are those of its log."""

    def __init__(self, setup: Setup, log: list[ev.Logged]) -> None:
        super().__init__(setup.course, setup.game, log, setup.seed)
        steps = [event for event in log if isinstance(event, ev.HalfSecond)]
        self._ahead, self.revision = steps[::-1], setup.revision
        playfield = replace(self.rules.playfield, stars=())  # the log has no running score
        if is_revised(setup) and steps:
            self.ball = Ball(steps[0].x, steps[0].y, steps[0].heading, self.ball.directions)
            playfield = _floor_under(steps)
        self.rules = _RecordedRules(self.rules, self.ball, playfield)

    def advance(self, t: float) -> list[ev.Output]:
        """Move the ball evenly towards the next step."""
        if self.phase == "countdown":
            self.countdown = max(0.0, self.countdown - max(t - self.t, 0.0))
        if self.phase == "playing" and self._ahead and self.t < t <= self._ahead[-1].t:
            step, ball = self._ahead[-1], self.ball
            share = (t - self.t) / (step.t - self.t)
            ball.x += share * (step.x - ball.x)
            ball.y += share * (step.y - ball.y)
            self.cued, self.acting = step.cued, step.acting
        self.t = max(self.t, t)
        return []

    def follow(self, event: ev.Logged) -> None:
        ball = self.ball
        if isinstance(event, ev.PhaseChanged):
            self.phase, self.acting = event.phase, ()
        if isinstance(event, ev.HalfSecond | ev.Ended):
            self.seconds, ball.x, ball.y = event.seconds, event.x, event.y
            if math.dist(ball.path[-1], (ball.x, ball.y)) >= self.rules.playfield.path_spacing:
                ball.path.append((ball.x, ball.y))
        if isinstance(event, ev.HalfSecond):
            self._ahead.pop()
            ball.heading = event.heading
            self.team.tally(event)
            for key in self.members.keys() & event.states.keys():
                self.members[key].tally(event)
        if isinstance(event, ev.Ended):
            self.phase, self.result, self.cued, ball.bumps = "result", event, None, event.bumps


def _floor_under(steps: list[ev.HalfSecond]) -> Playfield:
    xs, ys = [step.x for step in steps], [step.y for step in steps]
    low, high = (min(xs) - MARGIN, min(ys) - MARGIN), (max(xs) + MARGIN, max(ys) + MARGIN)
    return Playfield(
        low=low,
        high=high,
        shapes=(Shape("box", "floor", (low, high)),),
        aim="",
        time_limit_seconds=steps[-1].seconds,
    )
