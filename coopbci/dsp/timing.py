"""Find the rate and the gaps from time stamps that jitter, repeat and run backwards."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from coopbci.eeg import Array, Gap
from coopbci.errors import InputError

USUAL_RATES = (100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)

CATCH_UP_SECONDS = 10.0
"""Samples that come late but make up for it within this time were delayed, not lost."""

OTHER_RATE_SHARE = 0.18  # times this far from a stated rate are more than jitter or a poor link
BRIEF_SPAN_SECONDS = 1.0
LONG_SPAN_SECONDS = 60.0
SHORTEST_GAP_SECONDS = 0.02
CLOCK_RESET_SECONDS = 5.0
RESTART_SECONDS = 0.75  # even stamps that step back this far start again, as trials do
STRAY_SECONDS = 0.25
LARGEST_SECONDS = 1e20
ROUNDING_SECONDS = 1.1e-3  # what rounding to milliseconds can do to one step
MANY_ROWS = 2**16  # among more than these, a share of them shows what is usual
EVERY_ROW = 37  # a prime above any packet's size, so that each place in a packet is seen
EVEN_SECONDS = 2.5e-6  # what rounding a Unix time to microseconds can do to one step


@dataclass(frozen=True, slots=True)
class Timing:
    """What time stamps show: `rate` rows a second between the `gaps`, to within the share `doubt`.

    `even` stamps were computed from a count, rather than taken as the samples arrived.
    """

    rate: float
    doubt: float
    even: bool
    gaps: tuple[Gap, ...]


def measure_timing(times: Array | None) -> Timing | None:
    """Return the timing of (n,) seconds, or None if they are too few or too coarse to tell."""
    if times is None or (np.abs(times) < LARGEST_SECONDS).sum() < max(2, len(times) / 2000):
        return None
    times = steadied(times)
    steps = np.diff(times)
    if len(steps) > 20 and (_some(steps) < 0).mean() > 0.4:
        raise InputError("its rows are not in order of time. Sort them, oldest first.")
    if (rate := _rate_of(times, steps)) is None:
        return None
    gaps, jitter = _gaps_and_jitter(steps, rate)
    longest = int(np.diff([0, *(gap.sample for gap in gaps), len(times)]).max())
    return Timing(rate, jitter * rate / longest, _is_even(steps, rate), gaps)


def _some(values: Array) -> Array:
    """Return enough of (n,) values for a median or a share."""
    return values[::EVERY_ROW] if len(values) > MANY_ROWS else values


def _is_even(steps: Array, rate: float) -> bool:
    steps = _some(steps)
    backwards = (steps < 0) & (steps > -RESTART_SECONDS)
    return bool((np.abs(steps * rate - 1) < 0.6).mean() > 0.97 and backwards.mean() < 0.001)


def _are_alike(steps: Array, rate: float) -> bool:
    """Say whether steps differ only by rounding. Packets that run ahead and then wait do not."""
    steps = _some(steps)
    shortest, longest = np.quantile(steps[np.abs(steps) * rate <= 2.5], [0.02, 0.98])
    return bool(longest - shortest < max(ROUNDING_SECONDS, 0.2 / rate))


def steadied(times: Array) -> Array:
    """Return (n,) times with the missing ones interpolated and the lone strays replaced."""
    if not (known := np.abs(times) < LARGEST_SECONDS).all():
        times = np.interp(np.arange(len(times)), np.flatnonzero(known), times[known])
    if len(times) < 5 or np.abs(np.diff(times)).max() < STRAY_SECONDS / 4:
        return times
    first, second, third, fourth = times[:-4], times[1:-3], times[3:-1], times[4:]
    # The median of five, without the memory that sorting each five would take.
    low = np.maximum(np.minimum(first, second), np.minimum(third, fourth))
    high = np.minimum(np.maximum(first, second), np.maximum(third, fourth))
    middle = np.clip(times[2:-2], np.minimum(low, high), np.maximum(low, high, out=high), out=low)
    del high
    step = float(np.median(_some(np.diff(middle)))) if len(middle) > 1 else 0.0
    middle = np.concatenate([middle[0] - [2 * step, step], middle, middle[-1] + [step, 2 * step]])
    return np.where(np.abs(times - middle) > STRAY_SECONDS, middle, times)


def even_timing(times: Array) -> tuple[float, tuple[Gap, ...]] | None:
    """Return the exact rate and gaps of times that were computed from a count, or None."""
    steps = np.diff(times)
    if not len(steps) or not (shortest := steps.min()) > 10 * EVEN_SECONDS:
        return None
    even = steps <= shortest + EVEN_SECONDS
    breaks = np.flatnonzero(~even)
    # Rounded times alternate between two steps, which must not pass for many small gaps.
    if len(breaks) > len(steps) / 50 and np.median(steps[breaks]) < 1.9 * shortest:
        return None
    seconds = float(steps[even].sum())
    rate = int(even.sum()) / seconds
    doubt = rate * EVEN_SECONDS / 2 * (len(breaks) + 1) / seconds
    rate = next((r for digits in range(9) if abs((r := round(rate, digits)) - rate) <= doubt), rate)
    return rate, tuple(Gap(int(i) + 1, round(float(steps[i]) - 1 / rate, 6)) for i in breaks)


def _rate_of(times: Array, steps: Array) -> float | None:
    """Return the rows a second between the gaps of steadied times, or None if they stand still."""
    if not (steps > 0).any():
        return None
    pause = 2.5 * max(1.0, float(np.median(_some(steps[steps > 0]))))
    pauses = (np.flatnonzero((steps > pause) | (steps < -RESTART_SECONDS)) + 1).tolist()
    rate = _rate_between(times, pauses, BRIEF_SPAN_SECONDS)
    if rate is None:
        return None
    # Few brief spans cross a loss, but they are imprecise. Long ones can follow once the losses
    # are known: even stamps show each as a step, and others only by their lag.
    gaps = [gap.sample for gap in _gaps_and_jitter(steps, rate)[0]]
    precise = _rate_between(times, gaps, LONG_SPAN_SECONDS) or rate
    if _is_even(steps, rate) and _are_alike(steps, rate):
        breaks = (np.flatnonzero(np.abs(steps) * rate > 2.5) + 1).tolist()
        stepped = _rate_between(times, breaks, LONG_SPAN_SECONDS) or rate
        # Stamps that run ahead and then wait also step, and only the mean shows their rate.
        if _near(stepped, USUAL_RATES, 0.005) or not _near(precise, USUAL_RATES, 0.01):
            precise = stepped
    return precise if precise > 0.96 * rate else rate  # or else a loss went unseen


def _rate_between(times: Array, breaks: list[int], span_seconds: float) -> float | None:
    """Return the median rate over spans of up to half a stretch, none of which crosses a break."""
    rates, every = [], EVERY_ROW if len(times) > MANY_ROWS else 1
    for start, stop in pairwise([0, *breaks, len(times)]):
        stretch = times[start:stop]
        steps, ticks = np.diff(stretch), np.arange(len(stretch))
        if len(steps) and np.median(_some(steps)) <= steps.mean() / 4:
            # Of rows that come in a burst, only the first says when the clock ticked.
            ticks = np.flatnonzero(steps > steps.mean() / 2) + 1
        per_second = len(ticks) / max(float(stretch[-1] - stretch[0]), 1e-9)
        span = max(min(len(ticks) // 2, max(round(span_seconds * per_second), 3)), 1)
        firsts, lasts = ticks[:-span:every], ticks[span::every]
        seconds = stretch[lasts] - stretch[firsts]
        forward = seconds > 1e-9
        rates.append((lasts - firsts)[forward] / seconds[forward])
    found = np.concatenate(rates)
    return float(np.median(found)) if len(found) else None


def nominal_rate(timing: Timing, rates: tuple[float, ...] = ()) -> float:
    """Return the rate that the headset was built for: no crystal or phone keeps it exactly.

    A device that has only `rates`, the usual one first, has one of them whatever its times say.
    """
    tolerance = (0.003 if timing.even else 0.01) + min(timing.doubt, 0.03)
    usual = _near(timing.rate, USUAL_RATES, tolerance)
    if rates:
        if rate := _near(timing.rate, rates, 0.015 + min(timing.doubt, 0.06)):
            return rate
        if lossy := [rate for rate in rates if rates[0] < timing.rate < rate < 1.25 * timing.rate]:
            return float(lossy[0])
        resampled = usual and timing.even and timing.rate < 0.55 * rates[0]
        if not resampled and timing.rate < 1.75 * rates[0]:  # or else no poor link explains it
            return float(rates[0])
    return usual or float(f"{timing.rate:.4g}")


def delivered_rate(timing: Timing | None, declared: float) -> float | None:
    """Return another usual rate that a sender steadily kept to, in place of the `declared` one."""
    if timing and timing.doubt < 0.02 and (rate := nominal_rate(timing)) in USUAL_RATES:
        return rate if abs(rate / declared - 1) > OTHER_RATE_SHARE else None
    return None


def _near(measured: float, rates: tuple[float, ...], tolerance: float) -> float | None:
    nearest = min(rates, key=lambda rate: abs(measured / rate - 1))
    return float(nearest) if abs(measured / nearest - 1) <= tolerance else None


def _gaps_and_jitter(steps: Array, rate: float) -> tuple[tuple[Gap, ...], float]:
    """Return where steadied times fall behind the count of rows for good, and their jitter in s.

    Delivery only ever adds delay, so the least lag of the next seconds is free of jitter, and
    steps up only at a loss. Where the clock was set back, the gap has no known length: 0 s.
    """
    period = 1 / rate
    resets = steps < period - (RESTART_SECONDS if _is_even(steps, rate) else CLOCK_RESET_SECONDS)
    lag = np.concatenate([[0.0], steps - period])
    lag[1:][resets] = 0
    np.cumsum(lag, out=lag)
    reach_seconds = CATCH_UP_SECONDS
    coarse = (steps == 0).mean() > 0.99  # whole minutes, as a spreadsheet leaves them
    if coarse and len(ticks := steps[steps > period]) > 1:
        reach_seconds = max(reach_seconds, 2 * (float(np.median(ticks)) - period))
    reach = int(min(reach_seconds * rate, len(lag))) + 1
    floor = _least_ahead(lag, reach)
    jitter = float(np.quantile(_some(lag) - _some(floor), 0.75))
    del lag  # each of these arrays is as large as a channel
    rises = _least_ahead(-floor[::-1], 2 * reach)[:0:-1]  # the highest floor before, negated
    rises += floor[1:]
    lost = rises > max(2 * jitter, SHORTEST_GAP_SECONDS, 0.5 / rate)
    gaps = tuple(
        Gap(int(i) + 1, 0.0 if resets[i] else round(float(rises[i]), 6))
        for i in np.flatnonzero(lost | resets)
    )
    return gaps, jitter


def _least_ahead(values: Array, reach: int) -> Array:
    """Return, for each value, the least of the `reach` values that start with it."""
    least, covered = values.copy(), 1
    while covered < min(reach, len(values)):
        shift = min(covered, reach - covered)
        np.minimum(least[:-shift], least[shift:], out=least[:-shift])
        covered += shift
    return least
