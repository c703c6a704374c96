"""Put one stream's markers on another's rows, though either's clock may jump or be reset."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coopbci.dsp.timing import RESTART_SECONDS, measure_timing, steadied
from coopbci.eeg import Array, Flags

MARGIN_SECONDS = 1.0  # a marker this near to the EEG takes the nearest row
RESET_SECONDS = 1.0  # offsets that differ by more were measured on two different clocks
MIN_JUMP_SECONDS = 10.0  # a shorter step forwards is always a pause
MIN_JUMPED_MARKERS = 3
MAX_JUMPS = 1000
TIME_ZONE_STEP_SECONDS = 1800
MAX_ZONES_SECONDS = 26 * 3600


def with_offsets(stamps: Array, moments: Array, offsets: Array) -> Array:
    """Return (n,) stamps on the recorder's clock, given `offsets` to it measured at `moments`.

    A computer that restarts has a new clock, so no offset is carried across such a reset.
    """
    offsets, shifted, start = steadied(offsets), stamps.copy(), 0
    resets = (np.flatnonzero(np.abs(np.diff(offsets)) > RESET_SECONDS) + 1)[:MAX_JUMPS]
    for first, last in pairwise([0, *resets.tolist(), len(offsets)]):
        stop = len(stamps)
        if last < len(offsets):
            went_back = bool(offsets[last] > offsets[last - 1])
            stop = start + _before_reset(
                stamps[start:], moments[first:last], moments[last], went_back
            )
        own = slice(start, stop)
        shifted[own] += np.interp(stamps[own], moments[first:last], offsets[first:last])
        start = stop
    return shifted


def _before_reset(stamps: Array, earlier: Array, later: float, went_back: bool) -> int:
    """Count the stamps that belong with the moments `earlier`, and not with the next, `later`."""
    if not went_back:
        after = stamps > (earlier[-1] + later) / 2
    elif not (after := np.diff(stamps, prepend=stamps[:1]) < -RESTART_SECONDS).any():
        after = stamps < (earlier[0] + later) / 2 if later < earlier[0] else stamps > earlier[-1]
    return int(after.argmax()) if after.any() else len(stamps)


def smoothed(times: Array) -> Array:
    """Return (n,) times with a straight line through each stretch in place of its jitter."""
    timing = measure_timing(times)
    times = steadied(times).copy()
    edges = [0, *(gap.sample for gap in (timing.gaps if timing else ())), len(times)]
    for start, stop in pairwise(edges):
        if stop - start > 2:
            rows = np.arange(stop - start)
            line = np.polyfit(rows, times[start:stop] - times[start], 1)
            times[start:stop] = times[start] + np.polyval(line, rows)
    return times


class Placed(NamedTuple):
    """The row of each marker, or NaN where no EEG was recorded at its time.

    `jumps` are rows at which only the EEG's clock went forwards. `estimated` counts markers that
    were moved by a guess, because only their own clock jumped.
    """

    rows: Array
    jumps: list[int]
    estimated: int


def place(stamps: Array, times: Array) -> Placed:
    """Place markers with (m,) `stamps`, in their order of arrival, on smoothed (n,) `times`."""
    steps = np.diff(times, prepend=times[0])
    period = max(float(np.median(steps)), 0.0)
    backwards = np.where(steps < -RESTART_SECONDS, steps - period, 0.0)
    times = np.maximum.accumulate(times - np.cumsum(backwards))
    stamps, jumps = stamps.copy(), []
    for row in np.flatnonzero(backwards)[:MAX_JUMPS]:
        stamps = _following(stamps, times, float(times[row]), float(backwards[row]))
    for row in np.flatnonzero(steps > MIN_JUMP_SECONDS)[:MAX_JUMPS]:
        # Markers go on through a pause and after it. After a jump, they seem to end within it.
        if not covered(stamps, times[row:]).any():
            closed = times[row:] - (steps[row] - period)
            if covered(stamps[stamps > times[row - 1] + MARGIN_SECONDS], closed).any():
                times[row:] = closed
                jumps.append(int(row))
    estimated = _close_own_jump(stamps, times)
    rows = np.interp(stamps, times, np.arange(len(times))).round()
    return Placed(np.where(covered(stamps, times), rows, np.nan), jumps, estimated)


def time_zone_apart(stamps: Array, times: Array) -> float:
    """Return the hours that put all `stamps` among Unix `times`, or 0. BlueMuse's may be local."""
    apart = (times[0] + times[-1]) / 2 - np.median(stamps)
    shift = float(np.round(apart / TIME_ZONE_STEP_SECONDS)) * TIME_ZONE_STEP_SECONDS
    only_one_fits = np.ptp(times) < TIME_ZONE_STEP_SECONDS and abs(shift) <= MAX_ZONES_SECONDS
    return shift / 3600 if only_one_fits and covered(stamps + shift, times).all() else 0.0


def apart_in_file(stamps: Array, chunks: Array, times: Array, eeg_chunks: Array) -> float:
    """Return the seconds from the clock of `stamps` to that of `times`, or 0 if nothing shows it.

    A recorder writes each stream twice a second, so a chunk follows the EEG of its own moment.
    """
    before = np.searchsorted(eeg_chunks[0], chunks[0])
    among = (before > 0) & (before < eeg_chunks.shape[1]) & (chunks[1] > 0)
    apart = times[eeg_chunks[1, before[among] - 1] - 1] - stamps[chunks[1, among] - 1]
    agree = len(apart) and np.median(np.abs(apart - np.median(apart))) < MARGIN_SECONDS
    return float(np.median(apart)) if agree else 0.0


def covered(stamps: Array, times: Array) -> Flags:
    """Say of each stamp whether one of the rising `times` is near it."""
    after = np.searchsorted(times, stamps).clip(max=len(times) - 1)
    before = (after - 1).clip(min=0)
    distance = np.minimum(np.abs(times[after] - stamps), np.abs(times[before] - stamps))
    return np.asarray(distance < MARGIN_SECONDS)


def _following(stamps: Array, times: Array, resumed: float, jump: float) -> Array:
    """Undo a step back of the EEG's clock, just before `resumed`, in the stamps that took it."""
    steps = np.diff(stamps, prepend=stamps[0])
    took_it = np.flatnonzero((steps < 0) & (steps > jump - MARGIN_SECONDS))
    first = int(took_it[0]) if len(took_it) else 0
    moved = stamps.copy()
    moved[first:] -= jump
    moved[first:][moved[first:] < resumed - MARGIN_SECONDS] = np.nan
    gain = int(covered(moved, times).sum()) - int(covered(stamps, times).sum())
    if len(took_it) and (gain >= 0 or steps[first] < jump / 2):
        return moved
    return moved if gain > 0 else stamps


def _close_own_jump(stamps: Array, times: Array) -> int:
    """Move markers that leap out of the EEG to where they left off, if all then fit. Count them."""
    inside = np.flatnonzero(covered(stamps, times))
    first = int(inside[-1]) + 1 if len(inside) else 0
    if first < 2 or len(stamps) - first < MIN_JUMPED_MARKERS:
        return 0
    usual = float(np.median(np.diff(stamps[:first])))
    jump = float(stamps[first] - stamps[first - 1]) - usual
    hours = float(np.round(jump / TIME_ZONE_STEP_SECONDS)) * TIME_ZONE_STEP_SECONDS
    if abs(jump - hours) < 2 * usual:
        jump = hours
    if not abs(jump) > MIN_JUMP_SECONDS or not covered(stamps[first:] - jump, times).all():
        return 0
    stamps[first:] -= jump
    return len(stamps) - first
