"""What the readers of text share: lines in numbered blocks, their cells, and a tally of damage."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO

import numpy as np

from coopbci.errors import InputError
from coopbci.files.formats.head import SAMPLE_LINES, find_head, split_lines
from coopbci.files.formats.numbers import Cells

BLOCK_CHARACTERS = 2**18
MAX_LINE_CHARACTERS = 2**20
TOLERATED_SHARE = 0.01
TOLERATED_COUNT = 3
MAX_FAULTS = 100_000  # in a file of any length
# Each short line is filled up with empty cells, which take memory and time as full ones do.
MAX_CELLS_PER_CHARACTER = 4
FREE_CELLS = 2**22

PLAIN_NUMBERS = "Use the app's own file, or save it with plain numbers and no thousands marks."


@dataclass
class Damage:
    """Lines with one kind of fault. A few get a note; more mean that the file is misunderstood."""

    outcome: str
    remedy: str
    count: int = 0
    first: str = ""

    def add(self, line: int, fault: str, cell: str = "") -> None:
        self.count += 1
        self.first = self.first or f"line {line} {fault.format(repr(cell.strip()[:40]))}"
        if self.count > MAX_FAULTS:
            raise InputError(f"{self.first}, and over {MAX_FAULTS:,} are like it.\n{self.remedy}")

    def notes(self, rows: int) -> list[str]:
        more = f", and {self.count - 1:,} more are like it" if self.count > 1 else ""
        if self.count > max(TOLERATED_COUNT, TOLERATED_SHARE * rows):
            raise InputError(f"{self.first}{more}.\n{self.remedy}")
        return [f"L{self.first[1:]}{more}: {self.outcome}."] if self.count else []


def line_blocks(text: IO[str]) -> Iterator[list[str]]:
    """Yield the lines without their endings. The very last is empty, unless it had no ending."""
    rest = ""
    while block := text.read(BLOCK_CHARACTERS):
        *lines, rest = (rest + block.replace("\ufeff", "")).split("\n")
        if len(rest := rest.rstrip("\0\x1a")) > MAX_LINE_CHARACTERS:  # a power cut leaves zeros
            raise InputError(
                f"it has a line of over {MAX_LINE_CHARACTERS:,} characters. "
                "Check that it is the right file."
            )
        yield lines
    yield [rest]


class Rows:
    """The rows of a text file. `notes` is complete once they are used up."""

    def __init__(self, text: IO[str]) -> None:
        self.notes: list[str] = []
        self._spare_cells = FREE_CELLS
        self._blocks, self._first = line_blocks(text), list[str]()
        while len(self._first) < SAMPLE_LINES and (block := next(self._blocks, None)) is not None:
            self._first += block
        self.head = find_head(self._first[:SAMPLE_LINES])

    def blocks(self, start: int, needed: list[int]) -> Iterator[tuple[int, list[str]]]:
        """Yield the lines after the first `start` in blocks, each with its first line's number.

        A last line is left out if it is cut off before the end of the columns `needed`.
        """
        number, block = start + 1, list[str]()
        for lines in chain([self._first[start:]], self._blocks):
            if block and len(lines) > 1:  # the last line keeps some others to compare with
                yield number, block
                number, block = number + len(block), []
            block += lines
        if block and _is_cut(self.split(block[-50:]), needed):
            block.pop()
            self.notes.append(f"The last line, {number + len(block)}, is cut off and was left out.")
        elif block[-1:] == [""]:
            block.pop()
        if block:
            yield number, block

    def split(self, lines: list[str]) -> list[list[str]]:
        return split_lines(lines, self.head.separator)

    def cells(self, lines: list[str], columns: set[int], numeric: list[int]) -> dict[int, Cells]:
        """Return the cell of each line in each of `columns`, or "" where the line is too short.

        If all lines are alike, the `numeric` columns come as numbers, which is far quicker, and
        columns that no line has are left out.
        """
        separator = self.head.separator
        text = "".join(lines)
        self._spare_cells += MAX_CELLS_PER_CHARACTER * len(text) - max(columns) * len(lines)
        self._spare_cells = min(self._spare_cells, FREE_CELLS)
        if self._spare_cells < 0:
            raise InputError(
                "a great many of its lines are empty, or far shorter than the rest. Remove them."
            )
        if " " in separator or '"' in text:
            lines, separator = ["\x1f".join(row) for row in self.split(lines)], "\x1f"
        places = range(lines[0].count(separator) + 1)
        if max(numeric, default=len(places)) < len(places) and all(lines):
            kinds = [
                (str(i), "f8" if i in numeric else "O" if i in columns else "U1") for i in places
            ]
            with contextlib.suppress(ValueError):
                table = np.loadtxt(lines, kinds, None, separator, ndmin=1)
                return {i: table[str(i)] for i in places if i in columns}
        padding, used = separator * (max(columns) + 1), sorted(columns)
        table = np.loadtxt(
            [x + padding for x in lines], object, None, separator, usecols=used, ndmin=2
        )
        return dict(zip(used, table.T, strict=True))


def _is_cut(rows: list[list[str]], needed: list[int]) -> bool:
    """Say whether the last of `rows` has fewer cells, or digits, than those like it."""
    *before, last = rows
    before = [row for row in before if len(row) > 1] or before
    if "/" in "".join(last[1:2]):  # in a log, each address has its own number of values
        before = [row for row in before if row[1:2] == last[1:2]] or before
    if not before or not any(map(str.strip, last)):
        return False
    end, cell = len(last) - 1, last[-1].strip()
    if len(last) < min(map(len, before)) or end not in needed:
        return len(last) < min(map(len, before))
    others = [row[end].strip() for row in before if len(row) > end and row[end].strip()]
    if not cell:
        return len(others) == len(before)
    sizes = [_decimals(other) for other in others if other[-1].isdigit()]
    # Where few values are as short as this one, losing a row is better than a wrong value.
    return cell.casefold() != "nan" and sum(n <= _decimals(cell) for n in sizes) < len(sizes) / 50


def _decimals(cell: str) -> int:
    """Count the decimals that matter: three of a sample's, and all of a Unix time's."""
    fraction = cell.replace(",", ".").partition(".")[2]
    return len(fraction) if len(cell) - len(fraction) > 9 else min(len(fraction), 3)
