"""What the method `adaptive` measures in a window: blinks, band powers and coherences."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from coopbci.decoding.focus.features import (
    FLOOR,
    Features,
    Frame,
    FrameExtractor,
    Subset,
    spectra_of,
)
from coopbci.dsp.contact import RECENT_SECONDS, ContactReports, tallest_blinks
from coopbci.eeg import Array, Flags, Spectrum
from coopbci.settings.decoder import DecoderSettings

# Saved profiles and the prior depend on these.
POWER_EDGES_HZ = (1, 3, 5, 7, 9, 11, 13, 17, 25, 35, 47, 70, 111)
PAIR_EDGES_HZ = (1, 7, 13, 25, 47, 111)
BLINK_MICROVOLTS = 40.0
MAX_COHERENCE = 0.98


class StepExtractor(FrameExtractor):
    """An extractor of the spectra of the steps between samples, where slow waves leak far less."""

    def spans(self) -> tuple[int, float]:
        # The taper gives the older part of a window little weight, and hops are of the exact time.
        return round(RECENT_SECONDS * self.rate), self.settings.hop_seconds * self.rate

    def spectra(self, reports: ContactReports) -> Spectrum:
        return self.transform(reports.steps, reports.cleaned.known)

    def blinks(self, reports: ContactReports) -> Array:
        return tallest_blinks(reports.cleaned.signal, self.rate)


class CoherenceFeatures(Features):
    """Each electrode's blink and log band powers, and then each pair's coherence in wider bands.

    With Xₐ the spectrum of electrode a, h its tallest blink, and sums over the bins of a band:

        blink      log(1 + (h / 40 µV)²)
        power      log Σ|Xₐ|²
        coherence  artanh(0.98 Re ΣXₐXᵦ* / √(Σ|Xₐ|² Σ|Xᵦ|²)), which is Fisher's z

    `low_hertz` gives the lower edge of each feature's band, and 0 for a blink.
    """

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        super().__init__(rate, electrodes, settings)
        self.power_bands, self.pair_bands = self.bands(POWER_EDGES_HZ), self.bands(PAIR_EDGES_HZ)
        bands = [*self.power_bands.values(), *self.pair_bands.values()]
        self._to_bands = np.column_stack(bands) * self.power_scale
        self.pairs = np.triu_indices(len(electrodes), 1)
        self._sides = [np.append(range(len(electrodes)), side) for side in self.pairs]  # own first
        low_hertz = {}
        for name in electrodes:
            low_hertz[f"{name} blink"] = 0
            for low, high in self.power_bands:
                low_hertz[f"{name} log power {low}-{high} Hz"] = low
        for a, b in zip(*self.pairs, strict=True):
            for low, high in self.pair_bands:
                low_hertz[f"{electrodes[a]}-{electrodes[b]} coherence {low}-{high} Hz"] = low
        self.names, self.low_hertz = tuple(low_hertz), np.array([*low_hertz.values()])

    def of(self, frames: Sequence[Frame], columns: list[int]) -> Array:
        spectra, (a, b), narrow = spectra_of(frames, columns), self._sides, len(self.power_bands)
        sums = (spectra.take(a, 1) * spectra.conj().take(b, 1)).real.copy() @ self._to_bands
        powers, cross = sums[:, : len(columns)] + FLOOR, sums[:, len(columns) :]
        coherences = cross / np.sqrt(powers.take(self.pairs[0], 1) * powers.take(self.pairs[1], 1))
        blinks = np.array([frame.blinks for frame in frames]).take(columns, 1) / BLINK_MICROVOLTS
        own = np.log(np.concatenate([1 + blinks[..., None] ** 2, powers[..., :narrow]], axis=2))
        pairs = np.arctanh(MAX_COHERENCE * coherences[..., narrow:])
        return np.concatenate([own.reshape(len(own), -1), pairs.reshape(len(own), -1)], axis=1)

    def resting_on(self, usable: Subset) -> Flags:
        own, (a, b) = np.array(usable), self.pairs
        pairs = own[a] & own[b]
        return np.append(own.repeat(1 + len(self.power_bands)), pairs.repeat(len(self.pair_bands)))

    def rows(self) -> tuple[list[int], list[int]]:
        """Return which rows of the prior an electrode has, and which a pair. Row 0 is the blink."""
        own, pair = [*pairwise(POWER_EDGES_HZ)], [*pairwise(PAIR_EDGES_HZ)]
        powers = [1 + own.index(band) for band in self.power_bands]
        return [0, *powers], [pair.index(band) for band in self.pair_bands]
