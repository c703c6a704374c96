"""The classifiers. Fitting an SVM takes scikit-learn; running any of them takes only NumPy."""

from collections.abc import Sequence
from itertools import combinations

import msgspec
import numpy as np
from numpy.typing import NDArray

from coopbci.decoding.tasks.features import TINY, tangent_vectors, whitener
from coopbci.eeg import Array
from coopbci.settings.tasks import TaskSettings

Matrix = list[list[float]]
Trials = Sequence[Sequence[Array]]
"""For each task, the measures of each of its trials."""

SPAN_SECONDS = 3.0  # a decision rests on about this many seconds' worth of windows
WITHIN_SPAN_WEIGHT = 0.2
FEATURES_PER_SPAN = 3.0  # with this many, half of the covariance is shrunk away


class Model(msgspec.Struct, frozen=True):
    """Gives each task the score `weights · x + offset`, x being the standardised features.

    With `supports`, x is instead their RBF kernel. `whitening` is empty but for covariances.
    """

    whitening: list[Matrix]
    mean: list[float]
    scale: list[float]
    supports: Matrix
    weights: Matrix
    offsets: list[float]


class Scorer:
    """A model made ready to run."""

    def __init__(self, model: Model) -> None:
        self._whitening, self._mean, self._scale, self._supports, self._weights, self._offsets = (
            np.array(numbers, dtype=np.float64) for numbers in msgspec.structs.astuple(model)
        )

    def __call__(self, measures: Array) -> Array:
        """Turn the measures of n windows into (n, tasks) scores."""
        x = (_flat(measures, self._whitening) - self._mean) / self._scale
        if self._supports.size:
            x = _rbf(x, self._supports)
        return np.asarray(x @ self._weights.T + self._offsets)


def fit_model(trials: Trials, settings: TaskSettings) -> Model:
    """Fit a classifier that takes all tasks to be equally likely, however many trials each has."""
    measures = np.concatenate([trial for task in trials for trial in task])
    whitening = whitener(measures) if measures.ndim == 4 else np.empty(0)
    table = _flat(measures, whitening)
    mean, scale = table.mean(axis=0), table.std(axis=0) + TINY
    table = (table - mean) / scale
    lengths = [len(trial) for task in trials for trial in task]
    labels = np.repeat(np.arange(len(trials)), [sum(map(len, task)) for task in trials])
    supports = np.empty(0)
    if settings.classifier == "lda":
        longest = SPAN_SECONDS / settings.hop_seconds
        spans = [
            span
            for rows in np.split(np.arange(len(table)), np.cumsum(lengths)[:-1])
            for span in np.array_split(rows, max(1, round(len(rows) / longest)))
        ]
        weights, offsets = _fit_lda(
            [table[span] for span in spans], labels[[span[0] for span in spans]], measures.shape[1]
        )
    else:
        supports, weights, offsets = _fit_svm(table, labels, settings.classifier == "rbf-svm")
    return Model(*(x.tolist() for x in (whitening, mean, scale, supports, weights, offsets)))


def _flat(measures: Array, whitening: Array) -> Array:
    vectors = tangent_vectors(measures, whitening) if whitening.size else measures
    return vectors.reshape(len(vectors), -1)


def _rbf(x: Array, supports: Array) -> Array:
    distances = (x**2).sum(axis=1)[:, None] + (supports**2).sum(axis=1) - 2 * x @ supports.T
    return np.asarray(np.exp(-distances / x.shape[1]))


def _fit_lda(spans: Sequence[Array], labels: NDArray[np.int_], bands: int) -> tuple[Array, Array]:
    """Shrinkage LDA on the means of spans of windows.

    Decisions add up several windows, so the noise that matters is what survives averaging. The
    fewer the spans, the less the correlations are trusted, and those between bands least.
    """
    means = np.array([span.mean(axis=0) for span in spans])
    centres = np.array([means[labels == task].mean(axis=0) for task in np.unique(labels)])
    between = means - centres[labels]
    within = np.concatenate([span - span.mean(axis=0) for span in spans])
    noise = between.T @ between / len(between) + WITHIN_SPAN_WEIGHT * within.T @ within / len(
        within
    )
    count = len(noise)
    trust = 1 - count / (count + FEATURES_PER_SPAN * len(spans))
    band = np.arange(count) * bands // count
    kept = np.where(band[:, None] == band, trust, trust**2)
    np.fill_diagonal(kept, 1)
    weights = np.linalg.solve(noise * kept + 1e-6 * np.eye(count), centres.T).T
    return weights, -0.5 * (weights * centres).sum(axis=1)


def _fit_svm(table: Array, labels: NDArray[np.int_], rbf: bool) -> tuple[Array, Array, Array]:
    """A soft-margin SVM (C = 1) for each pair of tasks. A task scores the sum of its margins."""
    from sklearn.svm import SVC

    tasks = np.unique(labels)
    duals, offsets = np.zeros((len(tasks), len(table))), np.zeros(len(tasks))
    for pair in combinations(tasks, 2):
        rows = np.flatnonzero(np.isin(labels, pair))
        svm = SVC(kernel="rbf" if rbf else "linear", gamma="auto", class_weight="balanced")
        svm.fit(table[rows], labels[rows])
        for task, sign in zip(pair, (-1, 1), strict=True):
            duals[task, rows[svm.support_]] += sign * svm.dual_coef_[0]
            offsets[task] += sign * svm.intercept_[0]
    if not rbf:
        return np.empty(0), duals @ table, offsets
    used = duals.any(axis=0)
    return table[used], duals[:, used], offsets
