"""How large a wearer's alpha waves are, second by second, for displays to show."""

import functools
import math
from collections import deque
from statistics import median

import numpy as np

from coopbci.eeg import Array
from coopbci.messages import AlphaLevels

ALPHA_HZ = np.arange(8, 13)
KEPT_SECONDS = 120
MIN_SECONDS = 3  # of a state, before it has a level
FULL_GLOW = 2.5  # times the wearer's lower quartile


class AlphaMeter:
    """A meter of the alpha band's RMS in µV, over the usable electrodes. No decision uses it."""

    def __init__(self) -> None:
        self._pending: list[Array] = []
        self.rows = 0
        self._cue: str | None = None  # at the end of the last second
        self._seconds: deque[tuple[str | None, float]] = deque(maxlen=KEPT_SECONDS)
        self.levels: AlphaLevels | None = None

    def push(self, samples: Array) -> None:
        """Take (n, channels) rows. Call `measure` once there is a second of `rows`."""
        self._pending.append(samples)
        self.rows += len(samples)

    def measure(self, rate: float, usable: list[bool], cue: str | None) -> None:
        """A second in which the cue changed counts for neither state: eyes take time to follow."""
        second = np.concatenate(self._pending)[-round(rate) :]
        settled = cue if cue == self._cue else None
        self._pending, self.rows, self._cue = [], 0, cue
        powers = np.square(_basis(len(second)) @ second).sum(axis=0).tolist()
        kept = [power for power, good in zip(powers, usable, strict=True) if good and power > 0]
        glow = 0.0
        if kept and (size := math.sqrt(sum(kept) / len(kept))) < 1e6:
            self._seconds.append((settled, size))
            usual = sorted(size for _, size in self._seconds)[len(self._seconds) // 4]
            glow = min(max(math.log(size / usual, FULL_GLOW), 0.0), 1.0)
        self.levels = AlphaLevels(round(glow, 2), self._under("relax"), self._under("focus"))

    def _under(self, cue: str) -> float | None:
        sizes = [size for settled, size in self._seconds if settled == cue]
        return round(median(sizes), 2) if len(sizes) >= MIN_SECONDS else None


@functools.cache
def _basis(length: int) -> Array:
    """Return tapered sines and cosines, whose squared products with a second sum to its power."""
    turns = 2 * np.pi * np.arange(length) / length
    taper, phases = 1 - np.cos(turns), np.outer(ALPHA_HZ, turns)
    waves = np.vstack([np.cos(phases), np.sin(phases)]) * taper
    return np.asarray(waves * math.sqrt(2 / length / np.square(taper).sum()))
