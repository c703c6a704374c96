"""One person's model of their mental tasks.

Fitting an SVM takes scikit-learn; running any of the classifiers takes only NumPy.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, pairwise

import msgspec
import numpy as np
from numpy.typing import NDArray

from coopbci.decoding.profile import BaseProfile
from coopbci.dsp.covariances import of_eigenvalues, tangent_vectors
from coopbci.dsp.spectra import MAINS_HALF_WIDTH_HZ, clean, frequencies, magnitudes
from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.settings.tasks import TaskSettings

MAX_LOST_SHARE = 0.15
MAX_COVARIANCE_CHANNELS = 16  # beyond this, channel pairs far outnumber any calibration's trials
TINY = 1e-12

Rows = list[list[float]]
Trials = Sequence[Sequence[Array]]
"""For each task, the measures of each of its trials."""

RIDGE = 0.1  # added to whitened covariances, which a narrow band leaves short of full rank
SPAN_SECONDS = 3.0  # a decision rests on about this many seconds' worth of windows
WITHIN_SPAN_WEIGHT = 0.2
FEATURES_PER_SPAN = 3.0  # with this many, half of the covariance is shrunk away


def mended(window: Array, rate: float, settings: TaskSettings) -> Array | None:
    """Return (length, channels) with hum out and losses bridged, or None if too much is lost."""
    signal, known, _ = clean(window.T, rate)
    if known is None:
        # The published spectrum has hum in it, and stays as it was published.
        return window if settings.features == "spectrum" else signal.T
    return signal.T if known.mean(axis=1).min() >= 1 - MAX_LOST_SHARE else None


def measure(windows: Array, rate: float, settings: TaskSettings) -> Array:
    """Turn (n, length, channels) in µV into the measures that `settings.features` names.

    Covariances are (n, bands, channels, channels). The others are (n, bands, values), with one
    band where the recipe has no use for more.
    """
    length, channels = windows.shape[1:]
    bands = _band_weights(length, rate, settings.bands)
    if settings.features == "covariance" and channels <= MAX_COVARIANCE_CHANNELS:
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


class TaskModel(msgspec.Struct, frozen=True):
    """Gives each task the score `weights · x + offset`, x being the standardised features.

    With `supports`, x is instead their RBF kernel. `whitening` is empty but for covariances.
    """

    whitening: list[Rows]
    mean: list[float]
    scale: list[float]
    supports: Rows
    weights: Rows
    offsets: list[float]


class TaskScorer:
    """A model made ready to run."""

    def __init__(self, model: TaskModel) -> None:
        self._whitening, self._mean, self._scale, self._supports, self._weights, self._offsets = (
            np.array(numbers, dtype=np.float64) for numbers in msgspec.structs.astuple(model)
        )

    def __call__(self, measures: Array) -> Array:
        """Turn the measures of n windows into (n, tasks) scores."""
        x = (_flat(measures, self._whitening) - self._mean) / self._scale
        if self._supports.size:
            x = _rbf(x, self._supports)
        return np.asarray(x @ self._weights.T + self._offsets)


def fit_model(trials: Trials, settings: TaskSettings) -> TaskModel:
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
    return TaskModel(*(x.tolist() for x in (whitening, mean, scale, supports, weights, offsets)))


def _flat(measures: Array, whitening: Array) -> Array:
    ridge = RIDGE if measures.shape[-1] > 1 else TINY
    vectors = tangent_vectors(measures, whitening, ridge) if whitening.size else measures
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


class TaskProfile(BaseProfile, frozen=True, kw_only=True, tag="tasks"):
    """One person's model of `tasks`, on the channels `used`.

    `gain` turns the model's scores into log probabilities. It is fitted on scores of unseen data,
    so it is near 0 where the tasks cannot be told apart. In the game, log odds above `threshold`
    for the second of two tasks mean focus.
    """

    tasks: tuple[str, ...]
    settings: TaskSettings
    used: tuple[str, ...]
    model: TaskModel
    gain: float
    threshold: float

    def __post_init__(self) -> None:
        """Run the model once, so that a damaged file is refused when it is opened."""
        if not (self.used and set(self.used) <= set(self.channels) and 8 <= self.rate <= 1e5):
            raise ValueError("its channels or its rate make no sense")
        silence = np.zeros((1, round(self.settings.window_seconds * self.rate), len(self.used)))
        try:
            with np.errstate(all="ignore"):
                scores = TaskScorer(self.model)(measure(silence, self.rate, self.settings))
        except (ValueError, IndexError):
            scores = np.empty(0)
        if scores.shape != (1, len(self.tasks)) or not np.isfinite(scores).all():
            raise ValueError("its model does not fit its channels and tasks")
