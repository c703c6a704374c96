"""The method of Kim (2018), as published: two features from each forehead electrode."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from coopbci.decoding.classifiers import Linear, fit_lda, fit_svm, pooled_covariance
from coopbci.decoding.focus.features import (
    WEBER,
    Features,
    Frame,
    FrameExtractor,
    Subset,
    spectra_of,
)
from coopbci.decoding.focus.method import Examples, Fitted, Method, Scorer, top_up_shifts
from coopbci.decoding.focus.profile import Profile, Statistics, triangle, vector
from coopbci.dsp.contact import ContactReports
from coopbci.eeg import Array, Spectrum
from coopbci.settings.decoder import DecoderSettings

FOREHEAD_PAIRS = (("AF7", "AF8"), ("FP1", "FP2"))  # the 2014 Muse's own software says FP1, FP2
DIP_DECIBELS = -50.0
COMB_BAND_HZ = (4, 45)  # clear of blinks and of mains


def comb_dips(magnitudes: Array, hertz: Array) -> NDArray[np.int64]:
    """Count for each of (..., bins) the dips that lie 50 dB below the highest peak.

    A repeated piece of signal has energy only at multiples of its rate, and a dip between each
    two. The thesis gives no reference for its decibels; the peak makes the rule free of gain.
    """
    band = magnitudes[..., (hertz >= COMB_BAND_HZ[0]) & (hertz <= COMB_BAND_HZ[1])]
    low = band < band.max(axis=-1, keepdims=True, initial=0) * 10 ** (DIP_DECIBELS / 20)
    return np.asarray((low[..., 1:] & ~low[..., :-1]).sum(axis=-1))


class CombExtractor(FrameExtractor):
    """Trusts every window that does not show the comb of a repeated piece of signal."""

    def usable(self, reports: ContactReports, spectra: Spectrum) -> list[Subset]:
        combed = comb_dips(np.abs(spectra), self.hertz) > self.settings.comb_dips
        return list(map(tuple, (~combed & (reports.noise >= 1e-6)).tolist()))


class ThesisFeatures(Features):
    """The sum of the DFT magnitudes in gamma, and the Weber contrast, for each electrode."""

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        super().__init__(rate, electrodes, settings)
        kinds = ("summed gamma", WEBER)
        self.names = tuple(f"{electrode} {kind}" for electrode in electrodes for kind in kinds)

    def of(self, frames: Sequence[Frame], columns: list[int]) -> Array:
        magnitudes = np.abs(spectra_of(frames, columns))
        table = np.stack([magnitudes @ self.gamma, self.weber(magnitudes)], axis=-1)
        return table.reshape(len(frames), -1)


class ThesisScorer(Scorer):
    """The classifier's output for the newest window, with no memory."""

    def __init__(self, profile: Profile, features: Features) -> None:
        self._used, self._features = profile.columns(), features
        self._weights = np.array(profile.classifier.weights)
        self._offset = profile.classifier.offset

    def scores(self, frames: Sequence[Frame], cued_focus: bool | None) -> Iterator[float | None]:
        scores = np.vecdot(self._features.of(frames, self._used), self._weights) + self._offset
        for frame, score in zip(frames, scores.tolist(), strict=True):
            yield score if all(frame.usable_at(self._used)) else None


class Thesis(Method):
    revision = 1
    rejects_artifacts = False
    fitted_share = 5 / 8  # it fits on five minutes and tests on the next three

    def electrodes(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        for pair in FOREHEAD_PAIRS:
            found = tuple(name for name in channels if name.upper() in pair)
            if len(found) == len(pair):
                return found
        return channels

    def extractor(self, rate: float, channels: int) -> FrameExtractor:
        return CombExtractor(rate, channels, self.settings)

    def features(self, rate: float, electrodes: tuple[str, ...]) -> Features:
        return ThesisFeatures(rate, electrodes, self.settings)

    def fit(self, examples: Examples, features: Features) -> Fitted:
        """Fit on standardised features, so that the SVM's norm treats them all alike."""
        both = np.vstack(examples[:2])
        mean, scale = both.mean(axis=0), both.std(axis=0) + 1e-6
        relax, focus = (examples.relax - mean) / scale, (examples.focus - mean) / scale
        lda, svm = (
            Linear.of(model.weights / scale, float(model.score(-mean / scale)))
            for model in (fit_lda(relax, focus), fit_svm(relax, focus, self.settings.slack_cost))
        )
        means = np.array([table.mean(axis=0) for table in examples[:2]])
        scatter = pooled_covariance(examples.relax, examples.focus)
        ridge = np.diag(1e-6 * scale**2 + 1e-12 * scale.max() ** 2)  # keeps the sum invertible
        statistics = Statistics(
            relax=vector(means[0]),
            focus=vector(means[1]),
            lowest=vector(both.min(axis=0)),
            highest=vector(both.max(axis=0)),
            expected=(0.0,) * len(mean),
            scatter=triangle(scatter),
            drift=triangle(ridge),
            noise=vector(examples.noise),
        )
        return Fitted(lda, svm, statistics)

    def top_up(self, profile: Profile, examples: Examples) -> Profile:
        """The weights stay, and the threshold moves with the features."""
        old, shifts = profile.statistics, top_up_shifts(profile, examples)
        relax, focus = map(vector, np.array([old.relax, old.focus]) + shifts)
        statistics = replace(old, relax=relax, focus=focus, noise=vector(examples.noise))
        shift = shifts.mean(axis=0)
        lda, svm = (
            replace(model, offset=model.offset - float(shift @ model.weights))
            for model in (profile.lda, profile.svm)
        )
        return replace(profile, lda=lda, svm=svm, statistics=statistics)

    def scorer(self, profile: Profile) -> ThesisScorer:
        return ThesisScorer(profile, self.features(profile.rate, profile.used))


METHOD = Thesis
