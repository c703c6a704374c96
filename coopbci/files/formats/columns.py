"""Decide what each column of a table is for, from its header or else from its values."""

import re
from dataclasses import dataclass, field

import numpy as np

from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.files.formats.foreign import READ
from coopbci.files.formats.labels import (
    ColumnKind,
    are_unnamed,
    eeg_among,
    kind_of,
    split_unit,
)
from coopbci.files.formats.layout import TableLayout, is_own_header, is_value
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.numbers import numbers_in
from coopbci.files.formats.stamps import clock_in
from coopbci.files.formats.unnamed import is_codes, is_counter
from coopbci.files.tables import unguarded
from coopbci.text import listed

# BrainFlow writes a counter, the EEG, other sensors, the Unix time and a marker, with no header.
# This is the number of EEG channels for each width of file that has other sensors.
_BRAINFLOW_CHANNELS = {
    **dict.fromkeys((8, 15), 4),
    **dict.fromkeys((12, 13, 14, 17, 19, 22, 24), 8),
    **{27: 23, 32: 16, 34: 24},
    **dict.fromkeys((36, 38, 62), 32),
    **dict.fromkeys((70, 94), 64),
}
_BRAINFLOW_BRAINBIT_WIDTH = 12  # it has four resistances where others have more EEG
_BRAINFLOW_UNICORN_WIDTH = 19  # its counter comes after the EEG
_BRAINFLOW_MUSE_WIDTHS = (7, 8, 11)
_OPENBCI_CHANNELS = (16, 8, 4)
_SENSOR_WITH_OWN_ROWS = re.compile(r"(?:acc|gyro|ppg|drlref)[ _]?\d", re.IGNORECASE)


@dataclass(kw_only=True)
class Columns:
    """Places in a row of `width` cells. `labels` and `units` go with `eeg`.

    `sparse` says that each sensor has rows of its own, and `unsure` that neither names nor a known
    layout vouch for `eeg`. `sender_time` is set in our own files only.
    """

    width: int
    eeg: list[int]
    labels: list[str]
    units: list[str] = field(default_factory=list)
    time: int | None = None
    time_unit: str = ""
    markers: list[int] = field(default_factory=list)
    sender_time: int | None = None
    sparse: bool = False
    unsure: bool = False
    from_muse: bool = False
    notes: list[str] = field(default_factory=list)


def find_columns(layout: TableLayout) -> Columns:
    cells = [cell for row in layout.rows[:50] for cell in row if cell.strip()]
    if sum(map(is_value, cells)) < len(cells) / 4:
        raise _no_table()
    if layout.header is None:
        columns = _by_values(layout)
    elif _only_numbers(layout.header) and (board := _of_brainflow(layout, len(layout.header))):
        columns = board
    elif is_own_header(layout.header):
        width = len(layout.header)
        columns = Columns(
            width=width,
            eeg=list(range(1, width - 2)),
            labels=[unguarded(cell) for cell in layout.header[1:-2]],
            time=0,
            time_unit="s",
            sender_time=width - 2,
            markers=[width - 1],
        )
    else:
        columns = _by_header(layout, layout.header)
    check_shape(0, len(columns.eeg))
    return columns


def holds_clock(cells: list[str]) -> bool:
    return sum(clock_in(cell) is not None for cell in cells) > len(cells) / 2


def holds_values(cells: list[str]) -> bool:
    return sum(map(is_value, cells)) > len(cells) / 2


def _by_header(layout: TableLayout, header: list[str]) -> Columns:
    check_shape(0, len(header) // 4)  # other sensors and band powers may outnumber the EEG
    kinds = [kind_of(label) for label in header]
    times = [i for i, kind in enumerate(kinds) if kind is ColumnKind.TIME]
    if not layout.rows and set(kinds) <= {ColumnKind.UNKNOWN, ColumnKind.OTHER}:
        raise _no_table()
    labels = list(header)
    for i in (i for i, kind in enumerate(kinds) if kind is ColumnKind.UNKNOWN):
        cells = layout.column(i)
        if not holds_values(cells):
            labels[i] = ""
        elif holds_clock(cells) or (not times and _is_time(layout, i)):
            labels[i] = ""
            times.append(i)
    eeg, notes = eeg_among(labels)
    if not eeg:
        bands = any(label.strip().casefold().startswith("alpha") for label in header)
        raise InputError(
            f"it has {'band powers but ' if bands else ''}no column of raw EEG, "
            f"only {listed([label for label in header if label.strip()])}.\n"
            "Export the raw EEG, with columns named like TP9, C3 or ch1."
        )
    stated = [*layout.units, *[""] * len(header)]
    units = [split_unit(label)[1] or stated[i] for i, label in enumerate(header)]
    unit = _unit_of(layout)
    time = _finest(layout, times)
    sparse = any(_SENSOR_WITH_OWN_ROWS.fullmatch(label.strip()) for label in header)
    return Columns(
        width=len(header),
        eeg=eeg,
        labels=[header[i] for i in eeg],
        units=[units[i] or unit for i in eeg],
        time=time,
        time_unit="" if time is None else units[time],
        markers=[i for i, kind in enumerate(kinds) if kind is ColumnKind.MARKER],
        sparse=sparse,
        unsure=are_unnamed([header[i] for i in eeg]),
        from_muse="muse" in layout.above.casefold()
        or (
            any("drlref" in label.casefold() or "aux" in label.casefold() for label in header)
            and all(re.match(r"eeg[ _]\d", header[i].strip(), re.IGNORECASE) for i in eeg)
        ),
        notes=notes,
    )


def _finest(layout: TableLayout, times: list[int]) -> int | None:
    """Return the column of times that has the most distinct values and is not a count of rows.

    An offset, such as DSI's between two devices, counts only where there is no other.
    """
    names = [name.casefold() for name in layout.header or ()]
    times = [i for i in times if names and "offset" not in names[i]] or times
    usable = [i for i in times if holds_values(layout.column(i)) or not layout.rows]
    return max(
        usable or times,
        key=lambda i: (not _counts_rows(layout, i), len(set(layout.column(i)))),
        default=None,
    )


def _values(layout: TableLayout, index: int) -> Array:
    values = numbers_in(layout.column(index), comma=layout.comma_in(index))[0]
    return values[np.abs(values) < 1e20]


def _counts_rows(layout: TableLayout, index: int) -> bool:
    steps = np.diff(_values(layout, index))
    return len(steps) > 2 and bool(np.mean(steps == 1) > 0.9)


def _is_unix_time(layout: TableLayout, index: int) -> bool:
    values = _values(layout, index)
    if not len(values) or (middle := float(np.sort(values)[len(values) // 2])) < 1e9:
        return False
    return bool(np.mean(np.abs(values / middle - 1) < 1e-4) > 0.9)


def _is_time(layout: TableLayout, index: int) -> bool:
    """Say whether a column holds Unix times, or rises steadily and is no counter of packets."""
    if _is_unix_time(layout, index):
        return True
    values = _values(layout, index)
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if is_counter(values) and (index or falls or rises < len(steps) / 2):
        return False
    if index:  # over a few rows, a drifting electrode may rise too
        return rises > 50 and not falls and bool(np.ptp(steps[steps > 0]) < np.median(steps))
    return rises > 8 and falls < rises / 10


def _only_numbers(header: list[str]) -> bool:
    """Say whether a header is the one that pandas gives a table with no names."""
    return all(cell.strip().isdigit() for cell in header[1:-1]) and len(header) > 3


def _unit_of(layout: TableLayout) -> str:
    return layout.unit or ("uv" if _is_openbci(layout) else "")


def _is_openbci(layout: TableLayout) -> bool:
    return "openbci" in layout.above.casefold()


def _by_values(layout: TableLayout) -> Columns:
    if not layout.rows:
        raise _no_table()
    lengths = sorted(len(row) for row in layout.rows)
    width = lengths[len(lengths) // 2]
    check_shape(0, width - 8)
    if not _is_openbci(layout) and (board := _of_brainflow(layout, width)):
        return board
    filled = [i for i in range(width) if holds_values(layout.column(i))]
    times = [i for i in filled if holds_clock(layout.column(i)) or _is_time(layout, i)]
    eeg, count = [i for i in filled if i not in times], layout.channels
    if _is_openbci(layout):
        eeg = [i for i in eeg if i >= max(_first_signal(layout, width), 1)] or eeg
        if not count:  # three axes follow the EEG, or in the oldest files nothing does
            count = next((n for n in _OPENBCI_CHANNELS if len(eeg) in (n, n + 3)), None)
        eeg = eeg[: count or next((n for n in _OPENBCI_CHANNELS if n + 3 < len(eeg)), None)]
    if not eeg:
        raise _no_table()
    return Columns(
        width=width,
        eeg=eeg,
        labels=numbered(len(eeg)),
        units=[_unit_of(layout)] * len(eeg),
        time=_finest(layout, times),
        unsure=not (_is_openbci(layout) and count),
    )


def _first_signal(layout: TableLayout, width: int) -> int:
    """Return the first column that holds no count, code, time or text. Users add such columns."""
    for index in range(width):
        cells, values = layout.column(index), _values(layout, index)
        if not holds_values(cells) or holds_clock(cells) or _is_time(layout, index):
            continue
        if is_counter(values) or is_codes(values):
            continue
        # A constant is a flat electrode, unless the board's own counter is still to come.
        if len(set(cells)) > 1 or not is_counter(_values(layout, index + 1)):
            return index
    return 0


def _of_brainflow(layout: TableLayout, width: int) -> Columns | None:
    """Return the columns of a BrainFlow file, which a user may have added to at either end."""
    check_shape(0, width - 8)
    time = next((i for i in range(2, width - 1) if _is_unix_time(layout, i)), None)
    if time is None or not holds_values(layout.column(time + 1)):
        return None
    codes = _values(layout, time + 1)
    if np.count_nonzero(np.diff(codes)) > max(len(codes) / 2, 2):
        return None
    first = _first_signal(layout, time)
    if time + 2 - first == _BRAINFLOW_UNICORN_WIDTH and is_counter(_values(layout, time - 2)):
        own_width = _BRAINFLOW_UNICORN_WIDTH
    elif first or len(set(layout.column(0))) <= max(len(layout.rows) / 2, 3):
        first = max(first, 1)
        own_width = time + 3 - first
    else:
        return None
    eeg = list(range(first, first + _BRAINFLOW_CHANNELS.get(own_width, own_width - 3)))
    known = own_width in (*_BRAINFLOW_CHANNELS, *_BRAINFLOW_MUSE_WIDTHS)
    unsure = not known or own_width == _BRAINFLOW_BRAINBIT_WIDTH
    places = "" if unsure else f", with EEG in columns {first + 1} to {eeg[-1] + 1}"
    return Columns(
        width=width,
        eeg=eeg,
        labels=numbered(len(eeg)),
        time=time,
        markers=[time + 1],
        unsure=unsure,
        from_muse=own_width in _BRAINFLOW_MUSE_WIDTHS,
        notes=[f"Read as a BrainFlow file{places}."],
    )


def numbered(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]


def _no_table() -> InputError:
    return InputError(f"it holds no table of EEG.\n{READ}")
