"""Simulated visitors, who come to an exhibit's headbands and leave them by themselves."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coopbci.eeg import Array
from coopbci.headsets.simulated.source import (
    MakeSubject,
    SimulatedSource,
    SimulatedSubject,
    SimulationOptions,
)
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.headsets.source import options_of

PARTIES = {"together": 60, "alone": 12, "one is late": 8, "hasty": 14, "swapping": 6}
NO_CONTROL_SHARE = 0.08
BORED_SECONDS = 70.0  # without a cue
SWAP_SECONDS = 4.0
VISIT_SECONDS = 150.0  # from putting a headband on to a first result


@dataclass
class Visit:
    """One person's plan, in seconds of their headband's signal. `goes` is how many are left."""

    arrives: float
    skill: float
    goes: int
    leaves: float = math.inf
    swaps: float = math.inf
    cued: float = 0.0


class VisitedHeadband:
    """A subject that is now one person, now another, and in between a headband on a table."""

    def __init__(self, crowd: "Crowd", make: MakeSubject, like: SimulatedSubject) -> None:
        self.rate, self.channels, self.t = like.rate, like.channels, 0.0
        self.visit: Visit | None = None
        self._crowd, self._make = crowd, make
        self._wearer: SimulatedSubject | None = None
        self._noise = np.random.default_rng(crowd.rng.getrandbits(32))

    def cue(self, label: str) -> None:
        if not (self._wearer and (visit := self.visit)):
            return
        self._wearer.cue(label)
        visit.cued = self.t
        visit.goes -= label == "result"
        if not visit.goes:
            visit.leaves = min(visit.leaves, self.t + self._crowd.rng.uniform(2, 8))

    def emit(self, count: int) -> Array:
        seconds = self.t + np.arange(count)[:, None] / self.rate
        self.t += count / self.rate
        self._follow_plan()
        if self._wearer:
            return self._wearer.emit(count)
        hiss = self._noise.normal(0, 15, (count, len(self.channels)))
        return np.asarray(hiss + 200 * np.sin(2 * np.pi * 50 * seconds))

    def _follow_plan(self) -> None:
        if not (visit := self.visit):
            self._crowd.send_party()
        elif self.t > min(visit.leaves, max(visit.arrives, visit.cued) + BORED_SECONDS):
            self.visit = self._wearer = None
        elif self.t > visit.swaps:
            visit.arrives, visit.swaps, self._wearer = self.t + SWAP_SECONDS, math.inf, None
        elif self.t > visit.arrives and not self._wearer:
            self._wearer = self._make(self._crowd.rng.getrandbits(32), visit.skill)


class Crowd:
    """The visitors of some simulated sources. The first party plays one match and leaves."""

    def __init__(self, sources: Sequence[SimulatedSource], seed: int | None = None) -> None:
        self.rng, self.parties = random.Random(seed), 0
        self._headbands = [VisitedHeadband(self, _maker(one), one.subject) for one in sources]
        for source, headband in zip(sources, self._headbands, strict=True):
            source.subject = headband

    def send_party(self) -> None:
        """Do nothing until the last party has gone."""
        if any(headband.visit for headband in self._headbands):
            return
        rng, first = self.rng, not self.parties
        self.parties += 1
        kind = "together" if first else rng.choices([*PARTIES], [*PARTIES.values()])[0]
        pause = rng.uniform(SWAP_SECONDS, 8 if first else 30)
        goes, moment = 1 if first else rng.choice((1, 1, 2, 9)), rng.uniform(0, VISIT_SECONDS)
        headbands = rng.sample(self._headbands, 1 if kind == "alone" else len(self._headbands))
        for place, headband in enumerate(headbands):
            start = headband.t + pause
            late = rng.uniform(5, 60) if kind == "one is late" and place else 0
            headband.visit = Visit(
                arrives=start + late,
                skill=float(first or rng.random() > NO_CONTROL_SHARE),
                goes=goes,
                leaves=start + moment if kind == "hasty" and rng.random() < 0.8 else math.inf,
                swaps=start + moment if kind == "swapping" else math.inf,
            )


def _maker(source: SimulatedSource) -> MakeSubject:
    """A recorded person is every visitor to their headband."""
    options, subject = options_of(source.url or "sim://", SimulationOptions), source.subject
    if options.recorded:
        return lambda _seed, _skill: subject
    return lambda seed, skill: SyntheticSubject(seed, skill * options.skill)
