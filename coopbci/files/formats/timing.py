"""Find the rate and the gaps from time stamps that jitter, repeat and run backwards."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from coopbci.eeg import Array, Gap

MUSE_RATES = (220, 256, 500)
USUAL_RATES = (100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)

CATCH_UP_SECONDS = 10.0
"""Samples that come late but make up for it within this time were delayed, not lost."""

SHORTEST_GAP_SECONDS = 0.02
CLOCK_RESET_SECONDS = 5.0
EVEN_SECONDS = 2.5e-6  # what rounding a Unix time to microseconds can do to one step


def steadied(times: Array) -> Array:
    """Return (n,) times with the missing ones interpolated and the lone strays replaced."""
    rows = np.arange(len(times))
    known = np.isfinite(times)
    times = np.interp(rows, rows[known], times[known])
    if len(times) < 5:
        return times
    middle = np.median(sliding_window_view(times, 5), axis=1)
    middle = np.pad(middle, 2, mode="edge")
    return np.where(np.abs(times - middle) > CLOCK_RESET_SECONDS, middle, times)


def even_timing(times: Array) -> tuple[float, tuple[Gap, ...]] | None:
    """Return the exact rate and gaps of times that were computed from a count, or None."""
    steps = np.diff(times)
    if not len(steps) or not (shortest := steps.min()) > 10 * EVEN_SECONDS:
        return None
    even = steps <= shortest + EVEN_SECONDS
    breaks = np.flatnonzero(~even)
    # Rounded times alternate between two steps, which must not pass for many small gaps.
    if len(breaks) > max(len(steps) / 50, 3):
        return None
    seconds = float(steps[even].sum())
    rate = int(even.sum()) / seconds
    doubt = rate * EVEN_SECONDS / 2 * (len(breaks) + 1) / seconds
    rate = next((r for digits in range(9) if abs((r := round(rate, digits)) - rate) <= doubt), rate)
    return rate, tuple(Gap(int(i) + 1, round(float(steps[i]) - 1 / rate, 6)) for i in breaks)


def measure_rate(times: Array) -> float | None:
    """Return the rows a second between the gaps of steadied times, or None if they stand still."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    pause = max(2.5, 5 * float(np.median(steps[steps > 0])))
    rate = _rate_between(times, np.flatnonzero(np.abs(steps) > pause) + 1)
    if rate is None:
        return None
    # Shorter losses made that too low. Even stamps show them singly; others only by their lag.
    if np.median(np.abs(steps * rate - 1)) < 0.3 and steps.min() >= 0:
        return _rate_between(times, np.flatnonzero(steps * rate > 2.5) + 1) or rate
    return _rate_between(times, [gap.sample for gap in find_gaps(times, rate)]) or rate


def _rate_between(times: Array, breaks: "np.ndarray | list[int]") -> float | None:
    """Return the median rate over spans of half a stretch, none of which crosses a break."""
    rates = []
    for start, stop in pairwise([0, *breaks, len(times)]):
        stretch = times[start:stop]
        # Of rows that share a stamp, only the first says when the clock ticked.
        ticks = np.flatnonzero(np.diff(stretch)) + 1
        lag = min(max(len(ticks) // 2, 1), 2048)
        seconds = stretch[ticks[lag:]] - stretch[ticks[:-lag]]
        rates.append((ticks[lag:] - ticks[:-lag])[seconds > 0] / seconds[seconds > 0])
    found = np.concatenate(rates)
    return float(np.median(found)) if len(found) else None


def nominal_rate(measured: float, *, muse: bool) -> float:
    """Return the rate that the headset was built for: no crystal or phone keeps it exactly."""
    rates, tolerance = (MUSE_RATES, 0.02) if muse else (USUAL_RATES, 0.003)
    nearest = min(rates, key=lambda rate: abs(measured / rate - 1))
    if abs(measured / nearest - 1) <= tolerance:
        return float(nearest)
    return nominal_rate(measured, muse=False) if muse else float(f"{measured:.4g}")


def find_gaps(times: Array, rate: float) -> tuple[Gap, ...]:
    """Return where steadied times fall behind the count of rows, and stay behind.

    Delivery only ever adds delay, so the least lag of the next seconds is free of jitter, and
    steps up only at a loss. Where the clock was set back, the gap has no known length: 0 s.
    """
    steps = np.diff(times) - 1 / rate
    resets = steps < -CLOCK_RESET_SECONDS
    lag = np.concatenate([[0.0], np.cumsum(np.where(resets, 0, steps))])
    reach = int(min(CATCH_UP_SECONDS * rate, len(lag))) + 1
    floor = _least_ahead(lag, reach)
    earlier = -_least_ahead(-floor[::-1], 2 * reach)[::-1]
    rises = floor[1:] - earlier[:-1]
    jitter = float(np.quantile(lag - floor, 0.9))
    lost = rises > max(1.5 * jitter, SHORTEST_GAP_SECONDS, 0.5 / rate)
    return tuple(
        Gap(int(i) + 1, 0.0 if resets[i] else round(float(rises[i]), 6))
        for i in np.flatnonzero(lost | resets)
    )


def _least_ahead(values: Array, reach: int) -> Array:
    """Return, for each value, the least of the `reach` values that start with it."""
    least, covered = values.copy(), 1
    while covered < min(reach, len(values)):
        shift = min(covered, reach - covered)
        least[:-shift] = np.minimum(least[:-shift], least[shift:])
        covered += shift
    return least
