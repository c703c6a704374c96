"""The power of the five classic bands, for other programs to show. No decision uses it."""

import numpy as np

from coopbci.dsp.contact import examine
from coopbci.dsp.spectra import Windows, frequencies, taper_of
from coopbci.eeg import Array

EDGES_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
HOP_SECONDS = 0.25


class BandMeter:
    """A meter of each band's µV² in the last second, averaged over the usable electrodes."""

    def __init__(self, rate: float, channels: int) -> None:
        length = round(rate)
        self._rate, self._windows = rate, Windows(length, HOP_SECONDS * rate, channels)
        self._taper, hertz = taper_of("hann", length)[:, 0], frequencies(length, rate)
        bins = np.array([(low <= hertz) & (hertz < high) for low, high in EDGES_HZ.values()])
        self._sums = bins * 2 / length / np.square(self._taper).sum()

    def push(self, samples: Array) -> list[tuple[float, ...]]:
        """Take (n, channels) in µV. A second with no usable electrode gives nothing."""
        powers = []
        for _, window in self._windows.push(samples):
            report = examine(window, self._rate, len(window))
            if len(signal := report.cleaned.signal[[one.usable for one in report.contact]]):
                spectrum = np.abs(np.fft.rfft(signal * self._taper)) ** 2
                powers.append(tuple((self._sums @ spectrum.mean(axis=0)).tolist()))
        return powers
