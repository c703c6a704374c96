"""Whole matches with no sockets and no clock: who would finish?"""

import random
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from statistics import median
from typing import Protocol

import msgspec

from coopbci.decoding.decoders import GameProfile, calibration_of, decoder_for
from coopbci.eeg import Decision, State
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.game.rules import roles_of
from coopbci.headsets.simulated.recorded import RecordedSubject, RecordingsByState
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Calibration, Intent, Outcome
from coopbci.settings.game import Course, GameSettings, Role

COIN_MATCHES = 20
STEP_SECONDS = 0.25
REACTION_STEPS = 2
"""Recordings switch state at once, so a person's half second to react is added."""


class SimulatedPlayer(Protocol):
    """A player and their decoder together."""

    @property
    def threshold(self) -> float: ...

    @property
    def calibration(self) -> Calibration | None: ...

    def step(self, intent: Intent) -> list[Decision]:
        """Spend a beat trying to do `intent`."""


class CoinFlipper:
    """Ignores the cues, and flips a coin for its state every `seconds`."""

    threshold, calibration = 0.0, None

    def __init__(self, seed: int, seconds: float = GRID_SECONDS) -> None:
        self._rng = random.Random(seed)
        self._steps, self._every = 0, round(seconds / STEP_SECONDS)
        self._state: State = "relax"

    def step(self, intent: Intent) -> list[Decision]:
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

    def step(self, intent: Intent) -> list[Decision]:
        self._subject.cue(intent)
        self._decoder.cue(intent)
        return self._decoder.push(self._subject.emit(round(STEP_SECONDS * self._subject.rate)))


def play_match(
    course: Course, game: GameSettings, seats: Sequence[tuple[Role, SimulatedPlayer]], seed: int = 0
) -> Match:
    """Return the finished match. Players are named by their place in `seats`, from "0"."""
    match = Match(course, game, seed=seed)
    players = {str(index): player for index, (_, player) in enumerate(seats)}
    for (name, player), (role, _) in zip(players.items(), seats, strict=True):
        match.apply(ev.Joined(t=0, player=name, role=role, kind="simulated"))
        if player.calibration:
            match.apply(ev.Calibrated(t=0, player=name, calibration=player.calibration))
    match.apply(ev.Commanded(t=0, action="start"))
    heard: dict[str, deque[Intent]] = {name: deque(["relax"] * REACTION_STEPS) for name in players}
    while not match.result:
        t = match.t + STEP_SECONDS
        for name, player in players.items():
            heard[name].append(match.cue_for(name) or "relax")
            for made in player.step(heard[name].popleft()):
                match.apply(
                    ev.DecisionEvent(
                        t=t,
                        player=name,
                        state=made.state,
                        score=made.score,
                        threshold=player.threshold,
                    )
                )
        match.advance(t)
    return match


def recorded_match(
    course: Course, game: GameSettings, people: Sequence[CalibratedPerson], seed: int
) -> ev.Ended:
    """Play one match. People take the roles in turn."""
    roles = roles_of(game)
    seats = [
        (roles[index % len(roles)], RecordedPlayer(person, seed * len(people) + index))
        for index, person in enumerate(people)
    ]
    result = play_match(course, game, seats, seed).result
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
