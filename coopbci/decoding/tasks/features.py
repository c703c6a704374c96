"""What is measured in one window of EEG."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from coopbci.decoding.cleaning import clean
from coopbci.decoding.matrices import of_eigenvalues
from coopbci.decoding.spectra import MAINS_HALF_WIDTH_HZ, frequencies, magnitudes
from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.settings.tasks import TaskSettings

MOST_LOST_SHARE = 0.15
MOST_COVARIANCE_CHANNELS = 16  # beyond this, channel pairs far outnumber any calibration's trials
RIDGE = 0.1  # added to whitened covariances, which a narrow band leaves short of full rank
TINY = 1e-12


def mended(window: Array, rate: float, settings: TaskSettings) -> Array | None:
    """Return (length, channels) with hum out and losses bridged, or None if too much is lost."""
    signal, known, _ = clean(window.T, rate)
    if known is None:
        # The published spectrum has hum in it, and stays as it was published.
        return window if settings.features == "spectrum" else signal.T
    return signal.T if known.mean(axis=1).min() >= 1 - MOST_LOST_SHARE else None


def measure(windows: Array, rate: float, settings: TaskSettings) -> Array:
    """Turn (n, length, channels) in µV into the measures that `settings.features` names.

    Covariances are (n, bands, channels, channels). The others are (n, bands, values), with one
    band where the recipe has no use for more.
    """
    length, channels = windows.shape[1:]
    bands = _band_weights(length, rate, settings.bands)
    if settings.features == "covariance" and channels <= MOST_COVARIANCE_CHANNELS:
        return _covariances(windows, bands)
    power = magnitudes(windows, "hamming") ** 2 / (length * rate)
    if settings.features in ("covariance", "log-power"):
        return np.asarray(np.log(bands @ power + TINY))
    hertz = frequencies(length, rate)
    kept = (hertz >= settings.bands[0]) & (hertz <= settings.bands[-1])
    if settings.features == "spectrum":
        return np.reshape(power[:, kept], (len(windows), 1, -1))
    total = power[:, kept].sum(axis=1) + TINY
    return np.hstack([np.sqrt(total), hertz[kept] @ power[:, kept] / total])[:, None]


def whitener(covariances: Array) -> Array:
    """Return the (bands, channels, channels) that take typical covariances to the identity."""
    channels = covariances.shape[-1]
    power = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / channels + TINY
    shape = (covariances / power).mean(axis=0) + 1e-4 * np.eye(channels)
    size = np.exp(np.log(power).mean(axis=0))  # geometric, so that a few blinks do not set it
    return of_eigenvalues(shape * size, lambda values: values**-0.5)


def tangent_vectors(covariances: Array, whitening: Array) -> Array:
    """Map covariances to the tangent space of Barachant et al. (2012): (n, bands, pairs).

    With one channel, this is the logarithm of each band's power.
    """
    channels = covariances.shape[-1]
    ridge = RIDGE if channels > 1 else TINY
    logs = of_eigenvalues(whitening @ covariances @ whitening, lambda v: np.log(abs(v) + ridge))
    rows, columns = np.triu_indices(channels)
    return logs[..., rows, columns]


def _covariances(windows: Array, bands: Array) -> Array:
    """Each band's covariance is the real part of the cross-spectrum, averaged over its bins."""
    length = windows.shape[1]
    centred = windows - windows.mean(axis=1, keepdims=True)
    spectrum = np.fft.rfft(centred * np.hanning(length)[:, None], axis=1) / length
    inside = [spectrum[:, weights > 0] for weights in bands]
    return np.stack([(x.swapaxes(1, 2) @ x.conj()).real / x.shape[1] for x in inside], axis=1)


@lru_cache(maxsize=16)
def _band_weights(length: int, rate: float, edges: tuple[float, ...]) -> Array:
    """Return (bands, bins) that average each band.

    Mains hum and all its harmonics are left out. Hum follows contact and posture, so a classifier
    that sees it can tell when a trial was recorded, and passes that off as skill.
    """
    hertz = frequencies(length, rate)
    to_hum = np.minimum(*(abs(hertz - f * np.maximum(np.round(hertz / f), 1)) for f in (50, 60)))
    clear = (to_hum > MAINS_HALF_WIDTH_HZ) & (hertz < rate / 2)
    masks = [clear & (hertz >= low) & (hertz < high) for low, high in pairwise(edges)]
    weights = [mask / mask.sum() for mask in masks if mask.any()]
    if not weights:
        raise InputError(
            f"EEG at {rate:g} Hz has nothing in the bands from {edges[0]:g} to {edges[-1]:g} Hz. "
            "Choose lower or wider bands."
        )
    return np.array(weights)
