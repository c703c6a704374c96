"""The two linear classifiers of Kim (2018). Features are (windows, features)."""

import math
import warnings
from typing import Self

import msgspec
import numpy as np

from coopbci.eeg import Array


class Linear(msgspec.Struct, frozen=True, omit_defaults=True):
    """Scores `weights · features + offset`, positive for focus.

    `error` (0 to 1) and `itr` (bit/s) come from data that was not fitted, if there was enough.
    """

    weights: tuple[float, ...]
    offset: float
    error: float | None = None
    itr: float | None = None

    @classmethod
    def of(cls, weights: Array, offset: float) -> Self:
        return cls(tuple(weights.tolist()), float(offset))

    def score(self, features: Array) -> Array:
        return np.asarray(features @ np.asarray(self.weights) + self.offset)


def pooled_covariance(relax: Array, focus: Array) -> Array:
    centred = np.vstack([relax - relax.mean(axis=0), focus - focus.mean(axis=0)])
    return np.asarray(centred.T @ centred / (len(centred) - 2))


def fit_lda(relax: Array, focus: Array) -> Linear:
    """Fisher's discriminant, with its threshold where the projected classes cross."""
    pooled = pooled_covariance(relax, focus)
    weights = np.linalg.pinv(pooled, hermitian=True) @ (focus.mean(axis=0) - relax.mean(axis=0))
    return Linear.of(weights, -crossing(relax @ weights, focus @ weights))


def crossing(low: Array, high: Array) -> float:
    """Return where Gaussians fitted to two sets of scores are equally dense."""
    (m0, v0), (m1, v1) = ((float(x.mean()), float(x.var(ddof=1)) + 1e-12) for x in (low, high))
    roots = np.roots(
        [1 / v0 - 1 / v1, 2 * (m1 / v1 - m0 / v0), m0**2 / v0 - m1**2 / v1 + math.log(v0 / v1)]
    )
    between = [root.real for root in roots if not root.imag and m0 <= root.real <= m1]
    return float(between[0]) if between else (m0 + m1) / 2


def fit_svm(relax: Array, focus: Array, slack_cost: float) -> Linear:
    """Minimise ‖a‖₂ + γ(Σu + Σv), with the norm not squared and γ = `slack_cost`."""
    import cvxpy as cp

    a, b = cp.Variable(relax.shape[1]), cp.Variable()
    u, v = cp.Variable(len(focus), nonneg=True), cp.Variable(len(relax), nonneg=True)
    problem = cp.Problem(
        cp.Minimize(cp.norm(a, 2) + slack_cost * (cp.sum(u) + cp.sum(v))),
        [focus @ a - b >= 1 - u, relax @ a - b <= -(1 - v)],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # validation judges a slightly inaccurate solution too
        problem.solve(solver=cp.CLARABEL)
    return Linear.of(np.asarray(a.value), -float(np.asarray(b.value)))
