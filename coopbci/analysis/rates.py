"""How well a player followed the cues: error, delay, and ITR with its uncertainty.

`cued` and `decoded` are (steps,) and true for focus, with a step for each half second.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from coopbci.eeg import Flags
from coopbci.itr import GRID_SECONDS, MIN_STEPS, Confusion, team_itr, thesis_itr, wolpaw_bits

Tables = list[list[list[int]]]
Codes = NDArray[np.int64]
"""(steps,) of row or column numbers in a confusion table."""

RESAMPLES = 1000
BLOCK_SECONDS = 10.0
MIN_BLOCKS = 3
UNLUCKY_RUNS = 2
MIN_SHIFTS = 20  # fewer have no 95th percentile


class Rate(msgspec.Struct, frozen=True):
    """Bit/s, with a 95 % interval and the level that luck stays under 19 times in 20."""

    value: float
    low: float | None
    high: float | None
    chance: float | None

    def scaled(self, factor: float) -> "Rate":
        low, high, chance = (
            None if bits is None else bits * factor for bits in (self.low, self.high, self.chance)
        )
        return Rate(self.value * factor, low, high, chance)


class Resamples(NamedTuple):
    """Confusion tables from a bootstrap, and the share of them to cut off at each end.

    The lower limit comes from `unlucky`: the same tables, each with more runs of mistakes. A
    match that had few runs by luck would otherwise seem both better and surer than it is.
    """

    tables: Tables
    unlucky: Tables
    tail: float


class Performance(msgspec.Struct, frozen=True, kw_only=True):
    """docs/reports.md defines each figure. None means that it cannot be computed."""

    confusion: list[list[int]]
    error: float | None
    moved_in_relax: float | None
    missed_in_focus: float | None
    false_moves: int
    switches: int
    switches_followed: int
    delay_seconds: float | None
    thesis: Rate | None
    wolpaw: Rate | None
    no_overlap: Rate | None
    no_overlap_seconds: float | None
    independent: Rate | None
    independent_seconds: float


def performance(cued: Flags, decoded: Flags, window_seconds: float | None) -> Performance:
    """Score the decisions of a decoder whose windows are `window_seconds` long, if known."""
    confusion = np.bincount(2 * cued + decoded, minlength=4).reshape(2, 2).tolist()
    (rests, slips), (misses, moves) = confusion
    window = None if window_seconds is None else max(window_seconds, GRID_SECONDS)
    span = max(window or 0, error_memory_seconds(cued, decoded))
    thesis = wolpaw = None
    if thesis_itr(confusion) is not None:
        rows, columns = cued.astype(np.int64), decoded.astype(np.int64)
        resampled, shifted = _resampled(rows, columns, 2, span), _shifted(rows, columns, 2)
        thesis, wolpaw = (
            _rate(formula, confusion, resampled, shifted) for formula in (thesis_itr, wolpaw_itr)
        )
    delays = switching_delays(cued, decoded)
    followed = [delay for delay in delays if delay is not None]
    return Performance(
        confusion=confusion,
        error=balanced_error(confusion),
        moved_in_relax=slips / (rests + slips) if rests + slips else None,
        missed_in_focus=misses / (misses + moves) if misses + moves else None,
        false_moves=int((~cued[1:] & decoded[1:] & ~decoded[:-1]).sum()),
        switches=len(delays),
        switches_followed=len(followed),
        delay_seconds=float(np.median(followed)) if followed else None,
        thesis=thesis,
        wolpaw=wolpaw,
        no_overlap=thesis.scaled(GRID_SECONDS / window) if thesis and window else None,
        no_overlap_seconds=window,
        independent=thesis.scaled(GRID_SECONDS / span) if thesis else None,
        independent_seconds=span,
    )


def team_rate(cued: Flags, voted: Flags) -> Rate | None:
    """Score a team from two of (roles, steps). All roles are resampled and shifted together."""
    size, bits = 2 ** len(cued), 2 ** np.arange(len(cued))
    rows, columns = bits @ cued, bits @ voted
    joint = np.bincount(size * rows + columns, minlength=size**2).reshape(size, size).tolist()
    if team_itr(joint) is None:
        return None
    span = max(map(error_memory_seconds, cued, voted))
    return _rate(
        team_itr, joint, _resampled(rows, columns, size, span), _shifted(rows, columns, size)
    )


def balanced_error(confusion: Confusion) -> float | None:
    """Weigh both states equally, or a decoder that never moves would look good."""
    relax, focus = confusion
    if min(sum(relax), sum(focus)) < MIN_STEPS:
        return None
    return (relax[1] / sum(relax) + focus[0] / sum(focus)) / 2


def wolpaw_itr(confusion: Confusion) -> float | None:
    return wolpaw_rate(balanced_error(confusion))


def wolpaw_rate(error: float | None) -> float | None:
    """Return Wolpaw's bit/s for a choice of two every half second."""
    return None if error is None else wolpaw_bits(2, 1 - error) / GRID_SECONDS


def error_memory_seconds(cued: Flags, decoded: Flags) -> float:
    """Return the integrated autocorrelation time of the mistakes, at least one step.

    A decoder that smooths reuses old signal just as overlapping windows do, whatever the length
    of its own. That shows as mistakes that come in runs.
    """
    residual = (cued != decoded).astype(np.float64)
    for state in (cued, ~cued):
        residual[state] -= residual[state].mean() if state.any() else 0.0
    variance, steps = float(residual @ residual), 1.0
    for lag in range(1, len(residual) // 4 if variance else 0):
        if (correlation := float(residual[lag:] @ residual[:-lag]) / variance) <= 0:
            break
        steps += 2 * correlation
    return steps * GRID_SECONDS


def switching_delays(cued: Flags, decoded: Flags) -> list[float | None]:
    """Return the seconds from each new cue until it was decoded, or None if it never was.

    A cue that found the decoder in the new state already says nothing, and is left out.
    """
    changes = [*(np.flatnonzero(cued[1:] != cued[:-1]) + 1).tolist(), len(cued)]
    hits = (
        np.flatnonzero(decoded[start:stop] == cued[start])
        for start, stop in pairwise(changes)
        if decoded[start - 1] != cued[start]
    )
    return [float(at[0] + 1) * GRID_SECONDS if len(at) else None for at in hits]


def _resampled(cued: Codes, decoded: Codes, size: int, span_seconds: float) -> Resamples:
    """Return the confusion tables of a circular block bootstrap (Politis and Romano 1992)."""
    steps = len(cued)
    length = round(max(BLOCK_SECONDS, 2 * span_seconds) / GRID_SECONDS)
    if steps < MIN_BLOCKS * length:
        return Resamples([], [], 0.0)
    cells = np.eye(size**2, dtype=np.int64)[size * cued + decoded]
    running = np.cumsum(np.vstack([0 * cells[:1], cells, cells[:length]]), axis=0)
    blocks = running[length:][:steps] - running[:steps]
    count = round(steps / length)
    starts = np.random.default_rng(0).integers(steps, size=(RESAMPLES, count))
    tables, given = blocks[starts].sum(axis=1).reshape(-1, size, size), np.unique(cued)
    roles, wrong = size.bit_length() - 1, np.zeros((size, size))
    for role in range(roles):  # a mistake is one role's, and flips its bit
        wrong[given, given ^ (1 << role)] = UNLUCKY_RUNS * span_seconds / GRID_SECONDS
    mistakes = np.ceil(wrong / len(given) / roles).astype(np.int64)
    return Resamples(tables.tolist(), (tables + mistakes).tolist(), _tail(count))


def _tail(blocks: int) -> float:
    """A bootstrap of few blocks is too narrow, so cut off less than 2.5 %, as Student's t would."""
    z, freedom = NormalDist().inv_cdf(0.975), blocks - 1
    t = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return NormalDist().cdf(-t * math.sqrt(blocks / freedom))


def _shifted(cued: Codes, decoded: Codes, size: int) -> Tables:
    """Return the confusion table for each circular shift of the cues.

    Shifting keeps the runs of both series, which shuffling would destroy. No shift is left out:
    that makes the test exact, and the level high where there were few cues.
    """
    steps = len(cued)
    if steps < MIN_SHIFTS:
        return []
    rows, columns = (np.fft.rfft(np.eye(size)[codes], axis=0) for codes in (cued, decoded))
    counts = np.fft.irfft(rows.conj()[:, :, None] * columns[:, None, :], steps, axis=0)
    tables: Tables = counts.round().astype(np.int64).tolist()
    return tables


def _rate(
    formula: Callable[[Confusion], float | None],
    seen: Confusion,
    resampled: Resamples,
    shifted: Tables,
) -> Rate:
    def quantiles(tables: Tables, *shares: float) -> list[float | None]:
        # A resample that lacks one of the states carries no information.
        rates = [formula(table) or 0.0 for table in tables]
        return [float(np.quantile(rates, share)) if rates else None for share in shares]

    (low,) = quantiles(resampled.unlucky, resampled.tail)
    (high,) = quantiles(resampled.tables, 1 - resampled.tail)
    return Rate(formula(seen) or 0.0, low, high, *quantiles(shifted, 0.95))
