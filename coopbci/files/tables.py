"""Write CSV tables that a spreadsheet opens safely, whatever users' text they hold."""

from collections.abc import Iterable, Mapping

from coopbci.text import printable

FORMULA_STARTS = ("=", "+", "-", "@")

Cell = str | float | bool | None
TableRow = Mapping[str, Cell]


def text_cell(text: str) -> str:
    """Return `text` as one CSV cell on one line, which a spreadsheet will not run as a formula."""
    text = printable(text)
    if text.lstrip().startswith(FORMULA_STARTS):
        text = "'" + text
    if any(mark in text for mark in ',;"'):
        return '"' + text.replace('"', '""') + '"'
    return text


def unguarded(cell: str) -> str:
    """Return the text of a cell without the apostrophe that `text_cell` put before a formula."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(FORMULA_STARTS) else cell


def csv_header(columns: Iterable[str]) -> str:
    return "\N{BYTE ORDER MARK}" + ",".join(columns) + "\n"  # or Excel garbles accented names


def csv_line(columns: Iterable[str], row: TableRow) -> str:
    """A value that is not known leaves its cell empty."""
    return ",".join(_cell(row.get(column)) for column in columns) + "\n"


def _cell(value: Cell) -> str:
    if value is None:
        return ""
    return text_cell(value) if isinstance(value, str) else str(value).lower()
