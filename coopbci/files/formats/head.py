"""Find the table in a text file: its separator, its header, and what stands above it."""

import csv
import re
from dataclasses import dataclass
from itertools import takewhile
from statistics import median, median_high

import numpy as np

from coopbci.eeg import Array
from coopbci.errors import InputError
from coopbci.files.formats.labels import MICROVOLTS, ColumnKind, kind_of, unit_of
from coopbci.files.formats.numbers import number_in, numbers_in, uses_decimal_comma
from coopbci.files.formats.stamps import clock_in

SAMPLE_LINES = 400
SAMPLE_CELLS = 20_000
COMMENT_MARKS = ("#", "%", "//")

OSC_ADDRESS = re.compile(r"[\w -]{0,60}(?:/[\w-]{1,60}){0,8}/[\w-]{1,60}[a-zA-Z]")

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMAS_FOR_BOTH = re.compile(r", -?\d+,\d+, -?\d+,\d")  # OpenBCI's, in much of Europe
_ONE_OR_TWO = re.compile(r"\s*[-+]?\d+(?:,\d+)?\s*")
_NUMBER = r"(\d{1,6}(?:[.,]\d{1,2}(?!\d)|\.\d+)?)(?![.,]?\d)"
_RATE = re.compile(
    r"(?<![^\W_])(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|samples[ _]per[ _]second|s?rate"
    r"|sampling(?=:)|sfreq|fs|abtastrate)[^\w\n]{0,8}(?:_?\(?(?:in )?(?:hz|eeg)[^\w\n]{0,8})?_?"
    rf"{_NUMBER}\s?(k?)",
    re.IGNORECASE,
)
_OTHER_SENSOR = re.compile(r"(?:acc|gyro|mot|ppg|heart|baud|frame|refresh)\w*[ _]$", re.IGNORECASE)
_RATE_OF_TIMES = re.compile(rf"time\W{{1,2}}{_NUMBER} ?(k?)hz\W?", re.IGNORECASE)  # OpenViBE's
_UNIT = re.compile(
    r"(?:(?<![^\W_])units?[^\w\n]{1,8}|(?:data|values|eeg|amplitudes?) (?:are )?in )([^\W\d_]+)",
    re.IGNORECASE,
)
_CHANNELS = re.compile(r"number[ _]of[ _]channels\W{1,8}(\d{1,3})\b", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Head:
    """The top of a table. Line `start` is the first below the header, and `rows` are a sample."""

    separator: str
    comma: bool
    above: str
    header: list[str] | None
    units: list[str]
    start: int
    rows: list[list[str]]

    @property
    def width(self) -> int:
        return len(self.header) if self.header else median_high(map(len, self.rows))

    @property
    def rate(self) -> float | None:
        """The sample rate that the header, or the lines above it, state."""
        stated = [
            match
            for match in _RATE.finditer(self.above)
            if not _OTHER_SENSOR.search(self.above, max(match.start() - 20, 0), match.start())
        ]
        stated += filter(None, map(_RATE_OF_TIMES.fullmatch, self.header or ()))
        if not stated:
            return None
        return float(stated[0][1].replace(",", ".")) * (1000 if stated[0][2] else 1) or None

    @property
    def unit(self) -> str:
        """The key of MICROVOLTS that the lines above the table state, or nothing."""
        units = (unit_of(match[1]) for match in _UNIT.finditer(self.above))
        return next((unit for unit in units if unit in MICROVOLTS), "")

    @property
    def channels(self) -> int | None:
        """The number of channels that the lines above the table state."""
        match = _CHANNELS.search(self.above)
        return int(match[1]) if match else None

    def column(self, index: int) -> list[str]:
        """Return the sample's cells in a column, without the empty ones."""
        return [cell for row in self.rows if index < len(row) and (cell := row[index].strip())]

    def values(self, index: int) -> Array:
        """Return the sample's numbers in a column."""
        values = numbers_in(np.array(self.column(index), object), comma=self.comma_in(index))[0]
        return values[np.abs(values) < 1e20]

    def holds_values(self, index: int) -> bool:
        cells = self.column(index)
        return sum(map(is_value, cells)) > len(cells) / 2

    def holds_clock(self, index: int) -> bool:
        cells = self.column(index)
        return sum(":" in cell and clock_in(cell) is not None for cell in cells) > len(cells) / 2

    def comma_in(self, index: int) -> bool:
        """Say whether a column has decimal commas. A spreadsheet may convert only some columns."""
        own = None if self.separator == "," else uses_decimal_comma(self.column(index))
        return self.comma if own is None else own


def split_lines(lines: list[str], separator: str) -> list[list[str]]:
    """Split each line by itself, so that a stray quote cannot swallow the lines after it."""
    plain = None if separator == " " else separator
    return [_split_quoted(ln, separator) if '"' in ln else ln.split(plain) for ln in lines]


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except (csv.Error, TypeError):  # the cell is huge, or the separator is two characters
        return line.split(separator)


def is_value(cell: str) -> bool:
    """Say whether a cell holds a number in either convention, a time, or a word such as NaN."""
    if cell.strip(" -").replace(".", "", 1).isdecimal():
        return True
    return any(map(str.isalnum, cell)) and (
        number_in(cell, comma=False) is not None
        or number_in(cell, comma=True) is not None
        or clock_in(cell) is not None
    )


def is_own_header(cells: list[str]) -> bool:
    """Say whether this is the header that `EegWriter` writes."""
    names = [cell.strip().casefold() for cell in cells]
    return len(names) > 3 and [names[0], *names[-2:]] == ["timestamps", "sender_time", "marker"]


def find_head(lines: list[str]) -> Head:
    """Return the head of a file that starts with `lines`."""
    if not any(line.strip() for line in lines):
        raise InputError("it is empty. Record or export it again.")
    own = is_own_header(split_lines(lines[:1], ",")[0])
    separator = "," if own else _separator(lines)
    most = max(SAMPLE_CELLS // (lines[len(lines) // 2].count(separator) + 1), 50)
    rows = split_lines(lines[:most], separator)
    counts = [0 if _is_comment(row) else sum(map(is_value, row[:64])) for row in rows]
    usual = median([count for count in counts if count] or [0])
    body = next(
        (i for i, n in enumerate(counts) if n > usual / 2 and not _numbers_columns(rows, i)),
        len(rows),
    )
    width = median([_filled(row) for row in rows[body:] if _filled(row)] or [0])
    at = 0 if own else _header_index(rows[:body], width)
    start = body if at is None else at + 1
    units = [unit_of(cell) for cell in rows[start]] if start < body else []
    if any(units):
        start += 1
    sample = [row for row in rows[max(start, body) :] if _filled(row)]
    return Head(
        separator=separator,
        comma=bool(uses_decimal_comma(cell for row in sample[:100] for cell in row[:64])),
        above="\n".join(line[:500] for i, line in enumerate(lines[:body]) if i != at),
        header=None if at is None else _names(rows[at], separator, width),
        units=units,
        start=start,
        rows=sample,
    )


def _separator(lines: list[str]) -> str:
    """Return the separator that cuts the lines into the largest share of values."""
    content = [line[:2000] for line in lines if any(map(str.isalnum, line))]
    some = content[len(content) // 2 :][:20]
    if sum(bool(_COMMAS_FOR_BOTH.search(line)) for line in some) > len(some) / 2:
        return ", "
    scores = {}
    for separator in _SEPARATORS:
        rows = split_lines(some, separator)
        if sum(len(row) > 1 for row in rows) > len(rows) / 2:
            cells = [cell for row in rows for cell in row if cell.strip()]
            share = sum(map(is_value, cells)) / max(len(cells), 1)
            logged = sum(bool(row[1:] and OSC_ADDRESS.fullmatch(row[1].strip())) for row in rows)
            scores[separator] = share + logged / len(rows) - 0.2 * (separator == " ")
    best = max(scores, key=scores.__getitem__, default="\t")
    return "\t" if best == "," and _is_one_column(content) else best


def _is_one_column(lines: list[str]) -> bool:
    """Tell one column with decimal commas from two columns of whole numbers."""
    values = [line for line in lines if _ONE_OR_TWO.fullmatch(line)]
    above = list(takewhile(lambda line: not _ONE_OR_TWO.fullmatch(line), lines))
    if len(values) < 0.9 * (len(lines) - len(above)) or len(values) <= len(above):
        return False
    if above:
        return "," not in above[-1]
    if any(re.search(r",0\d|-0,", line) for line in values):
        return True
    raise InputError(
        f"line 1, {values[0].strip()[:40]!r}, could be one number or two.\n"
        "Add a first line that names the columns."
    )


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(COMMENT_MARKS) and not is_value(row[0])


def _uncommented(row: list[str]) -> list[str]:
    return [row[0].lstrip("#%/ "), *row[1:]] if _is_comment(row) else row


def _names(row: list[str], separator: str, width: float) -> list[str]:
    """Return a header's names. Where spaces separate them, `C3 (mV)` is still one."""
    names = _uncommented(row)
    if separator != " ":
        return names
    names = re.findall(r"(?i:(?:left|right) )?\S+(?: [(\[]\S+)?", " ".join(names))
    if len(names) > width > 0:
        raise InputError(
            f"its header has {len(names)} words for {width:g} columns.\n"
            "Take the spaces out of the names, or separate the columns with commas."
        )
    return names


def _numbers_columns(rows: list[list[str]], index: int) -> bool:
    """Say whether a row is a header such as `time,1,2,3` or `0,1,2,3`, above unlike values."""
    numbers = [cell.strip() for cell in rows[index] if is_value(cell)]
    counting = any(numbers == [str(n + first) for n in range(len(numbers))] for first in (0, 1))
    if not counting or len(numbers) < 2:
        return False
    below = [cell.strip() for row in rows[index + 1 : index + 3] for cell in row[-len(numbers) :]]
    named = any(kind_of(cell) is ColumnKind.TIME for cell in rows[index][:3])
    return named or (index == 0 and not all(cell.isdigit() for cell in below if cell))


def _header_index(rows: list[list[str]], width: float) -> int | None:
    """Return the row above the values that names the most electrodes, or other known things."""
    ranks = {}
    for index, row in enumerate(rows):
        names = [cell for cell in _uncommented(row)[:1000] if any(map(str.isalnum, cell))]
        known = sum(kind_of(name) is not ColumnKind.UNKNOWN and not unit_of(name) for name in names)
        values = sum(is_value(name) and not name.strip().isdigit() for name in names)
        if _is_comment(row) and (known < len(names) / 2 or len(names) < width):
            continue
        if names and not values and len(names) > width / 2 and (known or len(names) >= width - 1):
            electrodes = sum(kind_of(name) is ColumnKind.ELECTRODE for name in names)
            ranks[index] = (electrodes, known, len(names), index)
    return max(ranks, key=ranks.__getitem__, default=None)
