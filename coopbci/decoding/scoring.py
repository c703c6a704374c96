"""The two methods of turning one observation after another into a score."""

import math
from typing import Protocol

import numpy as np

from coopbci.decoding.discriminant import Discriminant
from coopbci.decoding.gestures import CLENCH_SECONDS, clench_limit, is_burst
from coopbci.decoding.observer import Observation
from coopbci.decoding.profile import Profile

STATE_SECONDS = 10.0  # how long a state is expected to last
DOUBT = 0.14  # taken off each window's evidence, so that a signal that says nothing means rest
MOST_EVIDENCE_PER_SECOND = 10.0


class Scorer(Protocol):
    score: float

    def update(self, seen: Observation, cued_focus: bool | None) -> bool:
        """Move `score`, or return False if the observation is of no use."""

    def rest(self) -> None:
        """Forget the state: the signal has been away for too long."""


class ThesisScorer:
    """The classifier's output for the newest window, with no memory."""

    def __init__(self, profile: Profile) -> None:
        self._used, self._features = profile.columns(), profile.features()
        self._weights = np.array(profile.classifier.weights)
        self._offset = profile.classifier.offset
        self.rest()

    def rest(self) -> None:
        self.score = 0.0

    def update(self, seen: Observation, cued_focus: bool | None) -> bool:
        if not all(seen.sound_at(self._used)):
            return False
        self.score = (
            float(self._features.of(seen.spectrum[self._used]) @ self._weights) + self._offset
        )
        return True


class EvidenceScorer:
    """The log odds of focus in a hidden Markov model of two states, given all windows so far."""

    def __init__(self, profile: Profile) -> None:
        self._settings = settings = profile.settings
        stats = profile.statistics
        self._used, self._features = profile.columns(), profile.features()
        self._rows = np.array(self._used)
        self._lowest, self._highest = map(np.array, (stats.lowest, stats.highest))
        self._discriminant = Discriminant(profile)
        self._most_noise = clench_limit(np.array(stats.noise)).tolist()
        self._switch = settings.hop_seconds / STATE_SECONDS
        self._worth = min(settings.hop_seconds / settings.window_seconds, 1)  # windows overlap
        self._cap = MOST_EVIDENCE_PER_SECOND * settings.hop_seconds
        self._burst_seconds = 0.0
        self.rest()

    def rest(self) -> None:
        self.score = math.log(self._switch)

    def update(self, seen: Observation, cued_focus: bool | None) -> bool:
        noise, used = seen.noise.tolist(), self._used
        noisy = [noise[column] > most for column, most in zip(used, self._most_noise, strict=True)]
        sound = seen.sound_at(used)
        usable = tuple([fit and not over for fit, over in zip(sound, noisy, strict=True)])
        if self._clenching(is_burst(noisy)) or not any(usable):
            return False
        features = self._features.of(seen.spectrum.take(self._rows, axis=0))
        features = np.minimum(np.maximum(features, self._lowest), self._highest)
        evidence = self._worth * (self._discriminant.weigh(features, usable) - DOUBT)
        odds, switch = math.exp(self.score), self._switch
        before = math.log((odds * (1 - switch) + switch) / (odds * switch + 1 - switch))
        self.score = before + min(max(evidence, -self._cap), self._cap)

        if self._settings.adapt_to_cues and cued_focus is not None:
            self._discriminant.learn(features, usable, float(cued_focus))
        elif self._settings.track_drift:
            self._discriminant.learn(features, usable, 1 / (1 + math.exp(-self.score)))
        return True

    def _clenching(self, burst: bool) -> bool:
        """A clench reaches the quieter electrodes too, where it would pass for focus."""
        self._burst_seconds = self._burst_seconds + self._settings.hop_seconds if burst else 0.0
        return 0 < self._burst_seconds <= CLENCH_SECONDS
