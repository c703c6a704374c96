"""What looking at each box in turn learns about one person."""

import msgspec
import numpy as np

from coopbci.decoding.profile import BaseProfile
from coopbci.decoding.ssvep.cca import flicker_scores
from coopbci.eeg import Array, Recording

SETTLE_SECONDS = 0.5
"""The gaze has to move, and the rhythm to build up, before a window starts."""

MOST_EVIDENCE = 8.0


class Levels(msgspec.Struct, frozen=True, kw_only=True):
    """Each rate's mean score when it is `watched` and when it is `ignored`, and their variance."""

    watched: tuple[float, ...]
    ignored: tuple[float, ...]
    variance: float

    def evidence(self, scores: Array) -> Array:
        """Turn (..., rates) of scores into log likelihood ratios against rest; 0 for NaN."""
        watched, ignored = np.asarray(self.watched), np.asarray(self.ignored)
        slope = np.maximum(watched - ignored, 0) / self.variance
        ratios = np.nan_to_num(slope * (scores - (watched + ignored) / 2))
        # Scaled rather than clipped, so that the order of the rates is kept.
        excess = np.maximum(ratios.max(axis=-1, keepdims=True) / MOST_EVIDENCE, 1)
        return np.asarray(ratios / excess)


class SsvepProfile(BaseProfile, frozen=True, kw_only=True, tag="ssvep"):
    """For windows of `seconds` and flicker at `hertz`. `error` is among those rates and rest."""

    hertz: tuple[float, ...]
    seconds: float
    levels: Levels

    def __post_init__(self) -> None:
        sizes = {len(self.hertz), len(self.levels.watched), len(self.levels.ignored)}
        if len(sizes) > 1 or min(self.seconds - 0.1, self.levels.variance, *self.hertz) <= 0:
            raise ValueError("its levels do not fit its rates")

    def evidence(self, window: Recording) -> Array:
        """Return each rate's log likelihood ratio against rest, from one window."""
        samples = window.filled(self.seconds).pick(self.channels).samples
        return self.levels.evidence(flicker_scores(samples, window.rate, self.hertz))


def best_class(evidence: Array) -> int:
    """Return the index of the likeliest rate, or the number of rates for rest."""
    return int(evidence.argmax()) if evidence.max() > 0 else len(evidence)
