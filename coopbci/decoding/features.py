"""From spectra to the features that a classifier weighs."""

import re
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coopbci.decoding.observer import Observer, Subset
from coopbci.decoding.spectra import frequencies, in_band, taper_of
from coopbci.eeg import Array, Flags, Spectrum, as_samples
from coopbci.errors import InputError
from coopbci.settings.decoder import DecoderSettings

if TYPE_CHECKING:
    from coopbci.decoding.profile import Profile

# Saved profiles of the method `evidence` depend on these edges. Narrow bands around alpha let
# each person's own peak, and its contrast with its neighbours, find its weight.
EDGES_HZ = (1, 5, 7, 9, 11, 13, 17, 25, 35, 47, 70, 90, 111)
FLOOR = 1e-6  # keeps the features of a dead electrode finite


def on_forehead(electrode: str) -> bool:
    return electrode.upper().startswith(("AF", "FP"))


def mirror_pair(electrodes: tuple[str, ...]) -> tuple[int, int] | None:
    """Find the first left and right electrode at one site off the forehead, as TP9 and TP10."""
    names = [name.upper() for name in electrodes]
    for left, name in enumerate(names):
        site = re.fullmatch(r"(F|FT|FC|T|C|TP|CP|P|PO|O)([13579])", name)
        if site and (mirror := f"{site[1]}{int(site[2]) + 1}") in names:
            return left, names.index(mirror)
    return None


class Features:
    """The features of some electrodes: for each, gamma and the alpha Weber contrast.

    The thesis sums DFT magnitudes. The method `evidence` adds narrower bands, and takes logarithms
    of power, so that a change of gain is a shift that a linear classifier can ignore. It ends with
    the same bands for the difference across the head, as a share of the power on either side:
    that tells what is local from what reaches both sides through the reference electrode.
    """

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        length = max(round(settings.window_seconds * rate), 1)
        self.electrodes = electrodes
        self.hertz = hertz = frequencies(length, rate)
        self.thesis = settings.method == "thesis"
        named = {"gamma": settings.gamma, "alpha": settings.alpha, "beta": settings.beta}
        for name, (low, high) in named.items():
            if not in_band(hertz, (low, high)).any():
                raise InputError(
                    f"Windows of {settings.window_seconds:g} s at {rate:g} Hz hold nothing of the "
                    f"{name} band, {low:g} to {high:g} Hz. Change the band or the window."
                )
        gamma, self.alpha, self.beta = (in_band(hertz, band) * 1.0 for band in named.values())
        # Hum that starts or swells spreads over the taper's main lobe, two bins to either side.
        clear = in_band(hertz, (0, np.inf), mains_margin=2.02 * rate / length)
        narrow = {
            f"{low}-{high} Hz": bins
            for low, high in pairwise(() if self.thesis else EDGES_HZ)
            if (bins := clear & (hertz >= low) & (hertz < high)).any()
        }
        if not self.thesis and (gamma * clear).any():
            gamma *= clear
        self.bands = np.array([*narrow.values(), gamma], dtype=np.float64)  # (bands, bins)
        self._to_power = self.bands.T * 2 / length / (taper_of(settings.taper, length) ** 2).sum()
        self.pair = None if self.thesis else mirror_pair(electrodes)

        kinds = [f"log power {band}" for band in narrow]
        kinds += ["summed gamma" if self.thesis else "log gamma power", "alpha Weber contrast"]
        self.names = tuple(f"{electrode} {kind}" for electrode in electrodes for kind in kinds)
        if self.pair:
            across = "-".join(electrodes[side] for side in self.pair)
            self.names += tuple(f"{across} log relative power {band}" for band in narrow)

    def of(self, spectrum: Spectrum) -> Array:
        """Turn (..., electrodes, bins) into (..., features)."""
        if self.pair:  # the difference is worked out as one more electrode
            left, right = self.pair
            across = spectrum[..., left : left + 1, :] - spectrum[..., right : right + 1, :]
            spectrum = np.concatenate([spectrum, across], axis=-2)
        magnitudes = np.abs(spectrum)
        levels = magnitudes @ self.bands.T if self.thesis else self._log_power(magnitudes)
        table = np.concatenate([levels, self.weber(magnitudes)[..., None]], axis=-1)
        if self.pair:
            table[..., -1, :] -= (table[..., left, :] + table[..., right, :]) / 2
        return table.reshape(*table.shape[:-2], -1)[..., : len(self.names)]

    def weber(self, magnitudes: Array) -> Array:
        """Turn (..., bins) into (alpha − beta) / beta."""
        beta = magnitudes @ self.beta + FLOOR
        return np.asarray((magnitudes @ self.alpha - beta) / beta)

    def resting_on(self, usable: Subset) -> Flags:
        """Mark the (features,) that need none but the `usable` (electrodes,)."""
        own = np.repeat(usable, len(self.bands) + 1)
        if not self.pair:
            return own
        return np.append(own, np.full(len(self.bands) - 1, all(usable[i] for i in self.pair)))

    def _log_power(self, magnitudes: Array) -> Array:
        return np.asarray(np.log((magnitudes * magnitudes) @ self._to_power + FLOOR))  # of µV²


def feature_table(profile: "Profile", samples: ArrayLike) -> tuple[NDArray[np.int64], Array]:
    """Return the (windows,) end rows and (windows, features) that the profile's decoder sees.

    `samples` is (n, profile.channels) in µV, and the columns follow `profile.feature_names`.
    An electrode's features are NaN in the windows where its signal cannot be used.
    """
    features, used = profile.features(), profile.columns()
    observer = Observer(profile.rate, len(profile.channels), profile.settings)
    seen = observer.push(as_samples(samples, profile.channels))
    table = np.empty((len(seen), len(features.names)))
    for row, one in zip(table, seen, strict=True):
        sound = features.resting_on(one.sound_at(used))
        row[:] = np.where(sound, features.of(one.spectrum[used]), np.nan)
    return np.array([one.end for one in seen], dtype=np.int64), table
