"""Decide what each column of a table is for, from its header or else from its values."""

import re
from dataclasses import dataclass, field

import numpy as np

from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.files.formats.labels import ColumnKind, eeg_among, kind_of, listed, split_unit
from coopbci.files.formats.layout import TableLayout, is_own_header, is_value
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.numbers import numbers_in
from coopbci.files.formats.stamps import clock_in
from coopbci.files.tables import unguarded

# BrainFlow writes a counter, the EEG, other sensors, the Unix time and a marker, with no header.
# This is the number of EEG channels for each width of file that its cheaper boards make.
_BRAINFLOW_CHANNELS = {7: 4, 8: 4, 11: 8, 12: 8, 13: 8, 15: 4, 22: 8, 24: 8, 32: 16, 35: 32}
_BRAINFLOW_MUSE_WIDTHS = (7, 8, 11)
_OPENBCI_CHANNELS = (16, 8, 4)
_SENSOR_WITH_OWN_ROWS = re.compile(r"(?:acc|gyro|ppg|drlref)[ _]?\d", re.IGNORECASE)


@dataclass(kw_only=True)
class Columns:
    """Places in a row of `width` cells. `labels` and `units` go with `eeg`.

    `sparse` says that each sensor has rows of its own. `sender_time` is set in our own files only.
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
    from_muse: bool = False
    notes: list[str] = field(default_factory=list)


def find_columns(layout: TableLayout) -> Columns:
    cells = [cell for row in layout.rows[:50] for cell in row if cell.strip()]
    if sum(map(is_value, cells)) < len(cells) / 4:
        raise _no_table()
    if layout.header is None:
        columns = _by_values(layout)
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
    time = _finest(layout, times)
    sparse = any(_SENSOR_WITH_OWN_ROWS.fullmatch(label.strip()) for label in header)
    return Columns(
        width=len(header),
        eeg=eeg,
        labels=[header[i] for i in eeg],
        units=[units[i] for i in eeg],
        time=time,
        time_unit="" if time is None else units[time],
        markers=[i for i, kind in enumerate(kinds) if kind is ColumnKind.MARKER],
        sparse=sparse,
        from_muse="muse" in layout.above.casefold()
        or (
            any("drlref" in label.casefold() or "aux" in label.casefold() for label in header)
            and all(re.match(r"eeg[ _]\d", header[i].strip(), re.IGNORECASE) for i in eeg)
        ),
        notes=notes,
    )


def _finest(layout: TableLayout, times: list[int]) -> int | None:
    """Return the column of times that has the most distinct values and is not a count of rows."""
    usable = [i for i in times if holds_values(layout.column(i)) or not layout.rows]
    return max(
        usable or times,
        key=lambda i: (not _is_counter(layout, i), len(set(layout.column(i)))),
        default=None,
    )


def _steps(layout: TableLayout, index: int) -> Array:
    values = numbers_in(layout.column(index), comma=layout.comma_in(index))[0]
    return np.diff(values[np.abs(values) < 1e20])


def _is_counter(layout: TableLayout, index: int) -> bool:
    steps = _steps(layout, index)
    return len(steps) > 2 and bool(np.mean(steps == 1) > 0.9)


def _is_unix_time(layout: TableLayout, index: int) -> bool:
    values = numbers_in(layout.column(index), comma=layout.comma_in(index))[0]
    values = values[np.isfinite(values)]
    if not len(values) or (middle := float(np.sort(values)[len(values) // 2])) < 1e9:
        return False
    return bool(np.mean(np.abs(values / middle - 1) < 1e-4) > 0.9)


def _is_time(layout: TableLayout, index: int) -> bool:
    """Say whether a column holds Unix times, or is the first and rises steadily."""
    if _is_unix_time(layout, index):
        return True
    steps = _steps(layout, index)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return index == 0 and rises > 8 and falls < rises / 10


def _by_values(layout: TableLayout) -> Columns:
    if not layout.rows:
        raise _no_table()
    lengths = sorted(len(row) for row in layout.rows)
    width = lengths[len(lengths) // 2]
    check_shape(0, width - 8)
    filled = [i for i in range(width) if holds_values(layout.column(i))]
    times = [i for i in filled if holds_clock(layout.column(i)) or _is_time(layout, i)]
    eeg = [i for i in filled if i not in times]
    if not eeg:
        raise _no_table()
    columns = Columns(width=width, eeg=eeg, labels=[], time=_finest(layout, times))
    used = filled[-1] + 1
    if "openbci" in layout.above.casefold():
        count = next((n for n in _OPENBCI_CHANNELS if n < len({0, *eeg})), len(eeg))
        columns.eeg = [i for i in eeg if i][:count] or eeg
    elif used > 3 and used - 2 in times and _is_unix_time(layout, used - 2):
        columns.eeg = list(range(1, 1 + _BRAINFLOW_CHANNELS.get(used, used - 3)))
        columns.time, columns.markers = used - 2, [used - 1]
        columns.from_muse = used in _BRAINFLOW_MUSE_WIDTHS
        columns.notes.append(
            f"Read as a BrainFlow file, with EEG in columns 2 to {columns.eeg[-1] + 1}."
        )
    else:
        shown = listed([str(i + 1) for i in eeg], most=16)
        columns.notes.append(f"The table has no header. Taken as EEG: columns {shown}.")
    columns.labels = [f"ch{n}" for n in range(1, len(columns.eeg) + 1)]
    return columns


def _no_table() -> InputError:
    return InputError(
        "it holds no table of EEG.\n"
        "coopbci reads CSV and other text tables, EDF, BDF, XDF and WAV, plain or zipped."
    )
