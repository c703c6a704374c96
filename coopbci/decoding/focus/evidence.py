"""Plays the profiles that release 1.0 made with the preset `evidence`. None is made any more.

Their weights belong to other features than those of `adaptive`, so they cannot be migrated.
"""

import re
from collections.abc import Sequence

import numpy as np

from coopbci.decoding.focus.adaptive import Adaptive
from coopbci.decoding.focus.features import (
    FLOOR,
    WEBER,
    Features,
    Frame,
    FrameExtractor,
    Subset,
    spectra_of,
)
from coopbci.decoding.focus.method import Examples
from coopbci.decoding.focus.profile import Profile
from coopbci.eeg import Array, Flags
from coopbci.settings.decoder import DecoderSettings

EDGES_HZ = (1, 5, 7, 9, 11, 13, 17, 25, 35, 47, 70, 90, 111)


class EvidenceFeatures(Features):
    """The log power of narrow bands and of gamma, and the Weber contrast, for each electrode.

    The same bands follow for the difference across the head, relative to the power on either side.
    """

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        super().__init__(rate, electrodes, settings)
        bands = self.bands(EDGES_HZ)
        gamma = self.gamma * self.clear if (self.gamma * self.clear).any() else self.gamma
        self._to_power = np.column_stack([*bands.values(), gamma]) * self.power_scale
        self._pair, self._bands = _mirror_pair(electrodes), len(bands)
        kinds = [*(f"log power {low}-{high} Hz" for low, high in bands), "log gamma power", WEBER]
        self.names = tuple(f"{electrode} {kind}" for electrode in electrodes for kind in kinds)
        if self._pair:
            across = "-".join(electrodes[side] for side in self._pair)
            self.names += tuple(f"{across} log relative power {a}-{b} Hz" for a, b in bands)

    def of(self, frames: Sequence[Frame], columns: list[int]) -> Array:
        spectra = spectra_of(frames, columns)
        levels = np.log(np.abs(spectra) ** 2 @ self._to_power + FLOOR)
        own = np.dstack([levels, self.weber(np.abs(spectra))]).reshape(len(frames), -1)
        if not self._pair:
            return own
        left, right = self._pair
        difference = spectra[:, [left]] - spectra[:, [right]]
        across = np.log(np.abs(difference) ** 2 @ self._to_power + FLOOR)
        relative = across[:, 0] - (levels[:, left] + levels[:, right]) / 2
        return np.hstack([own, relative[:, : self._bands]])

    def resting_on(self, usable: Subset) -> Flags:
        own = np.repeat(usable, self._bands + 2)
        if not self._pair:
            return own
        return np.append(own, np.full(self._bands, all(usable[side] for side in self._pair)))


def _mirror_pair(electrodes: tuple[str, ...]) -> tuple[int, int] | None:
    """Find the first left and right electrode at one site off the forehead, as TP9 and TP10."""
    names = [name.upper() for name in electrodes]
    for left, name in enumerate(names):
        site = re.fullmatch(r"(F|FT|FC|T|C|TP|CP|P|PO|O)([13579])", name)
        if site and (mirror := f"{site[1]}{int(site[2]) + 1}") in names:
            return left, names.index(mirror)
    return None


class Evidence(Adaptive):
    def extractor(self, rate: float, channels: int) -> FrameExtractor:
        return FrameExtractor(rate, channels, self.settings)

    def features(self, rate: float, electrodes: tuple[str, ...]) -> Features:
        return EvidenceFeatures(rate, electrodes, self.settings)

    def margin(self, examples: Examples, features: Features, saved: Profile | None) -> None:
        """Its weights are not in standard deviations, so a top-up is judged by its error."""


METHOD = Evidence
