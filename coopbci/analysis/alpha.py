"""A person's alpha waves with their eyes closed and open, from the blocks of a calibration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coopbci.eeg import Array, Recording

ALPHA_HZ = (8.0, 12.0)
STRETCH_SECONDS = 2.0
MIN_STRETCHES = 3


class Alpha(NamedTuple):
    """A stretch of typical size for each state, as (samples,) in µV, from one electrode."""

    closed: Array
    open: Array

    @property
    def growth(self) -> float:
        """How many times as tall the waves are with the eyes closed."""
        return float(self.closed.std() / self.open.std())


def alpha_of(
    closed: Sequence[Recording], opened: Sequence[Recording], channels: tuple[str, ...]
) -> Alpha | None:
    """Return None if there is too little unbroken signal.

    The electrode is the one with most alpha over both states. Choosing it by the difference
    between them would find one in anybody.
    """
    states = [_stretches(blocks, channels) for blocks in (closed, opened)]
    sizes = [np.median(stretches.std(axis=1), axis=0) for stretches in states if len(stretches)]
    if min(map(len, states)) < MIN_STRETCHES or not np.all(sizes):
        return None
    channel = int(np.argmax(sizes[0] * sizes[1]))
    return Alpha(*(_typical(stretches[:, :, channel]) for stretches in states))


def _stretches(blocks: Sequence[Recording], channels: tuple[str, ...]) -> Array:
    """Return (stretches, samples, channels) of the alpha band, leaving out those with a loss."""
    found = []
    for block in blocks:
        length, samples = round(STRETCH_SECONDS * block.rate), block.pick(channels).samples
        hertz = np.fft.rfftfreq(length, 1 / block.rate)
        inside = (hertz >= ALPHA_HZ[0]) & (hertz <= ALPHA_HZ[1])
        for start in range(0, len(samples) - length + 1, length // 2):
            stretch = samples[start : start + length]
            if np.isfinite(stretch).all():
                # Without its slope, so that drift does not leak into the band.
                level = stretch - np.linspace(stretch[0], stretch[-1], length)
                spectrum = np.fft.rfft(level, axis=0) * inside[:, None]
                found.append(np.fft.irfft(spectrum, length, axis=0))
    return np.array(found)


def _typical(stretches: Array) -> Array:
    return np.asarray(stretches[np.argsort(stretches.std(axis=1))[len(stretches) // 2]])
