"""Test a difference between two conditions, when the same people play in many teams."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

MARGIN = 0.4
"""The estimate is unsteady with few people, so it gains this share of that for separate teams."""
TRIANGLE = 3.0
"""With three people, shared players can make the variance up to 4 times that of separate teams."""


class Difference(NamedTuple):
    """A mean difference with its 95 % interval, two-sided `p`, and Cohen's d, where they exist."""

    difference: float
    low: float | None = None
    high: float | None = None
    p: float | None = None
    effect_size: float | None = None
    degrees_of_freedom: float | None = None


def across_teams(differences: Mapping[frozenset[str], float]) -> Difference:
    """Return a paired t test on each team's difference, with a dyadic-robust standard error.

    Teams that share a person may be alike, and only the others are independent. For m residuals r,
    of which k ordered pairs (i, j) share nobody, -sum(r_i r_j) / k over those pairs estimates the
    variance of the mean without bias. The
    degrees of freedom follow the people, not the teams. benchmarks/intervals.py checks the level.
    """
    teams, values = list(differences), np.array([*differences.values()])
    mean, count = float(values.mean()), len(values)
    if np.allclose(values, mean) or frozenset.intersection(*teams):
        return Difference(mean)  # no spread to judge by, or one person's own results
    residuals, spread = values - mean, float(values.std(ddof=1))
    everybody = frozenset().union(*teams)
    members = np.array([[name in team for name in everybody] for team in teams], dtype=float)
    apart, variance = members @ members.T == 0, spread**2 / count
    if not apart.any():
        variance *= TRIANGLE
    elif apart.sum() < count**2 - count:  # otherwise this is the usual paired test
        shared = -float(residuals @ apart @ residuals / apart.sum())
        variance = max(shared, variance) + MARGIN * variance
    played = members.sum(axis=0)
    people = (played**2).sum() ** 2 / (played**4).sum()  # fewer if some are in most of the teams
    return _t_test(mean, variance, min(people, count) - 1, spread)


def within_team(first: Sequence[float], second: Sequence[float]) -> Difference:
    """Return Welch's t test on the matches of one team, which says nothing of other people."""
    mean, counts = float(np.mean(first) - np.mean(second)), np.array([len(first), len(second)])
    if counts.min() < 2 or not (np.ptp(first) or np.ptp(second)):
        return Difference(mean)
    variances = np.array([np.var(first, ddof=1), np.var(second, ddof=1)])
    parts = variances / counts
    freedom = parts.sum() ** 2 / (parts**2 / (counts - 1)).sum()
    return _t_test(mean, parts.sum(), freedom, math.sqrt(variances.mean()))


def _t_test(mean: float, variance: float, freedom: float, spread: float) -> Difference:
    from scipy.stats import t

    error = math.sqrt(variance)
    low, high = map(float, t.interval(0.95, freedom, mean, error))
    p = float(2 * t.sf(abs(mean) / error, freedom))
    return Difference(mean, low, high, p, mean / spread, float(freedom))
