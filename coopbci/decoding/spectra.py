"""Short-time spectra."""

from functools import lru_cache

import numpy as np

from coopbci.eeg import Array, Flags
from coopbci.settings.decoder import Band, Taper

MAINS_HZ = (50, 60, 100, 120)
MAINS_HALF_WIDTH_HZ = 2
ASYMMETRIC_PEAK = 0.8


@lru_cache(maxsize=32)
def taper_of(shape: Taper, length: int) -> Array:
    """Return a (length, 1) taper."""
    if shape == "asymmetric":  # half a Hann window up, and a short half down: new samples count
        rise = round(ASYMMETRIC_PEAK * length)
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
