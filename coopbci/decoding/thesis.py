"""The features of Kim (2018)."""

import numpy as np

from coopbci.decoding.spectra import frequencies, in_band, magnitudes
from coopbci.eeg import Array
from coopbci.settings.decoder import DecoderSettings

FOREHEAD = ("AF7", "AF8")


def forehead_or_all(channels: tuple[str, ...]) -> tuple[str, ...]:
    return FOREHEAD if set(FOREHEAD) <= set(channels) else channels


def features(window: Array, rate: float, settings: DecoderSettings) -> Array:
    """Turn (length, channels) into each channel's summed gamma, then its alpha Weber contrast."""
    hertz = frequencies(len(window), rate)
    spectrum = magnitudes(window, settings.taper)
    gamma, alpha, beta = (
        spectrum[in_band(hertz, band)].sum(axis=0)
        for band in (settings.gamma, settings.alpha, settings.beta)
    )
    return np.concatenate([gamma, (alpha - beta) / (beta + 1e-9)])
