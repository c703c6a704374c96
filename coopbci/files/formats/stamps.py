"""Time stamps in any usual spelling or unit, as seconds."""

import contextlib
import math
import re
from datetime import UTC, datetime

import numpy as np

from coopbci.dsp.timing import USUAL_RATES
from coopbci.eeg import Array
from coopbci.files.formats.labels import SECONDS
from coopbci.files.formats.numbers import Cells, each_in

DAY = 86_400
HOUR = 3_600

_CLOCK = re.compile(
    r"(?P<date>[\w ,./-]{6,30}?[ T_]+)?"
    r"(?P<a>\d\d?):(?P<b>\d\d)(?::(?P<c>\d\d))?(?:[.,:](?P<fraction>\d{1,9}))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt)?(?:[-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d{1,6})?\n)*+", re.ASCII)
_UNIX_SECONDS = (9e8, 4e9)
_SPREADSHEET_DAYS = (30_000, 70_000)
_SPREADSHEET_DAYS_IN_1970 = 25_569


def clock_in(cell: str) -> float | None:
    """Return the seconds of a date and time, a time of day, or a spreadsheet's `mm:ss.0`.

    A date that is not written as ISO 8601 is left aside, so 01/02 is never guessed at: a
    recording needs only the time of day.
    """
    if len(cell) > 80 or not (match := _CLOCK.fullmatch(" ".join(cell.split()))):
        return None
    with contextlib.suppress(ValueError):
        moment = datetime.fromisoformat(match[0])
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    parts = [int(part) for part in match.group("a", "b", "c") if part]
    if len(parts) == 2:
        parts = [*parts, 0] if (match["date"] or match["half"]) else [0, *parts]
    hours, minutes, seconds = parts
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] in "pP")
    return hours * HOUR + minutes * 60 + seconds + float(f"0.{match['fraction'] or 0}")


def clocks_in(cells: Cells) -> tuple[Array, list[int]]:
    """Return the (n,) seconds, NaN where there are none, and the places of unreadable cells."""
    if _ISO_LINES.fullmatch("\n".join(cells.tolist()) + "\n"):
        with contextlib.suppress(ValueError):  # a month out of range: the slow way finds which
            return cells.astype("datetime64[us]").astype(np.int64) / 1e6, []
    return each_in(cells, clock_in)


def unwrapped(times: Array) -> Array:
    """Carry times of day on past midnight, and `mm:ss.0` past the hour."""
    known = np.flatnonzero(np.isfinite(times))
    if not len(known) or (latest := times[known].max()) > 2 * DAY:
        return times
    period = HOUR if latest < HOUR else DAY
    steps = np.diff(times[known])
    # A stamp that jitters back across midnight undoes the turn.
    turns = (steps < -period / 2).astype(int) - (steps > period - 5)
    times[known[1:]] += period * np.cumsum(turns)
    return times


def as_seconds(values: Array, unit: str, rate: float | None) -> tuple[Array | None, list[str]]:
    """Return numeric stamps as seconds, or None if they may only count rows, and any notes.

    `unit` is the column's own, if it has one, and `rate` is the sample rate, if it is known.
    """
    values[~(np.abs(values) < 1e20)] = math.nan
    known = values[np.isfinite(values)]
    if unit in SECONDS or len(known) < 2:
        return values * SECONDS.get(unit, 1.0), []
    span = min(len(known) // 8 + 1, 512)
    middle, step = np.median(known), np.median(known[span:] - known[:-span]) / span
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        # Microseconds since a device started are soon as large as a Unix time, but step further.
        if _UNIX_SECONDS[0] < middle * scale < _UNIX_SECONDS[1] and step * scale < 100:
            return values * scale, []
    if np.mean(np.diff(known) == 1) > 0.9:
        return None, []
    if _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1] and 0 < step < 2 / DAY:
        return (values - _SPREADSHEET_DAYS_IN_1970) * DAY, []
    # A row a second looks just like 1000 Hz in milliseconds, so only the user can choose that.
    rates = [rate] if rate else [usual for usual in USUAL_RATES if usual not in (1000, 1024)]
    for name in ("ms", "us", "ns"):
        if any(abs(step * SECONDS[name] * usual - 1) < 0.1 for usual in rates):
            return values * SECONDS[name], [f"The times have no unit; their steps fit {name}."]
    return values, []
