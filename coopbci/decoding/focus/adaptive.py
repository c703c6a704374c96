"""The method `adaptive`: a discriminant that starts from what is usual, and follows the person.

Half a minute cannot fix dozens of weights, so the fit leans on a prior that was learnt from many
people. The prior says how features vary, and not in which direction the states differ.
docs/decoding.md gives the method on one page.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from msgspec.structs import replace

from coopbci.decoding.classifiers import Linear, fit_squared_svm
from coopbci.decoding.focus import prior
from coopbci.decoding.focus.bands import CoherenceFeatures, StepExtractor
from coopbci.decoding.focus.features import Features, Frame, FrameExtractor
from coopbci.decoding.focus.learning import MAX_LOG_ODDS, Learner
from coopbci.decoding.focus.method import (
    ClenchGuard,
    Examples,
    Fitted,
    Method,
    Scorer,
    top_up_shifts,
)
from coopbci.decoding.focus.profile import Carrier, Profile, Statistics, square, triangle, vector
from coopbci.dsp.contact import CONTEXT_SECONDS
from coopbci.eeg import Array
from coopbci.settings.calibration import SHORT_TOP_UP

PRIOR_SECONDS = 22.0  # what the usual scatter is worth, in seconds of calibration
RIDGE = 0.03
DRIFT_IN_CHANGE, SCATTER_IN_CHANGE = 2.0, 0.1  # by which the measured change of state errs
CLIPPED_DEVIATIONS = 6.0  # beyond the two means
QUARTERS, MIN_JUDGED_WINDOWS = 4, 12
TOP_UP_DOUBT = 0.75  # standard deviations, taken off a margin that rests on one block of each state
CARRIERS_HZ: dict[Carrier, tuple[int, int]] = {
    "eyes": (0, 7),
    "alpha": (7, 13),
    "muscle": (25, 111),
}


class AdaptiveScorer(Scorer):
    """The log odds of focus, given all windows so far."""

    resting_score = -MAX_LOG_ODDS / 2

    def __init__(self, profile: Profile, features: Features) -> None:
        stats = profile.statistics
        self._profile, self._features, self._used = profile, features, profile.columns()
        self._guard = ClenchGuard(profile)
        self._lowest, self._highest = np.array([stats.lowest, stats.highest])
        middle = np.add(stats.relax, stats.focus) / 2
        self._means = middle + np.outer([-0.5, 0.5], _contrast_of(profile.classifier, stats))
        # A stored allowance for drift steers the weights, and must not dull the evidence too.
        weights, covariance = np.array(profile.classifier.weights), stats.covariance()
        if stats.drift and weights.any():
            covariance *= (weights @ square(stats.scatter) @ weights) / (
                weights @ covariance @ weights
            )
        means, covariances = [self._means], [covariance]
        if isinstance(features, CoherenceFeatures):
            noisy, added = prior.muscle(self._means, features)
            means.append(noisy)
            covariances.append(covariance + added)
        self._learner = Learner(
            np.array(means),
            covariances,
            features.resting_on,
            profile.settings,
            calibration_seconds=stats.seconds,
        )
        self.rest()

    def rest(self) -> None:
        self._learner.rest()

    def scores(self, frames: Sequence[Frame], cued_focus: bool | None) -> Iterator[float | None]:
        table = self._features.of(frames, self._used)
        table = np.minimum(np.maximum(table, self._lowest), self._highest)
        for usable, run in groupby(map(self._guard.usable, frames)):
            count = len(list(run))
            yield from self._learner.decide(table[:count], usable, cued_focus)
            table = table[count:]

    def learnt(self) -> Profile | None:
        means = self._learner.learnt()
        return None if means is None else _moved(self._profile, means - self._means)


class Adaptive(Method):
    revision = 2
    top_up_plan = SHORT_TOP_UP

    def prepare(self) -> None:
        prior.tables()

    def extractor(self, rate: float, channels: int) -> FrameExtractor:
        return StepExtractor(rate, channels, self.settings)

    def features(self, rate: float, electrodes: tuple[str, ...]) -> Features:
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
            noise=vector(examples.noise),
            seconds=(len(relax) + len(focus)) * self.settings.hop_seconds,
        )
        contrasts = means[1] - means[0], scatter @ margin
        lda, svm = (_fisher(contrast, means, scatter) for contrast in contrasts)
        return Fitted(lda, svm, statistics)

    def top_up(self, profile: Profile, examples: Examples) -> Profile:
        moved = _moved(profile, top_up_shifts(profile, examples))
        return replace(moved, statistics=replace(moved.statistics, noise=vector(examples.noise)))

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
            return _fisher(means[1] - means[0], means, scatter)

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
        stats = profile.statistics
        hertz = CoherenceFeatures(profile.rate, profile.used, self.settings).low_hertz
        parts = np.subtract(stats.focus, stats.relax) * profile.classifier.weights
        shares = {
            name: parts[(hertz >= lo) & (hertz < hi)].sum()
            for name, (lo, hi) in CARRIERS_HZ.items()
        }
        return max(shares, key=shares.__getitem__)

    def _model(self, relax: Array, focus: Array, features: Features) -> tuple[Array, Array]:
        """Return the (2, features) means, less what may be drift or chance, and the scatter Σ.

        Σ is the person's own covariance, shrunk towards the usual one (Friedman 1989). With C and
        D the usual covariances of change and of drift, the change Δ that was measured becomes its
        posterior mean, C (C + 2 D + 0.1 Σ)⁻¹ Δ.
        """
        assert isinstance(features, CoherenceFeatures)
        usual, change, drift = (prior.usual(k, features) for k in ("scatter", "change", "drift"))
        seconds = (len(relax) + len(focus)) * self.settings.hop_seconds
        share = PRIOR_SECONDS / (PRIOR_SECONDS + seconds)
        own = (np.cov(relax.T) + np.cov(focus.T)) / 2
        scatter = ((1 - share) * own + share * usual + RIDGE * np.eye(len(usual))).round(6)
        low, high = relax.mean(axis=0), focus.mean(axis=0)
        measured = change + DRIFT_IN_CHANGE * drift + SCATTER_IN_CHANGE * scatter
        lasting = change @ np.linalg.solve(measured, high - low)
        return (low + high) / 2 + np.outer([-0.5, 0.5], lasting), scatter


def _fisher(contrast: Array, means: Array, scatter: Array) -> Linear:
    """Return the discriminant Σ⁻¹Δ, in standard deviations from midway between the `means`."""
    weights = np.asarray(np.linalg.solve(scatter, contrast))
    weights /= math.sqrt(max(float(weights @ contrast), 1e-12))
    return Linear.of(weights, -float(weights @ means.mean(axis=0)))


def _contrast_of(model: Linear, statistics: Statistics) -> Array:
    """Return the Δ for which Fisher's rule gives the direction of `model`, which may be an SVM."""
    covariance = statistics.covariance()
    change = np.subtract(statistics.focus, statistics.relax) + statistics.expected
    contrast = covariance @ model.weights
    wanted = float(change @ np.linalg.solve(covariance, change))
    return np.asarray(contrast * np.sqrt(wanted / max(float(contrast @ model.weights), 1e-18)))


def _moved(profile: Profile, shifts: Array) -> Profile:
    """Return `profile` with its means moved by (2, features), and its weights to match."""
    old, common = profile.statistics, shifts.mean(axis=0)
    means = np.array([old.relax, old.focus]) + shifts
    statistics = replace(
        old,
        relax=vector(means[0]),
        focus=vector(means[1]),
        lowest=vector(common + old.lowest),
        highest=vector(common + old.highest),
    )

    def follow(model: Linear) -> Linear:
        new = _fisher(_contrast_of(model, old) + shifts[1] - shifts[0], means, old.covariance())
        return replace(model, weights=new.weights, offset=new.offset)

    return replace(profile, lda=follow(profile.lda), svm=follow(profile.svm), statistics=statistics)


METHOD = Adaptive
