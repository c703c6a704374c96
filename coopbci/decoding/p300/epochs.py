"""Cut the EEG after each flash out of a stream, the same for any chunk size."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from coopbci.decoding.evoked import FLASH
from coopbci.eeg import LARGEST_MICROVOLTS, Array, Recording
from coopbci.errors import InputError

BAND_HZ = (1.0, 20.0)
FILTER_ORDER = 4
EPOCH_SECONDS = 0.6
EPOCH_TIMES = np.arange(24) / 40
"""Seconds after the flash at which an epoch is sampled: twice the top of the band."""

MAX_LOST = 0.2
"""An epoch that lacks more than this share of its values is no evidence."""


@dataclass(frozen=True, slots=True, eq=False)
class Epoch:
    """The response to the flash of `keys` at row `sample`, counted from the stream's first.

    `wave` is (len(EPOCH_TIMES), channels) in µV, or None where the signal was lost.
    """

    keys: str
    sample: int
    wave: Array | None


class Epochs:
    """Band-passes a stream causally, and gives each flash's epoch as soon as it is complete."""

    def __init__(self, rate: float, channels: tuple[str, ...]) -> None:
        from scipy.signal import butter

        if rate <= 2 * BAND_HZ[1]:
            raise InputError(f"A P300 needs EEG at over {2 * BAND_HZ[1]:g} Hz, not {rate:g} Hz.")
        self.length = round(EPOCH_SECONDS * rate)
        self._channels = channels
        self._rows = np.round(EPOCH_TIMES * rate).astype(int)
        self._sections = butter(FILTER_ORDER, BAND_HZ, "bandpass", fs=rate, output="sos")
        self._state = np.zeros((len(self._sections), 2, len(channels)))
        self._last = np.full((1, len(channels)), np.nan)
        self._level = np.zeros((1, len(channels)))
        self._recent = np.empty((0, len(channels)))
        self._lost = np.empty(0)
        self._seen = 0
        self._waiting: deque[tuple[int, str]] = deque()

    def push(self, chunk: Recording) -> list[Epoch]:
        """Take the next rows with their `flash/` markers. Other markers are never looked at."""
        samples = chunk.pick(self._channels).samples
        if not len(samples):
            return []
        self._waiting.extend(
            (self._seen + marker.sample, marker.label.removeprefix(FLASH))
            for marker in sorted(chunk.markers, key=lambda marker: marker.sample)
            if marker.label.startswith(FLASH)
        )
        samples = np.where(np.abs(samples) < LARGEST_MICROVOLTS, samples, np.nan)
        lost = np.isnan(samples).mean(axis=1)
        for gap in chunk.gaps:  # what follows a gap is out of step with the flash before it
            lost[gap.sample : gap.sample + 1] = np.inf
            samples[gap.sample : gap.sample + 1] = np.nan
        self._recent = np.concatenate([self._recent[-self.length :], self._filter(samples)])
        self._lost = np.concatenate([self._lost[-self.length :], lost])
        self._seen += len(samples)

        epochs = []
        while self._waiting and self._waiting[0][0] + self.length <= self._seen:
            sample, keys = self._waiting.popleft()
            start = sample - (self._seen - len(self._recent))
            whole = self._lost[start : start + self.length].mean() <= MAX_LOST
            epochs.append(Epoch(keys, sample, self._recent[start + self._rows] if whole else None))
        return epochs

    def _filter(self, samples: Array) -> Array:
        """Filter the sum of the steps between samples.

        A step to or from a lost value counts as none, so that neither the amplifier's offset nor
        a jump in it during a loss rings on through the high-pass.
        """
        from scipy.signal import sosfilt

        steps = np.nan_to_num(np.diff(samples, axis=0, prepend=self._last))
        level = np.cumsum(np.concatenate([self._level, steps]), axis=0)[1:]
        self._last, self._level = samples[-1:], level[-1:]
        filtered, self._state = sosfilt(self._sections, level, axis=0, zi=self._state)
        return np.asarray(filtered)
