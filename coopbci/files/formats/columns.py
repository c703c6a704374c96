"""Decide what each column of a table is for: by its name, which a known layout may supply."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from coopbci.eeg import MUSE_AUX
from coopbci.errors import InputError
from coopbci.files.formats import layouts
from coopbci.files.formats.foreign import READ
from coopbci.files.formats.head import Head, is_own_header, is_value
from coopbci.files.formats.labels import ColumnKind, are_unnamed, eeg_among, kind_of, split_unit
from coopbci.files.formats.layouts import Layout
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.unnamed import is_codes, is_counter, is_unix_time
from coopbci.files.tables import unguarded
from coopbci.text import listed

_OPENBCI_CHANNELS = (16, 8, 4)
_BRAINBIT_WIDTH = 12  # it has four resistances where others of this width have more EEG
_SENSOR_WITH_OWN_ROWS = re.compile(r"(?:acc|gyro|ppg|drlref)[ _]?\d", re.IGNORECASE)
_NO_TABLE = f"it holds no table of EEG.\n{READ}"


@dataclass(kw_only=True)
class Columns:
    """Places in a row of `width` cells, the first `named` of which have names.

    `labels` and `units` go with `eeg`. `time` has at most one place, and in our own files the
    sender's after it. `sparse` says that each sensor has rows of its own, and `unsure` that
    neither names nor a known layout vouch for `eeg`.
    """

    width: int
    named: int
    eeg: list[int]
    labels: list[str]
    layout: Layout
    time: list[int]
    markers: list[int]
    units: list[str] = field(default_factory=list)
    time_unit: str = "s"
    sparse: bool = False
    unsure: bool = False
    notes: list[str] = field(default_factory=list)


def find_columns(head: Head, wanted: Sequence[str]) -> Columns:
    """The user's `wanted` channels count as EEG. With no header, they may be columns' numbers."""
    cells = [cell for row in head.rows[:50] for cell in row if cell.strip()]
    if sum(map(is_value, cells)) < len(cells) / 4 or not (cells or head.header):
        raise InputError(_NO_TABLE)
    header, width = head.header or [], head.width
    check_shape(0, width // 4 if header else width - 8)  # other sensors may outnumber the EEG
    if is_own_header(header):
        return Columns(
            width=width,
            named=width,
            eeg=list(range(1, width - 2)),
            labels=[unguarded(cell) for cell in header[1:-2]],
            layout=layouts.OWN,
            time=[0, width - 2],
            markers=[width - 1],
        )
    layout = layouts.layout_of_header(f"{head.above}\n{','.join(header)[:4000]}")
    numbers = header or [str(place + 1) for place in range(width)]
    if header and not (width > 3 and all(cell.strip().isdigit() for cell in header[1:-1])):
        return _by_names(head, header, layout, wanted)
    known = _openbci(head) if layout is layouts.OPENBCI else _enobio(head) or _brainflow(head)
    if not known:
        return _by_names(head, numbers, layout, wanted)
    layout, eeg, others = known
    names = others | dict(zip(eeg, numbered(len(eeg)), strict=True))
    names |= {place: number for place, number in enumerate(numbers) if number in wanted}
    columns = _by_names(head, [names.get(place, "") for place in range(width)], layout, wanted)
    columns.named, columns.unsure = width, not layout.channels
    if layout.channels and layout.name != layouts.OPENBCI.name:
        places = f"columns {eeg[0] + 1} to {eeg[-1] + 1}"
        columns.notes.append(f"Read as a file from {layout.name}, with EEG in {places}.")
    return columns


def _by_names(head: Head, header: list[str], layout: Layout, wanted: Sequence[str]) -> Columns:
    kinds = [kind_of(label) for label in header]
    if not head.rows and set(kinds) <= {ColumnKind.UNKNOWN, ColumnKind.OTHER}:
        raise InputError(_NO_TABLE)
    times = [i for i, kind in enumerate(kinds) if kind is ColumnKind.TIME]
    unnamed = [i for i, x in enumerate(header) if are_unnamed([x]) and x not in wanted]
    times += [i for i in unnamed if head.holds_clock(i) or (not times and _is_time(head, i))]
    unfit = {i for i in unnamed if i in times or not head.holds_values(i)}
    eeg, notes = eeg_among(["" if i in unfit else x for i, x in enumerate(header)], wanted)
    if not eeg:
        bands = any(label.strip().casefold().startswith("alpha") for label in header)
        raise InputError(
            f"it has {'band powers but ' if bands else ''}no column of raw EEG, "
            f"only {listed([label for label in header if label.strip()])}.\n"
            "Export the raw EEG, or name its columns with --channels."
            if head.header
            else _NO_TABLE
        )
    check_shape(0, len(eeg))
    stated = [*head.units, *[""] * len(header)]
    units = [split_unit(label)[1] or stated[i] for i, label in enumerate(header)]
    # An offset, such as DSI's between two devices, counts only where there is no other time.
    time = sorted(times, key=lambda i: ("offset" in header[i].casefold(), *_coarseness(head, i)))
    return Columns(
        width=len(header),
        named=max(i for i, label in enumerate(header) if label.strip()) + 1,
        eeg=eeg,
        labels=[header[i] for i in eeg],
        layout=layout,
        units=[units[i] or unit for unit in [head.unit] for i in eeg],
        time=time[:1],
        time_unit=units[time[0]] if time else "",
        markers=[i for i, kind in enumerate(kinds) if kind is ColumnKind.MARKER and i not in eeg],
        sparse=any(_SENSOR_WITH_OWN_ROWS.fullmatch(label.strip()) for label in header),
        unsure=are_unnamed([header[i] for i in eeg]),
        notes=notes,
    )


def _coarseness(head: Head, index: int) -> tuple[bool, bool, int]:
    """Rank a column of times: worst if it holds none, then if it counts rows, then by repeats."""
    steps = np.diff(head.values(index))
    counts_rows = len(steps) > 2 and bool(np.mean(steps == 1) > 0.9)
    return not head.holds_values(index), counts_rows, -len(set(head.column(index)))


def _is_time(head: Head, index: int) -> bool:
    """Say whether a column holds times, or rises steadily and is no counter of packets."""
    values = head.values(index)
    if head.holds_clock(index) or is_unix_time(values):
        return True
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if is_counter(values) and (index or falls or rises < len(steps) / 2):
        return False
    if index:  # over a few rows, a drifting electrode may rise too
        return rises > 50 and not falls and bool(np.ptp(steps[steps > 0]) < np.median(steps))
    return rises > 8 and falls < rises / 10


Known = tuple[Layout, Sequence[int], dict[int, str]]
"""The layout of a table with no header, the places of its EEG, and names for other places."""


def _openbci(head: Head) -> Known:
    times = {i: "time" for i in range(head.width) if _is_time(head, i)}
    after = range(max(_first_signal(head), 1), head.width)
    eeg = [i for i in after if i not in times and head.holds_values(i)]
    # Three axes follow the EEG, or in the oldest files nothing does.
    count = head.channels or next((n for n in _OPENBCI_CHANNELS if len(eeg) in (n, n + 3)), 0)
    most = count or next((n for n in _OPENBCI_CHANNELS if n + 3 < len(eeg)), None)
    return layouts.OPENBCI._replace(channels=count), eeg[:most], times


def _enobio(head: Head) -> Known | None:
    last = head.width - (1 if head.column(head.width - 1) else 2)  # a separator may end each line
    layout = layouts.layout_of_width(layouts.ENOBIO, last + 1)
    times, first = head.values(last), head.values(0)
    if not (layout.channels and len(times) > 1 and is_unix_time(times)) or (first % 1).any():
        return None
    if np.median(np.diff(times)) != 1000 / layout.rates[0] or is_counter(first):
        return None
    return layout, range(layout.channels), {last - 1: "trigger", last: "time"}


def _brainflow(head: Head) -> Known | None:
    """BrainFlow's file is known by its end. A user may have added columns on either side."""
    time = next((i for i in range(2, head.width - 1) if is_unix_time(head.values(i))), 0)
    codes = head.values(time + 1)
    if not time or len(codes) < len(head.column(time + 1)) / 2:
        return None
    if np.count_nonzero(np.diff(codes)) > max(len(codes) / 2, 2):
        return None
    first, others = _first_signal(head) % time, {time: "time", time + 1: "marker"}
    if time + 2 - first in layouts.UNICORN.widths and is_counter(head.values(time - 2)):
        return layouts.UNICORN, range(first, first + layouts.UNICORN.channels), others
    if not first and len(set(head.column(0))) > max(len(head.rows) / 2, 3):
        return None
    first = max(first, 1)
    layout = layouts.layout_of_width(layouts.BRAINFLOW, time + 3 - first)
    eeg = range(first, first + layout.channels if layout.channels else time)
    if layout.muse and eeg.stop < time:
        others[eeg.stop] = MUSE_AUX
    return layouts.UNKNOWN if time + 3 - first == _BRAINBIT_WIDTH else layout, eeg, others


def _first_signal(head: Head) -> int:
    """Return the first column that holds no count, code, time or text. Users add such columns."""
    for index in range(head.width):
        values = head.values(index)
        if not len(values) or _is_time(head, index) or is_counter(values) or is_codes(values):
            continue
        # A constant is a flat electrode, unless the board's own counter is still to come.
        if np.ptp(values) or not is_counter(head.values(index + 1)):
            return index
    return 0


def numbered(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]
