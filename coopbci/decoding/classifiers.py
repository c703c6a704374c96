"""The two linear classifiers of Kim (2018), and the ellipsoid peeling that cleans their data.

Features are (windows, features).
"""

import math
import warnings
from typing import Any, Self

import msgspec
import numpy as np

from coopbci.eeg import Array, Flags
from coopbci.errors import InputError

MAX_DIMENSIONS = 4  # as many as the thesis has features
CANDIDATES = 40  # only far points can touch the ellipsoid, so the solver starts with these
NEWTON_STEPS = 20
TOLERANCE = 1e-3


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


def load_cvxpy() -> Any:
    try:
        import clarabel  # noqa: F401  (cvxpy-base comes with no solver)
        import cvxpy
    except ImportError:
        raise InputError(
            "The thesis's SVM and peeling need CVXPY and Clarabel. Use the default preset, or pip "
            "install cvxpy-base clarabel; on Windows on ARM, that needs the x64 build of Python."
        ) from None
    return cvxpy


def fit_svm(relax: Array, focus: Array, slack_cost: float) -> Linear:
    """Minimise ‖a‖₂ + γ(Σu + Σv), with the norm not squared and γ = `slack_cost`."""
    cp = load_cvxpy()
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


def fit_squared_svm(relax: Array, focus: Array, slack_cost: float) -> Array:
    """Return the weights that minimise ‖a‖² + γ(Σu² + Σv²). Newton's method needs only NumPy."""
    signs = np.repeat([-1.0, 1.0], [len(relax), len(focus)])
    rows = np.column_stack([np.vstack([relax, focus]), np.ones(len(signs))])
    penalty = np.diag([*[1 / slack_cost] * relax.shape[1], 1e-9])
    inside = np.ones(len(signs), dtype=bool)
    for _ in range(NEWTON_STEPS):
        weights = np.linalg.solve(
            rows[inside].T @ rows[inside] + penalty, signs[inside] @ rows[inside]
        )
        before, inside = inside, signs * (rows @ weights) < 1
        if (inside == before).all() or not inside.any():
            break
    return np.asarray(weights[:-1])


def peel(table: Array, share: float) -> Flags:
    """Mark the rows of (windows, features) that remain when `share` of them are peeled off.

    More than four features are first reduced to their leading principal components.
    """
    kept = np.ones(len(table), dtype=bool)
    count = int(share * len(table))
    if not count:
        return kept
    standard = (table - table.mean(axis=0)) / (table.std(axis=0) + 1e-12)
    components, strengths, _ = np.linalg.svd(standard, full_matrices=False)
    points = components[:, strengths > 1e-6][:, :MAX_DIMENSIONS] * np.sqrt(len(table))
    for _ in range(count if points.shape[1] else 0):
        kept[np.flatnonzero(kept)[_outermost(points[kept])]] = False
    return kept


def _outermost(points: Array) -> int:
    """Return the row that holds the ellipsoid out the most: that with the largest multiplier."""
    cp = load_cvxpy()
    rows = np.argsort(-np.linalg.norm(points - points.mean(axis=0), axis=1))[:CANDIDATES]
    while True:
        size = points.shape[1]
        shape, shift = cp.Variable((size, size), PSD=True), cp.Variable((1, size))
        inside = cp.norm(points[rows] @ shape + np.ones((len(rows), 1)) @ shift, axis=1) <= 1
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a slightly inaccurate ellipsoid has the same rim
            try:
                cp.Problem(cp.Maximize(cp.log_det(shape)), [inside]).solve(solver=cp.CLARABEL)
            except cp.SolverError:
                return int(rows[0])
        if shape.value is None:  # the points lie in a plane
            return int(rows[0])
        reach = np.linalg.norm(points @ shape.value + shift.value, axis=1)
        outside = np.setdiff1d(np.flatnonzero(reach > 1 + TOLERANCE), rows)
        if not len(outside):
            return int(rows[np.argmax(inside.dual_value)])
        rows = np.concatenate([rows, outside])
