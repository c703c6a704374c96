"""The two linear classifiers of Kim (2018). Features are (windows, features)."""

import math

import msgspec
import numpy as np

from coopbci.eeg import Array


class Linear(msgspec.Struct, frozen=True):
    """Scores `weights · features + offset`, positive for focus."""

    weights: tuple[float, ...]
    offset: float

    def score(self, features: Array) -> Array:
        return np.asarray(features @ np.asarray(self.weights) + self.offset)


def fit_lda(relax: Array, focus: Array) -> Linear:
    """Fisher's discriminant, with its threshold where the projected classes cross."""
    centred = np.vstack([relax - relax.mean(axis=0), focus - focus.mean(axis=0)])
    pooled = centred.T @ centred / (len(centred) - 2)
    weights = np.linalg.pinv(pooled, hermitian=True) @ (focus.mean(axis=0) - relax.mean(axis=0))
    return Linear(tuple(weights.tolist()), -crossing(relax @ weights, focus @ weights))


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
    cp.Problem(
        cp.Minimize(cp.norm(a, 2) + slack_cost * (cp.sum(u) + cp.sum(v))),
        [focus @ a - b >= 1 - u, relax @ a - b <= -(1 - v)],
    ).solve(solver=cp.CLARABEL)
    return Linear(tuple(a.value.tolist()), -float(b.value))
