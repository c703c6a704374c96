"""Filter-bank canonical correlation analysis (after Chen et al. 2015).

The bank has one band around each harmonic of each flicker rate, so each harmonic is set against
its own background and gets a spatial filter of its own.
"""

from collections.abc import Sequence

import msgspec
import numpy as np

from coopbci.decoding.profile import BaseProfile
from coopbci.dsp.spectra import MAINS_HZ, clean, frequencies
from coopbci.eeg import Array, Recording, Spectrum

SETTLE_SECONDS = 0.5
"""The gaze has to move, and the rhythm to build up, before a window starts."""

MAX_EVIDENCE = 8.0

HARMONIC_WEIGHTS = (1.0, 0.7, 0.4)
HALF_BAND_HZ = 10.0
MIN_UNEXPLAINED = 0.1
LOWEST_HZ = 4.0
NEAR_HUM_HZ = 0.75
RAMP_SHARE = 0.05  # of the window, tapered at each end
RIDGE = 1e-3


class Levels(msgspec.Struct, frozen=True, kw_only=True):
    """Each rate's mean score when it is `watched` and when it is `ignored`, and their variance."""

    watched: tuple[float, ...]
    ignored: tuple[float, ...]
    variance: float

    def evidence(self, scores: Array) -> Array:
        """Turn (..., rates) of scores into log likelihood ratios against rest; 0 for NaN."""
        watched, ignored = np.asarray(self.watched), np.asarray(self.ignored)
        slope = np.maximum(watched - ignored, 0) / self.variance
        ratios = np.nan_to_num(slope * (scores - (watched + ignored) / 2))
        # Scaled rather than clipped, so that the order of the rates is kept.
        excess = np.maximum(ratios.max(axis=-1, keepdims=True) / MAX_EVIDENCE, 1)
        return np.asarray(ratios / excess)


class SsvepProfile(BaseProfile, frozen=True, kw_only=True, tag="ssvep"):
    """For windows of `seconds` and flicker at `hertz`. `error` is among those rates and rest."""

    hertz: tuple[float, ...]
    seconds: float
    levels: Levels

    def __post_init__(self) -> None:
        sizes = {len(self.hertz), len(self.levels.watched), len(self.levels.ignored)}
        if len(sizes) > 1 or min(self.seconds - 0.1, self.levels.variance, *self.hertz) <= 0:
            raise ValueError("its levels do not fit its rates")

    def evidence(self, window: Recording) -> Array:
        """Return each rate's log likelihood ratio against rest, from one window."""
        samples = window.filled(self.seconds).pick(self.channels).samples
        return self.levels.evidence(flicker_scores(samples, window.rate, self.hertz))


def best_class(evidence: Array) -> int:
    """Return the index of the likeliest rate, or the number of rates for rest."""
    return int(evidence.argmax()) if evidence.max() > 0 else len(evidence)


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
                scores[index] += weight * explained / max(1 - explained, MIN_UNEXPLAINED)
    return np.asarray(np.log(scores))


def _squared_correlation(band: Spectrum, tone: Spectrum) -> float:
    """CCA between a band's (bins, channels) and a sine and cosine, given their products `tone`."""
    covariance = (band.conj().T @ band).real
    ridge = RIDGE * np.trace(covariance) / len(covariance) + 1e-12
    products = np.stack([tone.real, tone.imag], axis=1)
    weights = np.linalg.solve(covariance + ridge * np.eye(len(covariance)), products)
    return float(np.linalg.eigvalsh(products.T @ weights)[-1])
