"""What the readers of text share: lines in numbered blocks, and a tally of damaged ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

from coopbci.errors import InputError
from coopbci.files.formats.layout import SAMPLE_LINES, TableLayout, find_layout, split_lines
from coopbci.files.text import TextFile

Row = list[str]

BLOCK_ROWS = 400  # few enough for their cells to stay in the processor's cache
TOLERATED_SHARE = 0.01
TOLERATED_COUNT = 3


@dataclass
class Damage:
    """Lines with one kind of fault. A few get a note; more mean that the file is misunderstood."""

    outcome: str
    remedy: str
    count: int = 0
    first: str = ""

    def add(self, line: int, fault: str) -> None:
        self.count += 1
        self.first = self.first or f"line {line} {fault}"

    def notes(self, rows: int) -> list[str]:
        more = f", and {self.count - 1:,} more are like it" if self.count > 1 else ""
        if self.count > max(TOLERATED_COUNT, TOLERATED_SHARE * rows):
            raise InputError(f"{self.first}{more}.\n{self.remedy}")
        return [f"L{self.first[1:]}{more}: {self.outcome}."] if self.count else []


def unreadable_values() -> Damage:
    return Damage(
        "taken as lost",
        "Use the app's own file, or save it with plain numbers and no thousands marks.",
    )


def quoted(cell: str) -> str:
    return repr(cell.strip()[:40])


class Rows:
    """The rows of a text file below its header. `notes` is complete once they are used up."""

    def __init__(self, text: TextFile) -> None:
        self._text = text
        self.notes: list[str] = []
        self._lines = chain.from_iterable(text.blocks())
        self._first = list(islice(self._lines, SAMPLE_LINES))
        self.layout: TableLayout = find_layout(self._first)

    def blocks(self, needed: list[int], kind: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Yield blocks of lines, each with its first line's number.

        `needed` lists the columns in use. If rows are of several kinds, column `kind` says which,
        and there is no header.
        """
        start = self.layout.start if kind is None else 0
        number, block = start + 1, list[str]()
        source = chain(self._first[start:], self._lines)
        while lines := list(islice(source, BLOCK_ROWS)):
            if block and len(lines) == BLOCK_ROWS:  # the last block keeps some rows to compare with
                yield number, block
                number, block = number + len(block), []
            block += lines
        rows = self.split(block[-50:])
        before = rows[:-1]
        if kind is not None:
            before = [
                r for r in before if r[kind : kind + 1] == rows[-1][kind : kind + 1]
            ] or before
        if not self._text.ended and before and _is_cut(rows[-1], before, needed):
            block.pop()
            self.notes.append(f"The last line, {number + len(block)}, is cut off and was left out.")
        yield number, block

    def split(self, lines: list[str]) -> list[Row]:
        return split_lines(lines, self.layout.separator)


def _is_cut(last: Row, before: list[Row], needed: list[int]) -> bool:
    """Say whether a last line with no ending has fewer cells, or digits, than those before it."""
    before = [row for row in before if len(row) > 1] or before
    if not any(map(str.strip, last)) or len(last) < min(map(len, before)):
        return any(map(str.strip, last))
    end = len(last) - 1
    if end not in needed:
        return False
    others = [row[end].strip() for row in before if len(row) > end and row[end].strip()]
    cell = last[end].strip()
    if not cell:
        return len(others) == len(before)
    sizes = [_decimals(other) for other in others if other[-1].isdigit()]
    # Where few values are as short as this one, losing a row is better than a wrong value.
    return cell.casefold() != "nan" and sum(n <= _decimals(cell) for n in sizes) < len(sizes) / 50


def _decimals(cell: str) -> int:
    """Count the decimals that matter: three of a sample's, and all of a Unix time's."""
    fraction = cell.replace(",", ".").partition(".")[2]
    return len(fraction) if len(cell) - len(fraction) > 9 else min(len(fraction), 3)
