"""Filter-bank canonical correlation analysis (after Chen et al. 2015).

The bank has one band around each harmonic of each flicker rate, so each harmonic is set against
its own background and gets a spatial filter of its own.
"""

from collections.abc import Sequence

import numpy as np

from coopbci.decoding.cleaning import clean
from coopbci.decoding.spectra import MAINS_HZ, frequencies
from coopbci.eeg import Array, Spectrum

HARMONIC_WEIGHTS = (1.0, 0.7, 0.4)
HALF_BAND_HZ = 10.0
LEAST_UNEXPLAINED = 0.1
LOWEST_HZ = 4.0
NEAR_HUM_HZ = 0.75
RAMP_SHARE = 0.05  # of the window, tapered at each end
RIDGE = 1e-3


def flicker_scores(window: Array, rate: float, hertz: Sequence[float]) -> Array:
    """Return, for each of `hertz`, the log of the weighted sum over harmonics of r² / (1 − r²).

    `window` is (length, channels) in µV. The scores are NaN if it is flat or too much is lost.
    """
    rows = np.arange(len(window))
    whole = clean(window.T, rate).signal.T
    if whole.std() < 1e-6:
        return np.full(len(hertz), np.nan)
    slope, level = np.polyfit(rows, whole, 1)
    ramps = np.minimum(np.minimum(rows, rows[::-1]) / (RAMP_SHARE * len(rows)), 1)[:, None]
    signal = (whole - slope * rows[:, None] - level) * np.sin(np.pi / 2 * ramps) ** 2
    spectrum = np.fft.rfft(signal, axis=0)
    bins = frequencies(len(rows), rate)

    scores = np.full(len(hertz), 1e-9)
    for index, fundamental in enumerate(hertz):
        for harmonic, weight in enumerate(HARMONIC_WEIGHTS, start=1):
            centre = harmonic * fundamental
            hum = min(abs(centre - mains) for mains in MAINS_HZ) <= NEAR_HUM_HZ
            if centre < rate / 2 and not hum:
                band = spectrum[(bins >= LOWEST_HZ) & (np.abs(bins - centre) <= HALF_BAND_HZ)]
                tone = np.exp(-2j * np.pi * centre * rows / rate) @ signal
                explained = _squared_correlation(band, tone)
                scores[index] += weight * explained / max(1 - explained, LEAST_UNEXPLAINED)
    return np.asarray(np.log(scores))


def _squared_correlation(band: Spectrum, tone: Spectrum) -> float:
    """CCA between a band's (bins, channels) and a sine and cosine, given their products `tone`."""
    covariance = (band.conj().T @ band).real
    ridge = RIDGE * np.trace(covariance) / len(covariance) + 1e-12
    products = np.stack([tone.real, tone.imag], axis=1)
    weights = np.linalg.solve(covariance + ridge * np.eye(len(covariance)), products)
    return float(np.linalg.eigvalsh(products.T @ weights)[-1])
