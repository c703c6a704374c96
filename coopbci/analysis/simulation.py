"""Whole matches with no sockets and no clock: who would finish?"""

import random
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from coopbci.decoding.decoder import Decoder
from coopbci.decoding.profile import Profile
from coopbci.eeg import Decision, State
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.headsets.spliced import ByState, SplicedHead
from coopbci.messages import Calibration, Intent, Outcome
from coopbci.settings.game import Course, GameSettings, Role

BEAT_SECONDS = 0.25
REACTION_BEATS = 2
"""Recordings switch state at once, so a person's half second to react is added."""


class Mind(Protocol):
    """A player and their decoder together."""

    @property
    def threshold(self) -> float: ...

    @property
    def calibration(self) -> Calibration | None: ...

    def beat(self, intent: Intent) -> list[Decision]:
        """Spend a beat trying to do `intent`."""


class CoinFlipper:
    """Ignores the cues, and flips a coin twice a second."""

    threshold, calibration = 0.0, None

    def __init__(self, seed: int) -> None:
        self._rng = random.Random(seed)
        self._beats = 0

    def beat(self, intent: Intent) -> list[Decision]:
        self._beats += 1
        state: State = self._rng.choice(("relax", "focus"))
        return [Decision(state=state, score=0.0, sample=0)] if self._beats % 2 else []


@dataclass(frozen=True)
class Person:
    """A profile, and recordings of each state that it was not fitted on."""

    profile: Profile
    unseen: ByState


class RecordedMind:
    """Plays a person's recording of the intended state, from a place chosen by `seed`."""

    def __init__(self, person: Person, seed: int) -> None:
        profile = person.profile
        picked = {s: [r.pick(profile.channels) for r in rs] for s, rs in person.unseen.items()}
        self._head, self._decoder = SplicedHead(picked, seed), Decoder(profile)
        self.threshold = profile.threshold
        self.calibration = Calibration(verdict=profile.verdict, error=profile.error)

    def beat(self, intent: Intent) -> list[Decision]:
        self._head.cue(intent)
        self._decoder.cue(intent)
        return self._decoder.push(self._head.emit(round(BEAT_SECONDS * self._head.rate)))


def play_match(course: Course, game: GameSettings, seats: Sequence[tuple[Role, Mind]]) -> Match:
    """Return the finished match. Players are named by their place in `seats`, from "0"."""
    match = Match(course, game)
    minds = {str(index): mind for index, (_, mind) in enumerate(seats)}
    for (name, mind), (role, _) in zip(minds.items(), seats, strict=True):
        match.apply(ev.Joined(t=0, player=name, role=role, kind="simulated"))
        if mind.calibration:
            match.apply(ev.Calibrated(t=0, player=name, calibration=mind.calibration))
    match.apply(ev.Commanded(t=0, action="start"))
    heard: dict[str, deque[Intent]] = {name: deque(["relax"] * REACTION_BEATS) for name in minds}
    while not match.result:
        t = match.t + BEAT_SECONDS
        for name, mind in minds.items():
            heard[name].append(match.cue_for(name) or "relax")
            for made in mind.beat(heard[name].popleft()):
                match.apply(
                    ev.Voted(
                        t=t,
                        player=name,
                        state=made.state,
                        score=made.score,
                        threshold=mind.threshold,
                    )
                )
        match.advance(t)
    return match


def recorded_match(
    course: Course, game: GameSettings, people: Sequence[Person], seed: int
) -> ev.Ended:
    """Play one match. People take the two roles alternately."""
    seats = [
        (game.roles[index % 2], RecordedMind(person, seed * len(people) + index))
        for index, person in enumerate(people)
    ]
    result = play_match(course, game, seats).result
    assert result
    return result


def coin_flip_outcomes(course: Course, game: GameSettings, matches: int) -> Counter[Outcome]:
    """Return how `matches` end for two players whose decoders know nothing."""
    played = (
        play_match(
            course, game, [(role, CoinFlipper(2 * n + i)) for i, role in enumerate(game.roles)]
        )
        for n in range(matches)
    )
    return Counter(match.result.outcome for match in played if match.result)
