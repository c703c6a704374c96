"""Somebody else's scikit-learn classifier, kept as the windows that it is fitted on.

A fitted classifier can be stored only by pickling it, and opening a pickle runs whatever code it
names. So a profile holds the training windows, and the classifier is fitted again where it runs.
"""

import contextlib
import copy
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np

from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.system import plugins

STORED_TYPE = np.dtype("<f4")
SEED = 0
OUTPUTS = ("predict_proba", "decision_function", "predict")  # the first that it has is read
UNSUPERVISED = ("clusterer", "density_estimator", "outlier_detector")
SURE = 1e-6  # a probability nearer to 0 or 1 than this counts as this


class Training(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    """The windows of each state, as (windows, electrodes, samples) of `STORED_TYPE` in µV.

    `package` is the name and version of the package whose decoder was tested on them.
    """

    package: str
    relax: bytes
    focus: bytes

    def __repr__(self) -> str:
        return f"Training({self.package!r}, {len(self.relax) + len(self.focus)} bytes)"

    def tables(self, values: int) -> list[Array]:
        """Return (windows, values) for relax and for focus. A row is one whole window."""
        return [
            np.frombuffer(state, STORED_TYPE).astype(np.float64).reshape(-1, values)
            for state in (self.relax, self.focus)
        ]


class UnnamedTraining(Training, frozen=True, kw_only=True):
    """With a copy of the caller's own `estimator`. It lives in memory only."""

    estimator: Any


def packed(table: Array) -> bytes:
    return table.astype(STORED_TYPE).tobytes()


def unfitted_copy(estimator: object, title: str) -> Any:
    """Return a copy in which every random state that was left open is fixed."""
    from sklearn.base import clone

    # Its class is asked, since a stack of classifiers has these methods only once it is fitted.
    decides = any(hasattr(one, name) for one in (estimator, type(estimator)) for name in OUTPUTS)
    if isinstance(estimator, type) or not (hasattr(estimator, "fit") and decides):
        raise InputError(
            f"{title} is not a classifier but {' '.join(repr(estimator).split())[:60]}.\n"
            "It has to be an object with the methods fit and predict, as scikit-learn's are."
        )
    if (kind := _kind_of(estimator)) in UNSUPERVISED:
        raise InputError(
            f"{title} is not a classifier but of the kind {kind}, which ignores the labels.\n"
            "End it with a classifier, or nothing says which of its groups is focus."
        )
    parts: dict[int, object] = {}  # all that is copied, down to a search's splitter and candidates
    with plugins.guarded(f"{title} cannot be copied", "Make it work with sklearn.base.clone."):
        fresh = copy.deepcopy(clone(estimator, safe=False), parts)
    for part in parts.values():
        if getattr(part, "__dict__", {}).get("random_state", SEED) is None:
            vars(part)["random_state"] = SEED
    return fresh


def _kind_of(estimator: Any) -> str | None:
    """Return what scikit-learn takes it for. Other people's objects need not say."""
    with contextlib.suppress(Exception):
        return str(estimator.__sklearn_tags__().estimator_type)
    return getattr(estimator, "_estimator_type", None)  # before scikit-learn 1.6


class FittedEstimator:
    """A classifier fitted to `relax` and `focus`, each (windows, electrodes, samples) in µV.

    Classifiers differ widely in the scale of their output, and few give true probabilities. So
    the output is divided by its median size in the training windows.
    """

    def __init__(self, estimator: object, title: str, relax: Array, focus: Array) -> None:
        self._estimator = unfitted_copy(estimator, title)
        windows, labels = (
            np.concatenate([relax, focus]),
            np.repeat([0, 1], [len(relax), len(focus)]),
        )
        with plugins.guarded(
            f"{title} failed",
            f"It gets windows as (n, channels, samples), here {windows.shape}, so a plain "
            "classifier needs a pipeline whose first step turns each window into features.",
        ):
            self._estimator.fit(windows.copy(), labels)  # a pipeline may work in place
        with plugins.guarded(
            f"{title} was fitted, but cannot decide",
            f"One of {', '.join(OUTPUTS)} has to give one or two numbers for each window, "
            "even for a single window.",
        ):
            self._outputs(windows[:1].copy())  # as in play, where a failure would not stop it
            outputs = self._outputs(windows)
            if np.isnan(outputs).all():
                raise ValueError("its output is not a number")
        sizes = np.abs(outputs[np.isfinite(outputs) & (outputs != 0)])
        self._usual = float(np.median(sizes)) if len(sizes) else 1.0

    def evidence(self, window: Array) -> float:
        """Return about 1 for a usual (electrodes, samples) of focus. It may raise anything."""
        return float(self._outputs(window[None])[0]) / self._usual

    def _outputs(self, windows: Array) -> Array:
        """Return (windows,), positive for focus."""
        method = next((name for name in OUTPUTS if hasattr(self._estimator, name)), "predict")
        table = np.asarray(getattr(self._estimator, method)(windows), dtype=np.float64)
        count = len(windows)
        if table.shape not in ((count,), (count, 1), (count, 2)):
            raise ValueError(f"{method} gave the shape {table.shape} for {windows.shape}")
        table = table.reshape(count, -1)
        if table.shape[1] == 1:  # that of focus alone
            relax = np.zeros_like(table) if method == "decision_function" else 1 - table
            table = np.hstack([relax, table])
        if method == "predict_proba":
            table = np.log(np.clip(table, SURE, 1))
        return table[:, 1] - table[:, 0]


def fitted_once(training: Training, fit: Callable[[], FittedEstimator]) -> FittedEstimator:
    """Keep the result with `training`, outside its fields, so that it is never stored or sent."""
    kept: dict[str, FittedEstimator] = vars(training)
    if "fitted" not in kept:
        kept["fitted"] = fit()
    return kept["fitted"]
