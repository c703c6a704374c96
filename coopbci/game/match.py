"""One match, from lobby to result."""

import math
from collections.abc import Iterable, Iterator

from coopbci.game import events as ev
from coopbci.game.ranking import Mode
from coopbci.game.rules import Controls, rules_for
from coopbci.game.team import Member, TeamTally, share_focusing, votes_focus
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Cued, Intent, Outcome, Phase, is_cued
from coopbci.settings.game import Course, GameSettings, Role

TICK_SECONDS = 0.125
"""Time moves in whole ticks, exact in binary, so that a replay gives the very same path."""

TRANSITIONS: dict[tuple[Phase, str], Phase] = {
    ("lobby", "start"): "countdown",
    ("countdown", "go"): "playing",
    ("countdown", "stop"): "paused",
    ("playing", "stop"): "paused",
    ("paused", "go"): "playing",
    ("lobby", "end"): "result",
    ("countdown", "end"): "result",
    ("playing", "end"): "result",
    ("paused", "end"): "result",
}


class Match:
    """One game with its players, from lobby to result. A role with no player follows the cues.

    It takes inputs and the time, and returns what happened. `t` is seconds since the session
    began, and `seconds` is how many of them were played. Given the `log` of a session, it gives
    the cues that were given then, whatever the game would say today.
    """

    def __init__(
        self, course: Course, game: GameSettings, log: Iterable[ev.Logged] = (), seed: int = 0
    ) -> None:
        self.course, self.game = course, game
        self.rules = rules_for(game)(game, course, seed)
        self.revision = self.rules.revision
        self.roles, self.ball = self.rules.roles(game), self.rules.ball
        self.members: dict[str, Member] = {}
        self.team = TeamTally(())
        self.phase: Phase = "lobby"
        self.t = self.seconds = 0.0
        self.countdown = game.countdown_seconds
        self.held_by_host = False
        self.cued: Cued = None
        self.acting: tuple[Role, ...] = ()
        self.result: ev.Ended | None = None
        self._logged_cues = {
            e.seconds - GRID_SECONDS: e.cued for e in log if isinstance(e, ev.HalfSecond)
        }
        self._teams: dict[Role, list[Member]] = {}

    @property
    def mode(self) -> Mode:
        return Mode(
            rules=tuple(self.rules.mode),
            revision=self.revision,
            computer_partner=bool(self._teams and set(self.roles) - set(self._teams)),
            kinds=frozenset(member.kind for member in self.members.values()),
            controls=frozenset(member.control for member in self.members.values()),
        )

    @property
    def team_itr(self) -> float | None:
        """None also where somebody plays by a gesture, which is no brain control."""
        by_brain = all(member.control == "brain" for member in self.members.values())
        return self.team.itr if by_brain else None

    @property
    def started(self) -> bool:
        return bool(self._teams)

    @property
    def missing(self) -> tuple[str, ...]:
        return tuple(name for name, member in self.members.items() if not member.present(self.t))

    def cue_for(self, name: str) -> Intent | None:
        if self.phase in ("lobby", "result"):
            return None
        playing = self.phase == "playing"
        return "focus" if playing and is_cued(self.members[name].role, self.cued) else "relax"

    def apply(self, event: ev.Input) -> list[ev.Output]:
        """Advance to the event's time, then take it in."""
        happened = self.advance(event.t)
        match event:
            case ev.DecisionEvent() if event.player in self.members:
                self.members[event.player].latest = event
            case ev.Calibrated() if event.player in self.members:
                self.members[event.player].calibrate(event.calibration, playing=self.seconds > 0)
            case ev.Joined() if self.phase == "lobby":
                member = Member(event.player, event.role, event.kind, event.claim, id=event.id)
                self.members[event.player] = member
            case ev.Left() if self.phase == "lobby":
                self.members.pop(event.player, None)
            case ev.Commanded():
                happened += self._command(event)
        return happened

    def advance(self, t: float) -> list[ev.Output]:
        """Play every whole tick up to `t`."""
        happened: list[ev.Output] = []
        while self.t + TICK_SECONDS <= t:
            idle = self.phase == "paused" and not self._can_play()
            if idle or self.phase in ("lobby", "result"):
                self.t = t // TICK_SECONDS * TICK_SECONDS  # only an input can change anything
            else:
                self.t += TICK_SECONDS
                happened += self._tick()
        return happened

    def _command(self, command: ev.Commanded) -> list[ev.Output]:
        if command.action == "abort":
            return self._end("aborted")
        if command.action == "start" and self.phase == "lobby" and self.members:
            for member in self.members.values():
                self._teams.setdefault(member.role, []).append(member)
            self.team = TeamTally(self._teams)
            self._ask_for_cue()
            return self._change("start")
        if command.action in ("pause", "resume") and self.phase not in ("lobby", "result"):
            self.held_by_host = command.action == "pause"
            return self._change("stop") if self.held_by_host else []
        return []

    def _can_play(self) -> bool:
        return not self.held_by_host and all(
            any(member.present(self.t) for member in team) for team in self._teams.values()
        )

    def _change(self, trigger: str) -> list[ev.Output]:
        if (self.phase, trigger) not in TRANSITIONS:
            return []
        self.phase = TRANSITIONS[self.phase, trigger]
        self.acting = ()
        missing = self.missing if self.phase == "paused" else ()
        return [ev.PhaseChanged(t=self.t, phase=self.phase, missing=missing)]

    def _tick(self) -> list[ev.Output]:
        if self.phase == "countdown":
            self.countdown = max(0.0, self.countdown - TICK_SECONDS)
            if self.countdown:
                return []
        if not self._can_play():
            return self._change("stop")
        return self._play() if self.phase == "playing" else self._change("go")

    def _play(self) -> list[ev.Output]:
        roles, teams = self.roles, self._teams
        voted = tuple(role for role in roles if votes_focus(teams.get(role, ()), self.t))
        self.acting = tuple(role for role in roles if self._acts(role, voted))
        shares = {
            role: share_focusing(teams[role], self.t)
            if role in teams
            else 1.0 * (role in self.acting)
            for role in roles
        }
        self.rules.step(Controls(self.acting, shares), TICK_SECONDS)
        ball = self.ball
        if math.dist(ball.path[-1], (ball.x, ball.y)) >= self.rules.playfield.path_spacing:
            ball.path.append((round(ball.x, 2), round(ball.y, 2)))
        self.seconds += TICK_SECONDS
        happened: list[ev.Output] = [] if self.seconds % GRID_SECONDS else [self._step(voted)]
        if self.rules.outcome:
            happened += self._end(self.rules.outcome)
        elif self.seconds >= self.rules.playfield.time_limit_seconds:
            stars = self.rules.playfield.stars
            won = bool(stars) and self.rules.score >= stars[0]
            happened += self._end("finished" if won else "out of time")
        return happened

    def _acts(self, role: Role, voted: tuple[Role, ...]) -> bool:
        if role not in self._teams:
            return is_cued(role, self.cued)
        return role in voted and self.rules.may_act(role, self.cued)

    def _step(self, voted: tuple[Role, ...]) -> ev.HalfSecond:
        step = ev.HalfSecond(
            t=self.t,
            seconds=self.seconds,
            x=self.ball.x,
            y=self.ball.y,
            heading=self.ball.heading,
            cued=self.cued,
            voted=voted,
            acting=self.acting,
            states={name: member.state(self.t) for name, member in self.members.items()},
        )
        self.team.tally(step)
        for member in self.members.values():
            member.tally(step)
            member.remind(step, self.rules.reminder_seconds)
        self._ask_for_cue()
        return step

    def _ask_for_cue(self) -> None:
        self.cued = self._logged_cues.get(self.seconds, self.rules.cue())

    def _end(self, outcome: Outcome) -> list[ev.Output]:
        if not (happened := self._change("end")):
            return []
        self.cued = None
        self.result = ev.Ended(
            t=self.t,
            outcome=outcome,
            mode=str(self.mode.text),
            seconds=self.seconds,
            x=self.ball.x,
            y=self.ball.y,
            bumps=self.ball.bumps,
            team_itr=self.team_itr,
            score=self.rules.score if self.rules.playfield.stars else None,
            players=tuple(
                ev.PlayerResult(name=m.name, role=m.role, kind=m.kind, itr=m.itr)
                for m in self.members.values()
            ),
        )
        return [*happened, self.result]


def play_again(match: Match, log: Iterable[ev.Logged]) -> Iterator[ev.Output]:
    """Give a fresh match the inputs of a log, and yield its outputs up to the log's last line."""
    for event in log:
        yield from match.apply(event) if isinstance(event, ev.Input) else match.advance(event.t)
