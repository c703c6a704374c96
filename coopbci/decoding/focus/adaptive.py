"""The method `adaptive`: a discriminant that starts from what is usual, and follows the person.

Half a minute cannot fix dozens of weights, so the fit leans on a prior that was learnt from many
people. The prior says how features vary, and not in which direction the states differ.
"""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from coopbci.decoding.classifiers import Linear, fit_squared_svm
from coopbci.decoding.focus.features import (
    FLOOR,
    Features,
    Frame,
    FrameExtractor,
    Subset,
)
from coopbci.decoding.focus.method import (
    ClenchGuard,
    Examples,
    Fitted,
    Method,
    Scorer,
    contrast_of,
    moved_statistics,
)
from coopbci.decoding.focus.profile import Carrier, Profile, Statistics, triangle, vector
from coopbci.decoding.focus.tracking import StateFilter, TrackedDiscriminant, fisher_weights
from coopbci.dsp.contact import CONTEXT_SECONDS, RECENT_SECONDS, ContactReports, tallest_blinks
from coopbci.dsp.spectra import in_band, taper_of
from coopbci.eeg import Array, Flags, Spectrum
from coopbci.settings.calibration import SHORT_TOP_UP
from coopbci.settings.decoder import DecoderSettings

Tables = Mapping[str, list[list[float]]]
"""A covariance within an electrode (`own`), between electrodes (`shared`), and within a `pair`."""

# Saved profiles and the prior depend on these.
POWER_EDGES_HZ = (1, 3, 5, 7, 9, 11, 13, 17, 25, 35, 47, 70, 111)
PAIR_EDGES_HZ = (1, 7, 13, 25, 47, 111)
BLINK_MICROVOLTS = 40.0

PRIOR_SECONDS = 22.0  # what the usual scatter is worth, in seconds of calibration
RIDGE = 0.03
DRIFT_IN_CHANGE, SCATTER_IN_CHANGE = 1.4, 0.05  # by which the measured change of state errs
CLIPPED_DEVIATIONS = 4.0  # beyond the two means
MAX_LOG_ODDS = 12.0
QUARTERS, MIN_JUDGED_WINDOWS = 4, 12
TOP_UP_DOUBT = 0.75  # standard deviations, taken off a margin that rests on one block of each state
UNFAMILIAR_DEVIATIONS = 1.5  # the RMS over the features of their distance from calibration
UNFAMILIAR_SECONDS = 15.0
CARRIERS_HZ: dict[Carrier, tuple[int, int]] = {
    "eyes": (0, 7),
    "alpha": (7, 13),
    "muscle": (25, 111),
}


@cache
def prior() -> Mapping[str, Tables]:
    """Return the usual `scatter` in a state, `change` between states, and `drift` of 15 s.

    `benchmarks/prior.py` learns it from public recordings.
    """
    tables: Mapping[str, Tables] = json.loads(
        (resources.files(__package__) / "prior.json").read_bytes()
    )
    return tables


class StepExtractor(FrameExtractor):
    """Takes the spectrum of the steps between samples, in which slow waves leak far less.

    Bin 0, which centring leaves empty, holds the height of the tallest blink.
    """

    def spans(self) -> tuple[int, float]:
        # The taper gives the older part of a window little weight, and hops are of the exact time.
        return round(RECENT_SECONDS * self.rate), self.settings.hop_seconds * self.rate

    def spectra(self, reports: ContactReports) -> Spectrum:
        spectra = self.transform(reports.steps, reports.cleaned.known)
        spectra[..., 0] = tallest_blinks(reports.cleaned.signal, self.rate)
        return spectra


class CoherenceFeatures(Features):
    """Each electrode's blink and log band powers, and then each pair's coherence in wider bands.

    `rows` says which rows of the prior's tables the electrodes' features are, and which the pairs'.
    `low_hertz` gives the lower edge of each feature's band.
    """

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        super().__init__(rate, electrodes, settings)
        # Hum that starts or swells spreads over the taper's main lobe, two bins to either side.
        clear = in_band(self.hertz, (0, np.inf), mains_margin=2.02 * rate / self.length)
        scale = 2 / self.length / (taper_of(settings.taper, self.length) ** 2).sum()
        own, pair = (list(pairwise(edges)) for edges in (POWER_EDGES_HZ, PAIR_EDGES_HZ))
        masks = [
            np.array([clear & (self.hertz >= low) & (self.hertz < high) for low, high in bands])
            for bands in (own, pair)
        ]
        kept = [np.flatnonzero(mask.any(axis=1)) for mask in masks]  # a low rate lacks the top
        blink = (self.hertz == 0) / BLINK_MICROVOLTS**2
        bands = np.vstack([blink, *(m[k] * scale for m, k in zip(masks, kept, strict=True))])
        self._to_bands = bands.T.repeat(2, axis=0)  # for real and imaginary parts side by side
        self.rows = np.append(0, kept[0] + 1), kept[1]
        self.pairs = np.triu_indices(len(electrodes), 1)
        # Each electrode is multiplied with itself, and then each pair with each other.
        count, wide = len(electrodes), len(self.rows[0])
        self._factors = [np.append(np.arange(count), side) for side in self.pairs]
        cells = np.arange(len(self._factors[0]) * len(bands)).reshape(-1, len(bands))
        self._own, self._cross = cells[:count, :wide].ravel(), cells[count:, wide:].ravel()
        self._sides = [cells[side, wide:].ravel() for side in self.pairs]
        self._floors = np.zeros(cells.shape)
        self._floors[:count] = 1, *[FLOOR] * (len(bands) - 1)
        kinds = [
            ("blink", 0),
            *(("log power {}-{} Hz".format(*own[i]), own[i][0]) for i in kept[0]),
        ]
        named = [(f"{electrode} {kind}", low) for electrode in electrodes for kind, low in kinds]
        named += [
            ("{}-{} coherence {}-{} Hz".format(electrodes[a], electrodes[b], *pair[i]), pair[i][0])
            for a, b in zip(*self.pairs, strict=True)
            for i in kept[1]
        ]
        self.names = tuple(name for name, _ in named)
        self.low_hertz = np.array([low for _, low in named])

    def of(self, spectrum: Spectrum) -> Array:
        parts, (first, second) = np.ascontiguousarray(spectrum).view(np.float64), self._factors
        table = (parts.take(first, -2) * parts.take(second, -2)) @ self._to_bands + self._floors
        cells = table.reshape(*table.shape[:-2], self._floors.size)
        both = cells.take(self._sides[0], -1) * cells.take(self._sides[1], -1)
        coherence = np.arctanh(0.98 * cells.take(self._cross, -1) / np.sqrt(both))  # Fisher's z
        return np.concatenate([np.log(cells.take(self._own, -1)), coherence], axis=-1)

    def resting_on(self, usable: Subset) -> Flags:
        sound = np.array(usable)
        both = sound[self.pairs[0]] & sound[self.pairs[1]]
        return np.append(np.repeat(sound, len(self.rows[0])), np.repeat(both, len(self.rows[1])))

    def spread(self, tables: Tables) -> Array:
        """Return the (features, features) covariance that the tables give for these electrodes."""
        own, shared = (np.array(tables[k])[np.ix_(*[self.rows[0]] * 2)] for k in ("own", "shared"))
        pair, count = np.array(tables["pair"])[np.ix_(*[self.rows[1]] * 2)], len(self.electrodes)
        full, powers = np.zeros((len(self.names),) * 2), count * len(own)
        full[:powers, :powers] = np.kron(np.eye(count), own) + np.kron(
            np.ones((count, count)), shared
        )
        full[powers:, powers:] = np.kron(np.eye(len(self.pairs[0])), pair)
        return full


class AdaptiveScorer(Scorer):
    """The log odds of focus, given all windows so far."""

    def __init__(self, profile: Profile, features: Features) -> None:
        stats = profile.statistics
        self._settings, self._features = profile.settings, features
        self._rows, self._guard = np.array(profile.columns()), ClenchGuard(profile)
        self._lowest, self._highest = np.array([stats.lowest, stats.highest])
        self._discriminant = TrackedDiscriminant(profile, features, PRIOR_SECONDS)
        self._filter = StateFilter(profile)
        self._means = np.array(stats.relax), np.array(stats.focus)
        self._precisions = 1 / stats.covariance().diagonal() / len(stats.relax)
        self._usable: Subset = (True,) * len(profile.used)  # in the last window that counted
        self._offset = np.zeros(len(stats.relax))  # from calibration, over the last seconds
        self.rest()

    @property
    def unfamiliar(self) -> bool:
        return float(self._precisions.dot(self._offset * self._offset)) > UNFAMILIAR_DEVIATIONS**2

    def rest(self) -> None:
        self.score = -MAX_LOG_ODDS / 2
        self._filter.rest()

    def measured(self, frames: Sequence[Frame]) -> list[Frame]:
        spectra = np.array([frame.spectrum for frame in frames]).take(self._rows, axis=1)
        table = self._features.of(spectra)
        return [Frame._make((*frame[:-1], row)) for frame, row in zip(frames, table, strict=True)]

    def work_ahead(self) -> None:
        self._discriminant.work_ahead(self._usable)

    def update(self, frame: Frame, cued_focus: bool | None) -> bool:
        if frame.features is None:
            return self.update(self.measured([frame])[0], cued_focus)
        if not any(usable := self._guard.usable(frame)):
            return False
        features = np.minimum(np.maximum(frame.features, self._lowest), self._highest)
        self._usable = usable
        before, focus = self._filter.update(*self._discriminant.score(features, usable))
        odds = math.log(max(focus, 1e-12) / max(1 - focus, 1e-12))
        self.score = min(max(odds, -MAX_LOG_ODDS), MAX_LOG_ODDS)
        if self._settings.adapt_to_cues and cued_focus is not None:
            self._discriminant.learn(features, usable, float(cued_focus))
        elif self._settings.track_drift:
            self._discriminant.learn(features, usable, before)
        if all(usable):
            offset = features - self._means[int(focus > 0.5)]
            self._offset += (offset - self._offset) * (
                self._settings.hop_seconds / UNFAMILIAR_SECONDS
            )
        return True


class Adaptive(Method):
    revision = 1
    top_up_plan = SHORT_TOP_UP

    def prepare(self) -> None:
        prior()

    def extractor(self, rate: float, channels: int) -> FrameExtractor:
        return StepExtractor(rate, channels, self.settings)

    def features(self, rate: float, electrodes: tuple[str, ...]) -> CoherenceFeatures:
        return CoherenceFeatures(rate, electrodes, self.settings)

    def fit(self, examples: Examples, features: Features) -> Fitted:
        means, scatter = self._model(examples.relax, examples.focus, features)
        whiten = np.linalg.inv(np.linalg.cholesky(scatter)).T
        relax, focus = ((table - means.mean(axis=0)) @ whiten for table in examples[:2])
        margin = whiten @ fit_squared_svm(relax, focus, self.settings.slack_cost)
        reach = CLIPPED_DEVIATIONS * np.sqrt(scatter.diagonal())
        statistics = Statistics(
            relax=vector(means[0]),
            focus=vector(means[1]),
            lowest=vector(means.min(axis=0) - reach),
            highest=vector(means.max(axis=0) + reach),
            expected=(0.0,) * len(reach),
            scatter=triangle(scatter),
            drift=(),
            noise=vector(examples.noise),
            seconds=(len(relax) + len(focus)) * self.settings.hop_seconds,
        )
        contrasts = means[1] - means[0], scatter @ margin
        lda, svm = (_linear(contrast, means, scatter) for contrast in contrasts)
        return Fitted(lda, svm, statistics)

    def top_up(self, profile: Profile, examples: Examples) -> Profile:
        old = profile.statistics
        new, shift, change = moved_statistics(profile, examples, clipped=False)
        new = replace(new, lowest=vector(shift + old.lowest), highest=vector(shift + old.highest))
        means, scatter = (new.relax, new.focus), new.covariance()
        lda, svm = (
            _linear(contrast_of(m, old) + change, means, scatter)
            for m in (profile.lda, profile.svm)
        )
        return replace(profile, lda=lda, svm=svm, statistics=new)

    def scorer(self, profile: Profile) -> Scorer:
        return AdaptiveScorer(profile, self.features(profile.rate, profile.used))

    def margin(self, examples: Examples, features: Features, saved: Profile | None) -> float | None:
        """Return the gap from the least relaxed quarter of relax to the least focused of focus.

        A model that has seen the quarter flatters it, and one that lacks it is too harsh after so
        short a calibration. So this is the mean of the two.
        """
        states = examples[:2]
        if saved:  # whose weights have seen none of these examples
            relax, focus = (float(saved.lda.score(table).mean()) for table in states)
            return focus - relax - TOP_UP_DOUBT
        if min(map(len, states)) < MIN_JUDGED_WINDOWS:
            return None
        settings = self.settings
        guard = math.ceil(max(settings.window_seconds, CONTEXT_SECONDS) / settings.hop_seconds) - 1

        def fitted(relax: Array, focus: Array) -> Linear:
            means, scatter = self._model(relax, focus, features)
            return _linear(means[1] - means[0], means, scatter)

        whole, levels = fitted(*states), []
        for quarter in range(QUARTERS):
            cuts = [
                (t, quarter * len(t) // QUARTERS, (quarter + 1) * len(t) // QUARTERS)
                for t in states
            ]
            relax_rest, focus_rest = (
                np.vstack([t[: max(a - guard, 0)], t[b + guard :]]) for t, a, b in cuts
            )
            if min(len(relax_rest), len(focus_rest)) < 2:
                return None
            models = fitted(relax_rest, focus_rest), whole
            levels.append([[model.score(t[a:b]).mean() for t, a, b in cuts] for model in models])
        return float(np.mean(np.min(levels, axis=0)[:, 1] - np.max(levels, axis=0)[:, 0]))

    def carrier(self, profile: Profile) -> Carrier | None:
        stats, hertz = profile.statistics, self.features(profile.rate, profile.used).low_hertz
        parts = np.subtract(stats.focus, stats.relax) * profile.classifier.weights
        shares = {
            name: parts[(hertz >= lo) & (hertz < hi)].sum()
            for name, (lo, hi) in CARRIERS_HZ.items()
        }
        return max(shares, key=shares.__getitem__)

    def _model(self, relax: Array, focus: Array, features: Features) -> tuple[Array, Array]:
        """Return the (2, features) means, less what may be drift or chance, and the scatter."""
        assert isinstance(features, CoherenceFeatures)
        usual, change, drift = (features.spread(prior()[k]) for k in ("scatter", "change", "drift"))
        share = PRIOR_SECONDS / (
            PRIOR_SECONDS + (len(relax) + len(focus)) * self.settings.hop_seconds
        )
        own = (np.cov(relax.T) + np.cov(focus.T)) / 2
        scatter = ((1 - share) * own + share * usual + RIDGE * np.eye(len(usual))).round(6)
        low, high = relax.mean(axis=0), focus.mean(axis=0)
        measured = change + DRIFT_IN_CHANGE * drift + SCATTER_IN_CHANGE * scatter
        lasting = change @ np.linalg.solve(measured, high - low)
        return (low + high) / 2 + np.outer([-0.5, 0.5], lasting), scatter


def _linear(contrast: Array, means: ArrayLike, scatter: Array) -> Linear:
    """Return the discriminant that is 0 midway between the (2, features) `means`."""
    weights = fisher_weights(contrast, scatter)
    return Linear.of(weights, -float(weights @ np.asarray(means).mean(axis=0)))


METHOD = Adaptive
