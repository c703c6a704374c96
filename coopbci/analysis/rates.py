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
from msgspec.structs import replace
from numpy.typing import NDArray

from coopbci.eeg import Array, Flags, true_runs
from coopbci.itr import GRID_SECONDS, MIN_STEPS, Confusion, team_itr, thesis_itr, wolpaw_bits

Tables = Array
"""(tables, rows, columns) of confusion tables."""
Codes = NDArray[np.int64]
"""(steps,) of row or column numbers in a confusion table."""

RESAMPLES = 1000
BLOCK_SECONDS = 10.0
MIN_BLOCKS = 3
UNLUCKY_RUNS, FEW_RUNS = 2, 5
RUN_SECONDS = 2.0, 10.0  # the least that such a run lasts, in a match with many and with none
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

    A match that had few runs of mistakes by luck would seem both better and surer than it is. So
    the lower limit comes from tables with more such runs, and the upper with more good ones.
    """

    unlucky: Tables
    lucky: Tables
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
        thesis = _rate(thesis_itr(confusion), _thesis_rates, resampled, shifted)
        wolpaw = _rate(wolpaw_itr(confusion), _wolpaw_rates, resampled, shifted)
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
        independent=thesis and _independent(thesis, cued != decoded, span, window or GRID_SECONDS),
        independent_seconds=span,
    )


def team_rate(cued: Flags, voted: Flags) -> Rate | None:
    """Score a team from two of (roles, steps). All roles are resampled and shifted together."""
    size, bits = 2 ** len(cued), 2 ** np.arange(len(cued))
    rows, columns = bits @ cued, bits @ voted
    joint = np.bincount(size * rows + columns, minlength=size**2).reshape(size, size).tolist()
    if (value := team_itr(joint)) is None:
        return None
    span = max(map(error_memory_seconds, cued, voted))
    return _rate(
        value, _thesis_rates, _resampled(rows, columns, size, span), _shifted(rows, columns, size)
    )


def _independent(thesis: Rate, wrong: Flags, span: float, window: float) -> Rate:
    """Count one decision in each `span`, which is itself unsure when it rests on few mistakes."""
    rate = thesis.scaled(GRID_SECONDS / span)
    if thesis.low is None or thesis.high is None:
        return rate
    runs = len(true_runs(wrong)) / (span / GRID_SECONDS) ** 0.5
    doubt = math.exp(3 / math.sqrt(runs)) if runs else math.inf
    longest = min(span * doubt, max(3 * span, 2 * BLOCK_SECONDS))
    shortest = max(span / doubt, window)
    return replace(
        rate, low=thesis.low * GRID_SECONDS / longest, high=thesis.high * GRID_SECONDS / shortest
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


def _resampled(cued: Codes, decoded: Codes, size: int, span_seconds: float) -> Resamples | None:
    """Return the confusion tables of a circular block bootstrap (Politis and Romano 1992)."""
    steps = len(cued)
    length = round(max(BLOCK_SECONDS, 2 * span_seconds) / GRID_SECONDS)
    if steps < MIN_BLOCKS * length:
        return None
    cells = np.eye(size**2, dtype=np.int64)[size * cued + decoded]
    running = np.cumsum(np.vstack([0 * cells[:1], cells, cells[:length]]), axis=0)
    blocks = running[length:][:steps] - running[:steps]
    count = round(steps / length)
    starts = np.random.default_rng(0).integers(steps, size=(RESAMPLES, count))
    tables, given = blocks[starts].sum(axis=1).reshape(-1, size, size), np.unique(cued)
    roles, right, wrong = size.bit_length() - 1, np.zeros((size, size)), np.zeros((size, size))
    seen = len(true_runs(cued != decoded))  # few runs say little of how long one can last
    seconds = max(span_seconds, RUN_SECONDS[0], RUN_SECONDS[1] / (1 + (seen / FEW_RUNS) ** 2))
    right[given, given] = UNLUCKY_RUNS * seconds / GRID_SECONDS / len(given)
    for role in range(roles):  # a mistake is one role's, and flips its bit
        wrong[given, given ^ (1 << role)] = right[given, given] / roles
    return Resamples(tables + wrong, tables + roles * right, _tail(count))


def _tail(blocks: int) -> float:
    """A bootstrap of few blocks is too narrow, so cut off less than 2.5 %, as Student's t would."""
    z, freedom = NormalDist().inv_cdf(0.975), blocks - 1
    t = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return NormalDist().cdf(-t * math.sqrt(blocks / freedom))


def _shifted(cued: Codes, decoded: Codes, size: int) -> Tables | None:
    """Return the confusion table for each circular shift of the cues.

    Shifting keeps the runs of both series, which shuffling would destroy. No shift is left out:
    that makes the test exact, and the level high where there were few cues.
    """
    steps = len(cued)
    if steps < MIN_SHIFTS:
        return None
    rows, columns = (np.fft.rfft(np.eye(size)[codes], axis=0) for codes in (cued, decoded))
    counts = np.fft.irfft(rows.conj()[:, :, None] * columns[:, None, :], steps, axis=0)
    return np.abs(counts.round())


def _rate(
    value: float | None,
    formula: Callable[[Tables], Array],
    resampled: Resamples | None,
    shifted: Tables | None,
) -> Rate:
    low = high = chance = None
    with np.errstate(all="ignore"):  # a resample that lacks a state gives NaN, which counts as 0
        if resampled:
            low = float(np.quantile(formula(resampled.unlucky), resampled.tail))
            high = float(np.quantile(formula(resampled.lucky), 1 - resampled.tail))
        if shifted is not None:  # rounded up, or a match could beat its own table
            chance = float(np.quantile(formula(shifted), 0.95)) + 1e-12
    return Rate(value or 0.0, low, high, chance)


def _information(tables: Tables) -> Array:
    shares = tables / tables.sum(axis=(1, 2), keepdims=True)
    apart = shares.sum(axis=1, keepdims=True) * shares.sum(axis=2, keepdims=True)
    return np.asarray(np.nansum(shares * np.log2(shares / apart), axis=(1, 2)).clip(0))


def _thesis_rates(tables: Tables) -> Array:
    """Return `team_itr` of each table at once. For one role, that is `thesis_itr`."""
    size, alone = tables.shape[1], []
    for role in range(size.bit_length() - 1):
        states = np.eye(2)[np.arange(size) >> role & 1]
        own = states.T @ tables @ states
        informed = own[:, 0, 0] * own[:, 1, 1] > own[:, 0, 1] * own[:, 1, 0]
        alone.append(np.where(informed, _information(own), 0))
    return np.asarray(
        np.minimum(_information(tables), len(alone) * np.min(alone, axis=0)) / GRID_SECONDS
    )


def _wolpaw_rates(tables: Tables) -> Array:
    """Wolpaw's formula is the thesis's for states that are equally likely and equally easy."""
    shares = tables / tables.sum(axis=2, keepdims=True)
    return _thesis_rates(shares + shares[:, ::-1, ::-1])
