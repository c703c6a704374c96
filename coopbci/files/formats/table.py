"""Tables with a column for each channel: Mind Monitor, muselsl, OpenBCI and all the rest."""

import math
import re
from array import array
from functools import cache
from itertools import pairwise

import numpy as np

from coopbci.eeg import Array, Flags, Marker
from coopbci.errors import InputError
from coopbci.files.formats import layouts
from coopbci.files.formats.columns import Columns, find_columns, numbered
from coopbci.files.formats.head import is_value
from coopbci.files.formats.limits import check_markers, check_shape
from coopbci.files.formats.numbers import Cells, number_in, numbers_in
from coopbci.files.formats.parsed import Options, ParsedFile
from coopbci.files.formats.rows import PLAIN_NUMBERS, Damage, Rows
from coopbci.files.formats.stamps import as_seconds, clocks_in, unwrapped
from coopbci.files.formats.unnamed import keep_eeg
from coopbci.files.tables import unguarded
from coopbci.text import listed

MAX_UNNAMED_MARKER_COLUMNS = 3


def read_table(rows: Rows, options: Options) -> ParsedFile:
    columns = find_columns(rows.head, options.channels)
    table = _Table(rows, columns)
    for number, lines in rows.blocks(rows.head.start, [*columns.eeg, *columns.time]):
        table.take(number, lines)
    parsed = table.parsed(options.rate or rows.head.rate)
    if columns.unsure and keep_eeg(parsed, options.channels) and not rows.head.header:
        taken, parsed.labels = listed(parsed.labels, most=16), numbered(len(parsed.labels))
        parsed.notes.insert(0, f"The table has no header. Taken as EEG: columns {taken}.")
    return parsed


class _Table:
    """Gathers the samples, times and markers of one block of lines after another."""

    def __init__(self, rows: Rows, columns: Columns) -> None:
        self._rows, self._columns, head = rows, columns, rows.head
        self._comma_in = cache(head.comma_in)
        self._clock = any(map(head.holds_clock, columns.time[:1]))
        self._plain = not self._clock and not any(map(self._comma_in, columns.eeg + columns.time))
        self._starts_with_value = head.holds_values(0)
        self._count = 0
        self._samples, self._times = array("d"), [array("d") for _ in columns.time]
        self._markers: list[Marker] = []
        self._runs: dict[int, list[tuple[int, str, int]]] = {}
        self._values = Damage("taken as lost", PLAIN_NUMBERS)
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
        columns = self._columns
        beyond = range(columns.named, columns.width + MAX_UNNAMED_MARKER_COLUMNS + 1)
        numeric = [*columns.eeg, *columns.time]
        used = {0, *columns.eeg, *columns.time, *columns.markers, *beyond}
        cells = self._rows.cells(lines, used, numeric if self._plain else [])
        if self._rows.head.header and not columns.markers and columns.named in cells:
            self._find_unnamed_markers(number, lines, cells)
        found = [numbers_in(cells[i], comma=self._comma_in(i)) for i in columns.eeg]
        samples = np.column_stack([values for values, _ in found])
        kept = self._sample_rows(number, lines, cells[0], samples)
        unreadable = ((i, c) for c, (_, bad) in zip(columns.eeg, found, strict=True) for i in bad)
        for i, column in sorted(cell for cell in unreadable if kept[cell[0]]):
            self._values.add(number + i, "has {} for a number", cells[column][i])
        extra = [cells[i] for i in beyond if i >= columns.width and i in cells]
        for i in sorted({i for column in extra for i in np.flatnonzero(column).tolist()}):
            if kept[i] and any(is_value(column[i]) for column in extra):  # the others are shifted
                samples[i], count = math.nan, len(self._rows.split([lines[i]])[0])
                self._wide.add(number + i, f"has {count} cells where {columns.width} are expected")
        rows = slice(None) if kept.all() else kept  # a slice copies nothing
        self._samples.frombytes(samples[rows].tobytes())
        for column, times in zip(columns.time, self._times, strict=True):
            stamps, comma = cells[column][rows], self._comma_in(column)
            seconds, bad = clocks_in(stamps) if self._clock else numbers_in(stamps, comma=comma)
            times.frombytes(seconds.tobytes())
            for line, stamp in zip(number + np.flatnonzero(kept)[bad], stamps[bad], strict=True):
                self._stamps.add(line, "has {} for a time", stamp)
        for column in [column for column in columns.markers if column in cells]:
            self._take_markers(cells[column][rows], self._runs.setdefault(column, []))
        self._count += int(kept.sum())
        check_shape(self._count, len(columns.eeg))
        check_markers(len(self._markers) + sum(map(len, self._runs.values())))

    def _find_unnamed_markers(self, number: int, lines: list[str], cells: dict[int, Cells]) -> None:
        """Take up columns of codes that begin to the right of the named ones, and go on.

        muselsl writes its header before the first marker has come, and adds the column later.
        """
        columns, added = self._columns, cells[self._columns.named]
        wide = [i for i in np.flatnonzero(added).tolist() if added[i].strip()]
        if not wide or len(wide) < 0.9 * sum(map(bool, lines[wide[0] :])):
            return
        if len(wide) < 8:  # too few to show that they repeat, as codes do
            are_codes = all(re.fullmatch(r"\s*-?\d{1,9}\s*", cell) for cell in added[wide])
        else:
            are_codes = np.mean(added[wide][1:] == added[wide][:-1]) > 0.5
        if are_codes:
            after = range(columns.named, columns.named + MAX_UNNAMED_MARKER_COLUMNS)
            columns.markers = [i for i in after if i in cells and cells[i][wide[0]].strip()]
            columns.width = max(columns.width, columns.markers[-1] + 1)
            columns.notes.append(
                f"A column with no name begins at line {number + wide[0]}, and was read as markers."
            )

    def _sample_rows(self, number: int, lines: list[str], firsts: Cells, samples: Array) -> Flags:
        """Say which lines are samples, even with every value lost. Keep the others' events."""
        kept, skipped = np.ones(len(lines), dtype=bool), 0
        lost = np.isnan(np.fmax.reduce(list(samples.T)))
        wordy = self._starts_with_value and firsts.dtype == object and max(firsts)[:1] > "9"
        other_row = cache(self._other_row)
        for i in np.flatnonzero(lost | (firsts >= ":" if wordy else False)).tolist():
            if other := other_row(lines[i], bool(lost[i])):
                labels, stray = other
                self._markers += [Marker(self._count + i - skipped, label) for label in labels]
                if stray:
                    self._text.add(number + i, "starts with {} and is not a sample", stray)
                kept[i], skipped = False, skipped + 1
        return kept

    def _other_row(self, line: str, lost: bool) -> tuple[list[str], str] | None:
        """Return None for a sample. Else return its events, and any stray text that starts it."""
        row = self._rows.split([line])[0] or [""]
        first = row[0].strip()
        is_text = self._starts_with_value and first and not is_value(first)
        if not (is_text and re.fullmatch(r"\D+", first)) and (not lost or self._lost(row)):
            return None
        if is_text:
            expected = first.startswith(("#", "%", "`")) or row == self._rows.head.header
            return [], "" if expected else first
        # Mind Monitor's notices sometimes land in the column of another sensor.
        cells = [c for at, c in enumerate(row) if at in self._columns.markers or c[:1] == "/"]
        return list(filter(None, map(self._label, cells))), ""

    def _lost(self, row: list[str]) -> bool:
        """Tell a sample that was lost from an event, an empty line or another sensor's row."""
        columns = self._columns
        filled = [(at, cell.strip()) for at, cell in enumerate(row) if cell.strip()]
        numbers = {at for at, cell in filled if cell.lstrip("-")[:1].isdigit()}
        if columns.sparse and numbers - {*columns.eeg, *columns.time}:
            return False
        return any(at in numbers or is_value(cell) for at, cell in filled if at in columns.eeg)

    def _label(self, cell: str) -> str:
        """Return a marker's text: none for 0, and `1` for `1.0`."""
        number = number_in(cell, comma=self._rows.head.comma)
        if number is None:
            return cell.strip()
        return f"{number:.15g}" if number and math.isfinite(number) else ""

    def _take_markers(self, cells: Cells, runs: list[tuple[int, str, int]]) -> None:
        if self._columns.layout is layouts.OWN:
            for i in np.flatnonzero(cells).tolist():
                labels = unguarded(cells[i]).split(" | ")
                self._markers += [Marker(self._count + i, label) for label in labels]
            return
        changes = (np.flatnonzero(cells[1:] != cells[:-1]) + 1).tolist()
        label_of = cache(self._label)
        for start, stop in pairwise([0, *changes, len(cells)]):
            if stop and (label := label_of(cells[start])):
                # A label that is held from row to row is one marker, with a length.
                first = self._count + start
                if runs and runs[-1][1] == label and runs[-1][0] + runs[-1][2] == first:
                    first = runs.pop()[0]
                runs.append((first, label, self._count + stop - first))

    def parsed(self, rate: float | None) -> ParsedFile:
        """`rate` is the user's or the header's, which can settle the unit of the times."""
        columns, notes = self._columns, [*self._columns.notes, *self._rows.notes]
        for damage in (self._wide, self._values, self._stamps, self._text):
            notes += damage.notes(self._count)
        samples = np.frombuffer(self._samples).reshape(-1, len(columns.eeg))
        if len(samples) and columns.layout is not layouts.OWN and np.isnan(samples).all():
            raise InputError("its EEG columns hold no numbers. Check that the headset was on.")
        stamps = [np.frombuffer(column) for column in self._times]
        times: Array | None = None
        if self._clock:
            times = unwrapped(stamps[0])
        elif stamps:
            times, assumed = as_seconds(stamps[0], columns.time_unit, rate)
            notes += assumed
        if times is not None and (untimed := int(np.isnan(times).sum()) - self._stamps.count):
            notes.append(f"Rows with no time were kept as samples: {untimed:,}.")
        return ParsedFile(
            samples=samples,
            labels=columns.labels,
            units=columns.units,
            rate=self._rows.head.rate,
            times=times,
            markers=self._markers,
            held=[run for runs in self._runs.values() for run in runs],
            notes=notes,
            layout=columns.layout,
            sender_times=stamps[1] if stamps[1:] and not np.isnan(stamps[1]).all() else None,
        )
