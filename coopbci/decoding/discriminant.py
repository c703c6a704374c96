"""A profile's classifier in play, where electrodes drop out and the signal drifts."""

from collections import deque

import numpy as np

from coopbci.decoding.classifiers import Linear
from coopbci.decoding.observer import Subset
from coopbci.decoding.profile import Profile, Statistics, square
from coopbci.eeg import Array

SEPARATION_TRUSTED = (0.3, 2.5)  # in standard deviations; more than this seldom lasts

STRETCH_SECONDS = 4.0  # a slip of the decoder is shorter, and so teaches it nothing
LEARN_EVERY_SECONDS = 1.0
AGREEMENT = (0.6, 0.9)  # a stretch counts for nothing up to the first, and fully from the second
OWN_SECONDS = 23.0  # time constant of a state's mean while that state lasts
SHARED_SECONDS = 30.0  # of both means together, since most drift is common to them
RETURN_SECONDS = 250.0  # of the pull back to calibration, which bounds any mistake


def as_evidence(weights: Array, means: Array, scatter: Array) -> tuple[Array, float]:
    """Scale `weights` and add an offset, to give the log likelihood ratio of focus to relax."""
    spread = max(float(weights @ scatter @ weights), 1e-18) ** 0.5
    relax, focus = (means @ weights).tolist()
    least, most = SEPARATION_TRUSTED
    gain = min(max((focus - relax) / spread, least), most) / spread
    return gain * weights, -gain * (relax + focus) / 2


def contrast_of(model: Linear, statistics: Statistics) -> Array:
    """Return the change of features for which Fisher's rule gives the direction of `model`.

    Leaving out an electrode's part of it, or adding drift to it, then works for an SVM too.
    """
    covariance = statistics.covariance()
    change = np.subtract(statistics.focus, statistics.relax) + statistics.expected
    contrast = covariance @ model.weights
    wanted = float(change @ np.linalg.solve(covariance, change))
    return np.asarray(contrast * np.sqrt(wanted / max(float(contrast @ model.weights), 1e-18)))


class Discriminant:
    """Weighs features as evidence for focus, and follows the mean of each state."""

    def __init__(self, profile: Profile) -> None:
        stats, hop_seconds = profile.statistics, profile.settings.hop_seconds
        self._resting_on = profile.features().resting_on
        self._scatter = square(stats.scatter)
        self._covariance = stats.covariance()
        self._contrast = contrast_of(profile.classifier, stats)
        self._calibrated = np.array([stats.relax, stats.focus])
        self._moved = np.zeros(self._calibrated.shape)
        self._inverses: dict[Subset, Array] = {}
        self._rules: dict[Subset, tuple[Array, float]] = {}
        self._stretch: deque[tuple[Array, float]] = deque(
            maxlen=round(STRETCH_SECONDS / hop_seconds)
        )
        self._learn_every = round(LEARN_EVERY_SECONDS / hop_seconds)
        self._observed = 0

    def weigh(self, features: Array, usable: Subset) -> float:
        """Return the evidence in (features,), from the `usable` electrodes alone."""
        if usable not in self._rules:
            means = self._calibrated + self._moved
            weights = self._inverse(usable) @ (self._contrast + self._moved[1] - self._moved[0])
            self._rules[usable] = as_evidence(weights, means, self._scatter)
        weights, offset = self._rules[usable]
        return float(features @ weights) + offset

    def learn(self, features: Array, usable: Subset, focus: float) -> None:
        """Take a window that was weighed, with the probability that its state was `focus`."""
        if not all(usable):
            features = np.where(self._resting_on(usable), features, np.nan)
        self._stretch.append((features, focus))
        self._observed += 1
        if self._observed % self._learn_every or len(self._stretch) != self._stretch.maxlen:
            return
        rows, beliefs = zip(*self._stretch, strict=True)
        share = sum(beliefs) / len(beliefs)
        state = int(share > 0.5)
        trust = (max(share, 1 - share) - AGREEMENT[0]) / (AGREEMENT[1] - AGREEMENT[0])
        surprise = np.add.reduce(rows) / len(rows) - self._calibrated[state] - self._moved[state]
        step = np.where(np.isnan(surprise), 0, surprise) * min(max(trust, 0), 1)
        self._moved[state] += step * (LEARN_EVERY_SECONDS / OWN_SECONDS)
        self._moved += step * (LEARN_EVERY_SECONDS / SHARED_SECONDS)
        self._moved *= 1 - LEARN_EVERY_SECONDS / RETURN_SECONDS
        self._rules.clear()

    def _inverse(self, subset: Subset) -> Array:
        """Return the inverse covariance of these electrodes' features, with 0 for the others."""
        if subset not in self._inverses:
            kept = np.ix_(*[self._resting_on(subset)] * 2)
            self._inverses[subset] = inverse = np.zeros(self._covariance.shape)
            inverse[kept] = np.linalg.inv(self._covariance[kept])
        return self._inverses[subset]
