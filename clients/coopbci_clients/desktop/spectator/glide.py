"""Smooth motion between updates."""

import numpy as np
from numpy.typing import ArrayLike

from coopbci.eeg import Array


class Glide:
    """Moves steadily to each new target, in the time that the target took to change."""

    def __init__(self, longest_seconds: float) -> None:
        self.resting, self._longest = True, longest_seconds
        self._subject: object = None
        self._from = self._to = np.empty(0)
        self._since, self._seconds = 0.0, 1.0

    def at(self, now: float, target: ArrayLike, subject: object) -> Array:
        """Return where to draw. A new `subject` is jumped to, and may be of another length."""
        target = np.asarray(target, dtype=float)
        if subject != self._subject:
            self._subject, self._from, self._to = subject, target, target
        share = min(1.0, (now - self._since) / self._seconds)
        shown = self._from + share * (self._to - self._from)
        if not np.array_equal(target, self._to):
            self._seconds = min(max(now - self._since, 0.001), self._longest)
            self._from, self._to, self._since = shown, target, now
        self.resting = np.allclose(shown, target, rtol=0)
        return shown
