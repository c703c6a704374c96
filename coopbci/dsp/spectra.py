"""Overlapping windows of a stream, their cleaning, and their short-time spectra."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coopbci.eeg import LARGEST_MICROVOLTS, Array, Flags
from coopbci.settings.decoder import Band, Taper

MAINS_HZ = (50, 60, 100, 120)
MAINS_HALF_WIDTH_HZ = 2
PEAKS = {"asymmetric": 0.8, "late": 0.92}  # where tapers are highest, as a share of the window

MAX_LOST = 0.3  # share of a window that can still be bridged


@lru_cache(maxsize=32)
def taper_of(shape: Taper, length: int) -> Array:
    """Return a (length, 1) taper."""
    if shape in PEAKS:  # half a Hann window up, and a short half down: new samples count
        rise = round(PEAKS[shape] * length)
        taper = np.append(
            np.hanning(2 * rise)[:rise], np.hanning(2 * (length - rise))[length - rise :]
        )
    else:
        make = {"hann": np.hanning, "hamming": np.hamming, "blackman": np.blackman}
        taper = make.get(shape, np.ones)(length)
    return np.asarray(taper, dtype=np.float64)[:, None]


def frequencies(length: int, rate: float) -> Array:
    """Return the (bins,) frequencies in Hz of a window of `length` samples."""
    return np.asarray(np.fft.rfftfreq(length, 1 / rate), dtype=np.float64)


def magnitudes(windows: Array, shape: Taper) -> Array:
    """Turn (..., length, channels) in µV into (..., bins, channels) of DFT magnitude."""
    centred = windows - windows.mean(axis=-2, keepdims=True)
    spectrum: Array = np.abs(np.fft.rfft(centred * taper_of(shape, windows.shape[-2]), axis=-2))
    return spectrum


def in_band(hertz: Array, band: Band, mains_margin: float = MAINS_HALF_WIDTH_HZ) -> Flags:
    """Mark the bins of `band`, leaving out mains hum and its first harmonic."""
    clear = np.abs(hertz[:, None] - MAINS_HZ).min(axis=1) > mains_margin
    marked: Flags = (hertz >= band[0]) & (hertz <= band[1]) & clear
    return marked


class Windows:
    """Windows of `length` samples, a new one every `hop`, counted from the first sample.

    The hop need not be whole: each window ends at the last whole sample before it is due.
    """

    def __init__(self, length: int, hop: float, channels: int) -> None:
        self._length, self._hop = length, hop
        self._kept: list[Array] = [np.empty((0, channels))]
        self._seen = 0
        self._made, self._next_end = 0, length

    def push(self, samples: Array) -> list[tuple[int, Array]]:
        """Take (n, channels); return the end row and (length, channels) of each new window."""
        self._seen += len(samples)
        if self._seen < self._next_end:
            self._kept.append(samples.copy())  # the caller may reuse its buffer
            return []
        recent = np.concatenate([*self._kept, samples])
        first = self._seen - len(recent)
        ends = []
        while self._next_end <= self._seen:
            ends.append(self._next_end)
            self._made += 1
            self._next_end = self._length + int(self._made * self._hop + 1e-6)
        self._kept = [recent[-self._length :]]
        return [(end, recent[end - first - self._length : end - first]) for end in ends]


class Cleaned(NamedTuple):
    """Windows without their offset and hum, and with their losses bridged."""

    signal: Array  # (..., channels, length) in µV; zero for a channel with too much lost
    known: Array | None  # of the same shape: 0 where a sample was lost; None if none was
    hum_power: Array  # (..., channels) µV² that was taken out


@lru_cache(maxsize=32)
def _basis(length: int, rate: float) -> Array:
    """Return orthonormal (waves, length): a constant, then the hum of either kind of grid.

    Ramped copies of the hum follow a grid that is slightly off its frequency.
    """
    hertz = [mains for mains in MAINS_HZ if mains < rate / 2 - 1]
    phases = 2 * np.pi * np.outer(np.arange(length) / rate, hertz)
    waves = np.hstack([np.sin(phases), np.cos(phases)])
    ramp = np.linspace(-1, 1, length)[:, None]
    basis = np.linalg.qr(np.hstack([np.ones((length, 1)), waves, ramp * waves]))[0]
    return np.ascontiguousarray(basis.T, dtype=np.float64)


def clean(rows: Array, rate: float) -> Cleaned:
    """Clean (..., channels, length) in µV, where NaN or infinity marks a loss."""
    length = rows.shape[-1]
    basis, known, whole = _basis(length, rate), None, rows
    present = np.abs(rows) < LARGEST_MICROVOLTS
    if np.count_nonzero(present) < present.size:
        known, whole = present.astype(np.float64), np.where(present, rows, 0)
    amounts = (basis @ whole[..., None])[..., 0]
    signal = whole - amounts @ basis
    if known is not None:
        lossy = ~present.all(axis=-1)
        signal[lossy], amounts[lossy] = _bridged(whole[lossy], known[lossy], basis)
    hum = amounts[..., 1:]
    return Cleaned(signal, known, np.vecdot(hum, hum) / length)


def _bridged(rows: Array, known: Array, basis: Array) -> tuple[Array, Array]:
    """Return the (n, length) signals and (n, waves) amounts, from what is `known` of `rows`."""
    counts = known.sum(axis=1, keepdims=True)
    enough = counts >= (1 - MAX_LOST) * rows.shape[1]
    # Hum goes first: a hole bridged through it would splash over the whole spectrum.
    values = (rows - rows.sum(axis=1, keepdims=True) / np.maximum(counts, 1)) * (known * enough)
    holes = [lost.nonzero()[0] for lost in (known == 0) & enough]
    absent = np.array([(waves := basis.take(hole, 1)).dot(waves.T) for hole in holes])
    amounts = np.linalg.solve(
        (1 + 1e-9) * np.eye(len(basis)) - absent, basis @ values[..., None]
    ).mT
    signals = values - (amounts @ basis)[:, 0]
    for signal, hole, present in zip(signals, holes, known, strict=True):
        if len(hole):
            (at,) = present.nonzero()
            signal[hole] = np.interp(hole, at, signal[at])
    return signals, amounts[:, 0]


def steps_of(signal: Array) -> Array:
    """Return how far each sample of (..., length) lies from the one before, and 0 for the first."""
    flat, steps = signal.ravel(), np.empty(signal.shape)
    np.subtract(flat[1:], flat[:-1], out=steps.ravel()[1:])  # twice as quick as row by row
    steps[..., 0] = 0
    return steps
