"""Ellipsoid peeling: drop the outermost point of the smallest enclosing ellipsoid, and refit."""

import warnings

import numpy as np

from coopbci.eeg import Array, Flags

MOST_DIMENSIONS = 4  # as many as the thesis has features
CANDIDATES = 40  # only far points can touch the ellipsoid, so the solver starts with these
TOLERANCE = 1e-3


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
    points = components[:, strengths > 1e-6][:, :MOST_DIMENSIONS] * np.sqrt(len(table))
    for _ in range(count if points.shape[1] else 0):
        kept[np.flatnonzero(kept)[_outermost(points[kept])]] = False
    return kept


def _outermost(points: Array) -> int:
    """Return the row that holds the ellipsoid out the most: that with the largest multiplier."""
    import cvxpy as cp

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
