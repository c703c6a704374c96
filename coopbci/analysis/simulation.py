"""Whole matches with no sockets and no clock: who would finish?"""

import random
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import median
from typing import NamedTuple, Protocol

import msgspec

from coopbci.decoding.decoders import GameProfile, calibration_of, decoder_for
from coopbci.eeg import Array, Decision, State
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.game.rules import roles_of
from coopbci.headsets.simulated.recorded import RecordedSubject, RecordingsByState
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Calibration, Intent, Outcome
from coopbci.settings.game import Course, GameSettings, Role

COIN_MATCHES = 20
STEP_SECONDS = 0.25
GLANCE_SECONDS = 1.0  # until open eyes find on the screen a cue that the ears missed


class Reaction(NamedTuple):
    """How late a player follows each cue, and the share of its sounds that they miss."""

    least_seconds: float
    most_seconds: float
    missed: float = 0.0


PROMPT = Reaction(0.5, 0.5)
VISITOR = Reaction(0.5, 1.5, missed=0.05)


class Listener:
    """A person who knows only the briefing: to focus at one sound and to relax at the other.

    They see the screen only while they focus, because their eyes are closed otherwise.
    """

    def __init__(self, reaction: Reaction, seed: str) -> None:
        self._reaction, self._rng = reaction, random.Random(seed)
        self._intent: Intent = "relax"
        self._call: tuple[Intent | None, int] = "relax", 0
        self._planned: deque[tuple[float, Intent]] = deque()

    def intent(self, t: float, cue: Intent | None, reminders: int) -> Intent:
        """Return what they do at `t`. A sound comes with each new `cue`, and each reminder."""
        if cue and (cue, reminders) != self._call:
            least, most, missed = self._reaction
            due = t + self._rng.uniform(least, most)
            if self._rng.random() >= missed:
                self._planned.append((due, cue))
            elif self._intent == "focus":
                self._planned.append((due + GLANCE_SECONDS, cue))
        self._call = cue, reminders
        while self._planned and self._planned[0][0] < t + STEP_SECONDS / 2:
            self._intent = self._planned.popleft()[1]
        return self._intent


class SimulatedPlayer(Protocol):
    """A player and their decoder together."""

    @property
    def threshold(self) -> float: ...

    @property
    def calibration(self) -> Calibration | None: ...

    def step(self, intent: Intent, cue: Intent | None) -> list[Decision]:
        """Spend a beat trying to do `intent`, while the game asks for `cue`."""


class CoinFlipper:
    """Ignores the cues, and flips a coin for its state every `seconds`."""

    threshold, calibration = 0.0, None

    def __init__(self, seed: int, seconds: float = GRID_SECONDS) -> None:
        self._rng = random.Random(seed)
        self._steps, self._every = 0, round(seconds / STEP_SECONDS)
        self._state: State = "relax"

    def step(self, intent: Intent, cue: Intent | None) -> list[Decision]:
        if self._steps % self._every == 0:
            self._state = self._rng.choice(("relax", "focus"))
        self._steps += 1
        return [Decision(state=self._state, score=0.0, sample=0)] if self._steps % 2 else []


@dataclass(frozen=True)
class CalibratedPerson:
    """A profile, and recordings of each state that it was not fitted on."""

    profile: GameProfile
    unseen: RecordingsByState


class RecordedPlayer:
    """Plays a person's recording of the intended state, from a place chosen by `seed`."""

    def __init__(self, person: CalibratedPerson, seed: int) -> None:
        profile = person.profile
        picked = {s: [r.pick(profile.channels) for r in rs] for s, rs in person.unseen.items()}
        self._subject, self._decoder = RecordedSubject(picked, seed), decoder_for(profile)
        self.threshold = profile.threshold
        self.calibration = calibration_of(profile)

    def step(self, intent: Intent, cue: Intent | None) -> list[Decision]:
        self._subject.cue(intent)
        self._decoder.cue(cue)
        return self._decode(self._subject.emit(round(STEP_SECONDS * self._subject.rate)))

    def _decode(self, samples: Array) -> list[Decision]:
        return self._decoder.push(samples)


def play_match(
    course: Course,
    game: GameSettings,
    seats: Sequence[tuple[Role, SimulatedPlayer]],
    seed: int = 0,
    reaction: Reaction = PROMPT,
    *,
    names: Sequence[str] = (),
    start: float = 0.0,
    log: Callable[..., object] = lambda *_: None,
) -> Match:
    """Return the finished match, which begins at the time `start` and gives its events to `log`.

    Without `names`, players are named by their place in `seats`, from "0".
    """
    match = Match(course, game, seed=seed)
    players = dict(zip(names or map(str, range(len(seats))), seats, strict=True))

    def apply(event: ev.Input) -> None:
        if not match.result:
            log(event, *match.apply(event))

    for name, (role, _) in players.items():
        apply(ev.Joined(t=0, player=name, role=role, kind="simulated"))
    for name, (_, player) in players.items():
        if player.calibration:
            apply(ev.Calibrated(t=start, player=name, calibration=player.calibration))
    apply(ev.Commanded(t=start, action="start"))
    listeners = {name: Listener(reaction, f"{seed} {name}") for name in players}
    while not match.result:
        t, decisions = match.t + STEP_SECONDS, []
        for name, (_, player) in players.items():
            cue = match.cue_for(name)
            sounded = cue if match.rules.coaching else None
            intent = listeners[name].intent(t, sounded, match.members[name].reminders)
            decisions += [
                ev.DecisionEvent(
                    t=t, player=name, state=made.state, score=made.score, threshold=player.threshold
                )
                for made in player.step(intent, cue)
            ]
        log(*match.advance(t))
        for decision in decisions:
            apply(decision)
    return match


def reaction_in(game: GameSettings) -> Reaction:
    return PROMPT if game.game == "trail" else VISITOR  # the thesis had practised players


def recorded_match(
    course: Course, game: GameSettings, people: Sequence[CalibratedPerson], seed: int
) -> ev.Ended:
    """Play one match. People take the roles in turn."""
    roles = roles_of(game)
    seats = [
        (roles[index % len(roles)], RecordedPlayer(person, seed * len(people) + index))
        for index, person in enumerate(people)
    ]
    result = play_match(course, game, seats, seed, reaction_in(game)).result
    assert result
    return result


class CoinFlips(msgspec.Struct, frozen=True):
    """How simulated matches under the same rules end when all players flip coins."""

    matches: int
    outcomes: dict[Outcome, int]
    median_score: float = 0.0

    @property
    def finished(self) -> int:
        return self.outcomes.get("finished", 0)


@cache
def coin_flips(
    course: Course, game: GameSettings, matches: int = COIN_MATCHES, seconds: float = GRID_SECONDS
) -> CoinFlips:
    """Play `matches` with a player in each role who flips a coin every `seconds`."""
    outcomes: Counter[Outcome] = Counter()
    scores = []
    for seed in range(matches):
        seats = [
            (role, CoinFlipper(2 * seed + i, seconds)) for i, role in enumerate(roles_of(game))
        ]
        match = play_match(course, game, seats, seed)
        assert match.result
        outcomes[match.result.outcome] += 1
        scores.append(match.rules.score)
    return CoinFlips(matches, dict(outcomes), median(scores))
