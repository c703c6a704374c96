"""Tidy CSV tables that a spreadsheet opens safely."""

from collections.abc import Iterable, Mapping

from coopbci.files.cells import text_cell

Cell = str | float | bool | None
Row = Mapping[str, Cell]


def csv_header(columns: Iterable[str]) -> str:
    return "\N{BYTE ORDER MARK}" + ",".join(columns) + "\n"  # or Excel garbles accented names


def csv_line(columns: Iterable[str], row: Row) -> str:
    """A value that is not known leaves its cell empty."""
    return ",".join(_cell(row.get(column)) for column in columns) + "\n"


def _cell(value: Cell) -> str:
    if value is None:
        return ""
    return text_cell(value) if isinstance(value, str) else str(value).lower()
