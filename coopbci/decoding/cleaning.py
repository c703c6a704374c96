"""Take offset and mains hum out of a window, and bridge its lost samples."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coopbci.decoding.spectra import MAINS_HZ
from coopbci.eeg import LARGEST_MICROVOLTS, Array

MOST_LOST = 0.3  # share of a window that can still be bridged


class Cleaned(NamedTuple):
    signal: Array  # (channels, length) in µV; zero for a channel with too much lost
    known: Array | None  # (channels, length): 0 where a sample was lost; None if none was
    hum_power: Array  # (channels,) µV² that was taken out


@lru_cache(maxsize=32)
def _basis(length: int, rate: float) -> Array:
    """Return orthonormal (length, waves): a constant, then the hum of either kind of grid.

    Ramped copies of the hum follow a grid that is slightly off its frequency.
    """
    hertz = [mains for mains in MAINS_HZ if mains < rate / 2 - 1]
    phases = 2 * np.pi * np.outer(np.arange(length) / rate, hertz)
    waves = np.hstack([np.sin(phases), np.cos(phases)])
    ramp = np.linspace(-1, 1, length)[:, None]
    basis = np.linalg.qr(np.hstack([np.ones((length, 1)), waves, ramp * waves]))[0]
    return np.asarray(basis, dtype=np.float64)


def clean(rows: Array, rate: float) -> Cleaned:
    """Clean (channels, length) in µV, where NaN or infinity marks a loss."""
    length = rows.shape[1]
    basis = _basis(length, rate)
    if np.maximum.reduce(np.abs(rows), axis=None, initial=0) < LARGEST_MICROVOLTS:
        amounts = rows @ basis
        return Cleaned(rows - amounts @ basis.T, None, _hum_power(amounts, length))

    present = np.abs(rows) < LARGEST_MICROVOLTS
    # Hum goes first: a hole bridged through it would splash over the whole spectrum.
    signal, amounts = np.zeros(rows.shape), np.zeros((len(rows), basis.shape[1]))
    for channel, kept in enumerate(present):
        at = np.flatnonzero(kept)
        if len(at) >= (1 - MOST_LOST) * length:
            values, waves = rows[channel, at], basis[at]
            values = values - values.mean()
            overlap = waves.T @ waves + 1e-9 * np.eye(waves.shape[1])
            amounts[channel] = np.linalg.solve(overlap, values @ waves)
            signal[channel] = np.interp(np.arange(length), at, values - waves @ amounts[channel])
    return Cleaned(signal, present.astype(np.float64), _hum_power(amounts, length))


def _hum_power(amounts: Array, length: int) -> Array:
    return np.asarray(np.vecdot(amounts[:, 1:], amounts[:, 1:]) / length)
