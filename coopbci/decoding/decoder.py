"""The running focus/relax decoder."""

import numpy as np
from numpy.typing import ArrayLike

from coopbci.decoding import thesis
from coopbci.decoding.contact import judge_contact
from coopbci.decoding.profile import Profile
from coopbci.decoding.windows import Windows
from coopbci.eeg import Array, Decision, as_samples


class Decoder:
    """Turns a stream of samples into decisions, using nothing but the past."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        settings = profile.settings
        self._windows = Windows(
            round(settings.window_seconds * profile.rate),
            round(settings.hop_seconds * profile.rate),
            len(profile.channels),
        )
        self._columns = [profile.channels.index(name) for name in profile.used]
        self._model = profile.svm if settings.classifier == "svm" else profile.lda
        self._score = 0.0

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        rows = as_samples(samples, self._profile.channels)
        return [self._decide(end, window) for end, window in self._windows.push(rows)]

    def _decide(self, end: int, window: Array) -> Decision:
        profile = self._profile
        used = window[:, self._columns]
        held = not np.isfinite(used).all()
        if not held:
            features = thesis.features(used, profile.rate, profile.settings)
            self._score = float(self._model.score(features))
        return Decision(
            state="focus" if self._score > profile.threshold else "relax",
            score=self._score,
            sample=end,
            held=held,
            contact=judge_contact(window, profile.rate),
        )
