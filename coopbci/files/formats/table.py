"""Tables with a column for each channel: Mind Monitor, muselsl, OpenBCI and all the rest."""

import math
import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from operator import itemgetter

import numpy as np

from coopbci.eeg import Array, Marker
from coopbci.errors import InputError
from coopbci.files.formats.columns import Columns, find_columns, holds_clock, holds_values, numbered
from coopbci.files.formats.layout import is_value
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.numbers import number_in, numbers_in
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.formats.plain import plain_lines
from coopbci.files.formats.rows import Damage, Row, Rows, quoted, unreadable_values
from coopbci.files.formats.stamps import as_seconds, clocks_in, unwrapped
from coopbci.files.formats.unnamed import keep_eeg
from coopbci.files.tables import unguarded
from coopbci.text import listed

_WORDS = re.compile(r"\D+")
_CODE = re.compile(r"\s*-?\d{1,9}\s*")

MAX_UNNAMED_MARKER_COLUMNS = 3


def read_table(rows: Rows, rate: float | None) -> ParsedFile:
    """Return the EEG of a table. `rate` is the user's, which can settle the unit of its times."""
    columns = find_columns(rows.layout)
    table = _Table(rows, columns)
    needed = [*columns.eeg, *([] if columns.time is None else [columns.time])]
    for number, lines in rows.blocks(needed):
        table.take(number, lines)
    parsed = table.parsed(rate or rows.layout.rate)
    if columns.unsure and rows.layout.header:
        keep_eeg(parsed, columns.labels)
    elif columns.unsure:
        kept = keep_eeg(parsed, [f"column {place + 1}" for place in columns.eeg])
        shown = listed([str(columns.eeg[index] + 1) for index in kept], most=16)
        parsed.labels = numbered(len(kept))
        parsed.notes.insert(0, f"The table has no header. Taken as EEG: columns {shown}.")
    return parsed


def _trimmed(cells: Row) -> Row:
    """Return cells without the empty ones at their end."""
    return cells[: next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)]


class _Table:
    """Gathers the samples, times and markers of one block of rows after another."""

    def __init__(self, rows: Rows, columns: Columns) -> None:
        self._rows, self._columns = rows, columns
        self._comma = rows.layout.comma
        self._comma_in = cache(rows.layout.comma_in)
        self._own = columns.sender_time is not None
        self._clock = columns.time is not None and holds_clock(rows.layout.column(columns.time))
        self._starts_with_value = holds_values(rows.layout.column(0))
        self._plain = plain_lines(rows.layout, columns)
        self._count = 0
        self._samples: list[Array] = []
        self._times: list[Array] = []
        self._sender_times: list[Array] = []
        self._markers: list[Marker] = []
        self._runs: dict[int, list[tuple[int, str, int]]] = {i: [] for i in columns.markers}
        self._values = unreadable_values()
        self._stamps = Damage(
            "its time is ignored",
            "Write times as seconds or like 2024-01-31 12:00:00.123, or remove the column and "
            "give --rate.",
        )
        self._wide = Damage(
            "taken as lost",
            "Give every column a name, and do not use commas both in numbers and between them.",
        )
        self._text = Damage("left out", "Keep one table in a file, with nothing between its rows.")

    def take(self, number: int, lines: list[str]) -> None:
        """Take lines, of which the first is line `number`."""
        plain = self._plain
        for run, samples in plain.runs(lines) if plain else [(lines, None)]:
            if plain and samples is not None:
                self._samples.append(samples)
                if self._columns.time is not None:
                    self._take_times(plain.times(run), range(number, number + len(run)))
                self._count += len(run)
            else:
                self._take_rows(number, self._rows.split(run))
            number += len(run)
        check_shape(self._count, len(self._columns.eeg))

    def _take_rows(self, number: int, block: list[Row]) -> None:
        columns = self._columns
        if not columns.markers and (header := self._rows.layout.header):
            self._find_unnamed_markers(number, block, len(_trimmed(header)))
        too_wide = self._even_out(block)
        parsed = [self._numbers(block, column) for column in columns.eeg]
        samples = np.column_stack([values for values, _ in parsed])
        is_sample = np.ones(len(block), dtype=bool)
        doubtful = set(np.flatnonzero(np.isnan(samples).all(axis=1)).tolist())
        if self._starts_with_value and block and max(map(itemgetter(0), block))[:1] > "9":
            doubtful |= {i for i, row in enumerate(block) if row[0][:1] > "9"}
        events = {}
        for i in sorted(doubtful):
            if not self._holds_sample(block[i], lost=bool(np.isnan(samples[i]).all())):
                is_sample[i] = False
                events[i] = self._events_in(number + i, block[i])
        for i, column in sorted(
            (i, column) for column, (_, bad) in zip(columns.eeg, parsed, strict=True) for i in bad
        ):
            if is_sample[i]:
                self._values.add(number + i, f"has {quoted(block[i][column])} for a number")
        for i, cells in too_wide.items():
            if is_sample[i]:
                samples[i] = math.nan
                self._wide.add(number + i, f"has {cells} cells where {columns.width} are expected")

        positions = self._count + np.cumsum(is_sample) - is_sample
        self._markers += [
            Marker(int(positions[i]), x) for i, found in events.items() for x in found
        ]
        kept = np.flatnonzero(is_sample).tolist()
        block = [block[i] for i in kept]
        self._samples.append(samples[is_sample])
        if columns.time is not None:
            self._take_times([row[columns.time] for row in block], [number + i for i in kept])
        if columns.sender_time is not None:
            self._sender_times.append(self._numbers(block, columns.sender_time)[0])
        self._take_markers(block)
        self._count += len(block)

    def _numbers(self, block: list[Row], column: int) -> tuple[Array, list[int]]:
        return numbers_in(list(map(itemgetter(column), block)), comma=self._comma_in(column))

    def _find_unnamed_markers(self, number: int, block: list[Row], named: int) -> None:
        """Take up columns of codes that begin to the right of the `named` ones, and go on.

        muselsl writes its header before the first marker has come, and adds the column later.
        """
        columns = self._columns
        full = [i for i, row in enumerate(block) if len(row) >= named]
        wide = [i for i in full if _trimmed(block[i][named:])]
        if not wide or len(wide) < 0.9 * (len(full) - full.index(wide[0])):
            return
        added = [_trimmed(block[i][named:]) for i in wide]
        count = len(added[0])
        if len(added) < 8:  # too few to show that they repeat, as codes do
            are_codes = all(_CODE.fullmatch(cell) for cells in added for cell in cells)
        else:
            are_codes = sum(one == other for one, other in pairwise(added)) > len(added) / 2
        if are_codes and count <= MAX_UNNAMED_MARKER_COLUMNS:
            columns.markers = list(range(named, named + count))
            columns.width = max(columns.width, named + count)
            columns.notes.append(
                f"A column with no name begins at line {number + wide[0]}, and was read as markers."
            )
            self._runs = {column: [] for column in columns.markers}

    def _even_out(self, block: list[Row]) -> dict[int, int]:
        """Pad short rows. Return the rows whose extra numbers may have shifted the others."""
        width, too_wide = self._columns.width, {}
        blanks = [""] * width
        for i, row in enumerate(block):
            if len(row) < width:
                row += blanks[len(row) :]
            elif len(row) > width and any(map(is_value, row[width:])):
                too_wide[i] = len(row)
        return too_wide

    def _holds_sample(self, row: Row, *, lost: bool) -> bool:
        """Tell a sample, even one whose every value is `lost`, from an event, a total or a gap."""
        columns = self._columns
        if self._starts_with_value and _WORDS.fullmatch(row[0].strip()) and not is_value(row[0]):
            return False
        if not lost:
            return True
        cells = [row[i] for i in columns.eeg]
        if columns.sparse:
            skipped = {*columns.eeg, columns.time}
            others = [cell for i, cell in enumerate(row) if i not in skipped]
            if np.isfinite(numbers_in(others, comma=self._comma)[0]).any():
                return False
        return any(is_value(cell) or cell.strip()[:1].isdigit() for cell in cells)

    def _events_in(self, line: int, row: Row) -> list[str]:
        """Return the labels in a row that holds no EEG."""
        columns, first = self._columns, row[0].strip()
        if self._starts_with_value and first and not is_value(first):
            if not first.startswith(("#", "%", "`")) and row != self._rows.layout.header:
                self._text.add(line, f"starts with {quoted(first)} and is not a sample")
            return []
        # Mind Monitor's notices sometimes land in the column of another sensor.
        cells = [cell for i, cell in enumerate(row) if i in columns.markers or cell[:1] == "/"]
        return [label for cell in cells if (label := self._label(cell))]

    def _label(self, cell: str) -> str:
        """Return a marker's text: none for 0, and `1` for `1.0`."""
        number = number_in(cell, comma=self._comma)
        if number is None:
            return cell.strip()
        return f"{number:.15g}" if number and math.isfinite(number) else ""

    def _take_times(self, cells: list[str], lines: Sequence[int]) -> None:
        comma = self._comma_in(self._columns.time or 0)
        times, bad = clocks_in(cells) if self._clock else numbers_in(cells, comma=comma)
        self._times.append(times)
        for i in bad:
            self._stamps.add(lines[i], f"has {quoted(cells[i])} for a time")

    def _take_markers(self, block: list[Row]) -> None:
        for column, runs in self._runs.items():
            cells = [row[column] for row in block]
            if self._own:
                self._markers += [
                    Marker(self._count + i, label)
                    for i, cell in enumerate(cells)
                    if cell
                    for label in unguarded(cell).split(" | ")
                ]
                continue
            labels = {cell: self._label(cell) for cell in set(cells)}
            for position, cell in enumerate(cells if any(labels.values()) else (), self._count):
                if label := labels[cell]:
                    # A label that is held from row to row is one marker, with a length.
                    if runs and runs[-1][1] == label and runs[-1][0] + runs[-1][2] == position:
                        runs[-1] = (runs[-1][0], label, runs[-1][2] + 1)
                    else:
                        runs.append((position, label, 1))

    def parsed(self, rate: float | None) -> ParsedFile:
        columns, layout = self._columns, self._rows.layout
        notes = [*columns.notes, *self._rows.notes]
        for damage in (self._wide, self._values, self._stamps, self._text):
            notes += damage.notes(self._count)
        samples = np.concatenate(self._samples)
        self._samples.clear()
        if len(samples) and not self._own and np.isnan(samples).all():
            raise InputError("its EEG columns hold no numbers. Check that the headset was on.")
        times = np.concatenate(self._times) if self._times else None
        if times is not None and self._clock:
            times = unwrapped(times)
        elif times is not None:
            times, assumed = as_seconds(times, columns.time_unit, rate)
            notes += assumed
        if times is not None and (untimed := int(np.isnan(times).sum()) - self._stamps.count):
            notes.append(f"Rows with no time were kept as samples: {untimed:,}.")
        sender_times = np.concatenate(self._sender_times) if self._own else np.empty(0)
        return ParsedFile(
            samples=samples,
            labels=columns.labels,
            units=columns.units,
            rate=layout.rate,
            times=times,
            markers=self._markers,
            held=[run for runs in self._runs.values() for run in runs],
            notes=notes,
            from_muse=columns.from_muse,
            own=self._own,
            sender_times=None if np.isnan(sender_times).all() else sender_times,
        )
