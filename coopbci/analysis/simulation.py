"""Whole matches with no sockets and no clock: who would finish?"""

import random
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from coopbci.decoding.decoders import GameProfile, decoder_for
from coopbci.eeg import Decision, State
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.game.rules import roles_of
from coopbci.headsets.simulated.recorded import RecordedSubject, RecordingsByState
from coopbci.messages import Calibration, Intent, Outcome
from coopbci.settings.game import Course, GameSettings, Role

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
    """Ignores the cues, and flips a coin twice a second."""

    threshold, calibration = 0.0, None

    def __init__(self, seed: int) -> None:
        self._rng = random.Random(seed)
        self._steps = 0

    def step(self, intent: Intent) -> list[Decision]:
        self._steps += 1
        state: State = self._rng.choice(("relax", "focus"))
        return [Decision(state=state, score=0.0, sample=0)] if self._steps % 2 else []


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
        self.calibration = Calibration(verdict=profile.verdict, error=profile.error)

    def step(self, intent: Intent) -> list[Decision]:
        self._subject.cue(intent)
        self._decoder.cue(intent)
        return self._decoder.push(self._subject.emit(round(STEP_SECONDS * self._subject.rate)))


def play_match(
    course: Course, game: GameSettings, seats: Sequence[tuple[Role, SimulatedPlayer]]
) -> Match:
    """Return the finished match. Players are named by their place in `seats`, from "0"."""
    match = Match(course, game)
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
    result = play_match(course, game, seats).result
    assert result
    return result


def coin_flip_outcomes(course: Course, game: GameSettings, matches: int) -> Counter[Outcome]:
    """Return how `matches` end for players whose decoders know nothing."""
    played = (
        play_match(
            course, game, [(role, CoinFlipper(2 * n + i)) for i, role in enumerate(roles_of(game))]
        )
        for n in range(matches)
    )
    return Counter(match.result.outcome for match in played if match.result)
