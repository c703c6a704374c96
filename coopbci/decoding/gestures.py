"""Blinks and jaw clenches."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from coopbci.eeg import Array

BLINK_MICROVOLTS = 55.0
BLINK_OVER_USUAL = 4.0  # a cap on the scalp sees slow waves as tall as a headband sees blinks
BLINK_SMOOTHING_SECONDS = 0.09  # about one alpha wave, which therefore cancels
USUAL_WINDOWS = 60
BLINK_HALF_SECONDS = 0.2
BLINK_APART_SECONDS = 0.4  # an amplifier's rebound from a blink comes sooner than this

CLENCH_OVER_USUAL = 3.0
CLENCH_MICROVOLTS = 12.0
CLENCH_SECONDS = 4.0  # a burst that lasts longer is a fault of contact
USUAL_MEMORY_SECONDS = 5.0


def clench_limit(usual_noise: Array) -> Array:
    """Return the µV RMS above 30 Hz beyond which an electrode no longer shows its usual signal."""
    return np.maximum(CLENCH_OVER_USUAL * usual_noise, CLENCH_MICROVOLTS)


def is_burst(over_limit: Sequence[bool]) -> bool:
    """The jaw reaches both sides of the head, where a loose electrode is alone."""
    return sum(over_limit) >= min(2, len(over_limit))


class ClenchCounter:
    """Counts short bursts of muscle against a running level of each electrode's noise."""

    def __init__(self, hop_seconds: float) -> None:
        self._hop_seconds = hop_seconds
        self._usual: Array | None = None
        self._burst_seconds = 0.0
        self.count = 0

    @property
    def clenching(self) -> bool:
        return self._burst_seconds > 0

    def update(self, noise: Array) -> None:
        """Take the next (channels,) µV RMS above 30 Hz."""
        if self._usual is None or self._burst_seconds > CLENCH_SECONDS:
            self._usual, self._burst_seconds = noise, 0.0
        if is_burst((noise > clench_limit(self._usual)).tolist()):
            self._burst_seconds += self._hop_seconds
            return
        self.count += self.clenching
        self._burst_seconds = 0.0
        followed = self._usual + (noise - self._usual) * self._hop_seconds / USUAL_MEMORY_SECONDS
        self._usual = np.minimum(followed, 1.5 * noise + 1)  # quick to forget a noisy start


class BlinkCounter:
    """Counts bumps of either sign that rise and fall within 0.4 s."""

    def __init__(self, rate: float) -> None:
        self._smoothing = max(round(BLINK_SMOOTHING_SECONDS * rate), 1)
        self._half = max(round(BLINK_HALF_SECONDS * rate), 1)
        self._apart = BLINK_APART_SECONDS * rate
        self._last = -np.inf
        self._heights = deque([0.0, 0.0], maxlen=USUAL_WINDOWS)  # so that a first blink counts
        self.count = 0

    def update(self, end: int, signal: Array) -> None:
        """Take (usable channels, length) in µV that ends at row `end`, one hop after the last."""
        if not len(signal):
            return
        sums = np.cumsum(signal, axis=1)
        smooth = (sums[:, self._smoothing :] - sums[:, : -self._smoothing]) / self._smoothing
        middle = smooth[:, self._half : -self._half]
        rise, fall = middle - smooth[:, : -2 * self._half], middle - smooth[:, 2 * self._half :]
        height = np.where(rise * fall > 0, np.minimum(np.abs(rise), np.abs(fall)), 0).max(axis=0)
        peak = int(height.argmax())
        self._heights.append(float(height[peak]))
        usual = sorted(self._heights)[len(self._heights) // 5]  # low, as blinks may come in a row
        tall = height[peak] > max(BLINK_MICROVOLTS, BLINK_OVER_USUAL * usual)
        # A peak at either edge is the flank of a bump that a neighbouring window sees whole.
        inside = 0 < peak < len(height) - 1
        if inside and tall and end + peak - self._last > self._apart:
            self._last = end + peak
            self.count += 1
