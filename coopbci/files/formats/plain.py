"""A short cut through a table: most lines hold a sample and nothing else, and NumPy can read those.

It takes only what the careful way would read alike. Any doubt sends the lines that way.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from coopbci.eeg import Array
from coopbci.files.formats.columns import Columns
from coopbci.files.formats.layout import TableLayout

MIN_LINES = 16  # fewer are not worth the call


class PlainLines:
    """Finds the lines that end just before the first column of markers."""

    def __init__(self, columns: Columns, separator: str) -> None:
        self._columns, self._separator = columns, separator
        self._cuts = min(columns.markers, default=columns.width) - 1

    def runs(self, lines: list[str]) -> Iterator[tuple[list[str], Array | None]]:
        """Yield the lines in runs, each with its (lines, channels) samples if it is plain."""
        separator, cuts, others = self._separator, self._cuts, list[str]()
        flags = [line.count(separator) == cuts and '"' not in line for line in lines]
        start = 0
        for flag, alike in groupby(flags):
            run = lines[start : (start := start + len(list(alike)))]
            samples = self._samples(run) if flag and len(run) >= MIN_LINES else None
            if samples is None:
                others += run
                continue
            if others:
                yield others, None
            yield run, samples
            others = []
        yield others, None

    def times(self, lines: list[str]) -> list[str]:
        """Return the cell of each plain line that holds its time."""
        column = self._columns.time or 0
        return [line.split(self._separator, column + 1)[column] for line in lines]

    def _samples(self, lines: list[str]) -> Array | None:
        if max(lines)[:1] > "9":
            return None  # a word, such as that of a line of totals
        try:
            samples = np.loadtxt(
                lines, delimiter=self._separator, usecols=self._columns.eeg, comments=None, ndmin=2
            )
        except ValueError:
            return None
        return samples if np.isfinite(samples).all() else None


def plain_lines(layout: TableLayout, columns: Columns) -> PlainLines | None:
    """Return None for a table that can have no plain lines."""
    last = max(*columns.eeg, columns.time or 0)
    if (
        layout.separator not in (",", ";", "\t")
        or columns.sender_time is not None
        or any(map(layout.comma_in, columns.eeg))
        or any(marker < last for marker in columns.markers)
    ):
        return None
    return PlainLines(columns, layout.separator)
