"""From windows of samples to the features that a classifier weighs."""

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coopbci.decoding.cleaning import Cleaned
from coopbci.decoding.contact import CONTEXT_SECONDS, RECENT_SECONDS, examine
from coopbci.decoding.spectra import frequencies, in_band, taper_of
from coopbci.decoding.thesis import comb_dips
from coopbci.decoding.windows import Windows
from coopbci.eeg import Array, Contact, as_samples
from coopbci.errors import InputError
from coopbci.settings.decoder import DecoderSettings

if TYPE_CHECKING:
    from coopbci.decoding.profile import Profile

# Saved profiles of the method `evidence` depend on these edges. Narrow bands around alpha let
# each person's own peak, and its contrast with its neighbours, find its weight.
EDGES_HZ = (1, 5, 7, 9, 11, 13, 17, 25, 35, 47, 70, 90, 111)
FLOOR = 1e-6  # keeps the features of a dead electrode finite
JOLT_MICROVOLTS = 45.0
JOLT_OVER_USUAL = 4.5


class Features:
    """Each electrode's features: gamma, the alpha Weber contrast, and for `evidence` more bands.

    The thesis sums DFT magnitudes. The method `evidence` takes logarithms of power, which turn a
    change of gain into a shift that a linear classifier can ignore.
    """

    def __init__(self, rate: float, settings: DecoderSettings) -> None:
        self.length = round(settings.window_seconds * rate)
        self._thesis = settings.method == "thesis"
        self._taper = taper_of(settings.taper, self.length)[:, 0]
        self.hertz = hertz = frequencies(self.length, rate)
        named = {"gamma": settings.gamma, "alpha": settings.alpha, "beta": settings.beta}
        for name, (low, high) in named.items():
            if not in_band(hertz, (low, high)).any():
                raise InputError(
                    f"Windows of {settings.window_seconds:g} s at {rate:g} Hz hold nothing of the "
                    f"{name} band, {low:g} to {high:g} Hz. Change the band or the window."
                )
        self.gamma, self.alpha, self.beta = (in_band(hertz, band) * 1.0 for band in named.values())
        # Hum that starts or swells spreads over the taper's main lobe, two bins to either side.
        clear = in_band(hertz, (0, np.inf), mains_margin=2.02 * rate / self.length)
        bands = {
            f"log power {low}-{high} Hz": clear & (hertz >= low) & (hertz < high)
            for low, high in pairwise(() if self._thesis else EDGES_HZ)
        }
        bands = {name: bins for name, bins in bands.items() if bins.any()}
        if not self._thesis and (self.gamma * clear).any():
            self.gamma *= clear
        self.bands = np.array([*bands.values(), self.gamma], dtype=np.float64)  # (kinds - 1, bins)
        gamma = "summed gamma" if self._thesis else "log gamma power"
        self.kinds = (*bands, gamma, "alpha Weber contrast")

    def names(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(f"{channel} {kind}" for channel in channels for kind in self.kinds)

    def magnitudes(self, cleaned: Cleaned) -> Array:
        """Return (channels, bins) for the newest window, made up for what was bridged."""
        signal = cleaned.signal[:, -self.length :]
        centred = signal - signal.sum(axis=1, keepdims=True) / self.length
        magnitudes: Array = np.abs(np.fft.rfft(centred * self._taper))
        if cleaned.known is not None:
            energy = self._taper**2
            kept = cleaned.known[:, -self.length :] @ energy / energy.sum()
            # A straight bridge keeps the slow waves, and loses the fast ones.
            magnitudes[:, self.hertz > 13] /= np.sqrt(np.maximum(kept, 0.25))[:, None]
        return magnitudes

    def of(self, magnitudes: Array) -> Array:
        """Turn (channels, bins) into (channels, kinds)."""
        table = np.empty((len(magnitudes), len(self.kinds)))
        if self._thesis:
            table[:, :-1] = magnitudes @ self.bands.T
        else:
            to_power = 2 / self.length / (self._taper @ self._taper)  # µV²
            table[:, :-1] = np.log(magnitudes**2 @ self.bands.T * to_power + FLOOR)
        beta = magnitudes @ self.beta + FLOOR
        table[:, -1] = (magnitudes @ self.alpha - beta) / beta
        return table


class Observation(NamedTuple):
    """One window of every channel, before any model has seen it."""

    end: int
    features: Array  # (channels, kinds)
    contact: tuple[Contact, ...]
    noise: Array  # (channels,) µV RMS above 30 Hz
    spoilt: NDArray[np.bool_]  # (channels,): the method cannot use this channel now


class Observer:
    """Turns a stream into observations. Calibration and play see a signal through the same one."""

    def __init__(self, rate: float, channels: int, settings: DecoderSettings) -> None:
        self._rate, self._settings = rate, settings
        self._features = Features(rate, settings)
        self._recent = max(self._features.length, round(RECENT_SECONDS * rate))
        length = max(self._recent, round(CONTEXT_SECONDS * rate))
        self._windows = Windows(length, hop_rows(rate, settings), channels)

    def push(self, samples: Array) -> list[Observation]:
        """Take any number of (n, channels) rows in µV."""
        return [self._observe(end, window) for end, window in self._windows.push(samples)]

    def _observe(self, end: int, window: Array) -> Observation:
        cleaned, contact, noise = examine(window, self._rate, self._recent)
        magnitudes = self._features.magnitudes(cleaned)
        if self._settings.method == "thesis":
            dips = comb_dips(magnitudes, self._features.hertz)
            spoilt = (dips > self._settings.comb_dips) | (magnitudes.max(axis=1) < FLOOR)
        else:
            spoilt = np.array([not state.usable for state in contact])
            if not spoilt.all() and _jolted(cleaned.signal[~spoilt, -self._recent :]):
                spoilt[:] = True
        return Observation(end, self._features.of(magnitudes), contact, noise, spoilt)


def hop_rows(rate: float, settings: DecoderSettings) -> int:
    """Rounded down, so that decisions never come less often than the settings say."""
    return max(int(settings.hop_seconds * rate + 1e-6), 1)


def _jolted(signal: Array) -> bool:
    """Say whether every one of (channels, length) jumps at the same sample, as no brain does."""
    steps = np.abs(signal[:, 1:] - signal[:, :-1])
    if steps.min(axis=0).max() < JOLT_MICROVOLTS:
        return False
    limit = np.maximum(JOLT_OVER_USUAL * steps.mean(axis=1, keepdims=True), JOLT_MICROVOLTS)
    return bool((steps > limit).all(axis=0).any())


def feature_table(profile: "Profile", samples: ArrayLike) -> tuple[NDArray[np.int64], Array]:
    """Return the (windows,) end rows and (windows, features) that the profile's decoder sees.

    `samples` is (n, profile.channels) in µV, and the columns follow `profile.feature_names`.
    An electrode's features are NaN in the windows where its signal cannot be used.
    """
    observer = Observer(profile.rate, len(profile.channels), profile.settings)
    seen = observer.push(as_samples(samples, profile.channels))
    used = [profile.channels.index(name) for name in profile.used]
    table = np.array([np.where(one.spoilt[:, None], np.nan, one.features)[used] for one in seen])
    ends = np.array([one.end for one in seen], dtype=np.int64)
    return ends, table.reshape(len(seen), len(profile.feature_names))
