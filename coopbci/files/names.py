"""A list of people's names, as it is copied from a spreadsheet or typed."""

import csv
import io
import re
from collections import Counter

from coopbci.settings.session import MAX_NAME_LENGTH
from coopbci.text import plain_text, printable

MAX_NAMES = 100
MAX_TITLE_ROWS = 5  # up to and with the headings
MAX_CELLS_OF_A_NAME = 2  # a given name and a family name

_HEADING = re.compile(
    r"((first|given|last|family|full|student'?s?|pupil'?s?) ?)?(names?|surnames?)|students?|pupils?"
    r"|(vor|nach|familien)?namen?|schüler(innen|/in|:in)?"
    r"|nombres?( y apellidos| completo)?|apellidos?|alumn[oa]s?|estudiantes?"
)
_PARTED = {"\t": r"\t.*", ";": r";.*", ",": r",(?:\S|.*,).*"}
"""What finds each line that a delimiter parts. "Ruiz, Ana" is a single cell."""

_BULLET = re.compile(r"^(\d+[.)]|[-*•])\s+")


def names_in(text: str) -> list[str]:
    """Return one name for each row, or for each cell where there is a single row of many.

    Titles and headings are left out, and so are cells with numbers or addresses. People of one
    name are numbered, so that each has a name of their own.
    """
    rows = _rows(text)
    headed = [n for n, row in enumerate(rows[:MAX_TITLE_ROWS]) if any(map(_is_heading, row))]
    if headed:
        named = [index for index, cell in enumerate(rows[headed[0]]) if _is_heading(cell)]
        rows = [[row[i] for i in named if i < len(row)] for row in rows[headed[0] + 1 :]]
    rows = [cells for row in rows if (cells := [cell for cell in row if _is_name(cell)])]
    if len(rows) == 1 and not headed:
        rows = [[part.strip()] for cell in rows[0] for part in cell.split(",") if part.strip()]
    return _distinct([" ".join(row[:MAX_CELLS_OF_A_NAME]) for row in rows[:MAX_NAMES]])


def _rows(text: str) -> list[list[str]]:
    """A spreadsheet quotes a cell that holds a line break. A lone quotation mark is just a mark."""
    text = text.replace("\0", "")
    delimiter = max(_PARTED, key=lambda mark: len(re.findall(_PARTED[mark], text)))
    try:
        rows = list(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, strict=True))
    except csv.Error:
        rows = [line.split(delimiter) for line in text.splitlines()]
    cleaned = ([_BULLET.sub("", " ".join(printable(cell).split())) for cell in row] for row in rows)
    return [row for row in cleaned if any(row)]


def _is_heading(cell: str) -> bool:
    return all(_HEADING.fullmatch(part.strip()) for part in plain_text(cell).rstrip(":").split(","))


def _is_name(cell: str) -> bool:
    """A class such as 7b is no name, but a pupil's code such as S07 is."""
    return any(map(str.isalpha, cell)) and "@" not in cell and not cell[0].isdigit()


def _distinct(names: list[str]) -> list[str]:
    taken: Counter[str] = Counter()
    distinct = []
    for name in names:
        candidate = name[:MAX_NAME_LENGTH].strip()
        while taken[plain_text(candidate)]:
            taken[plain_text(name)] += 1
            candidate = f"{name[: MAX_NAME_LENGTH - 4].strip()} {taken[plain_text(name)]}"
        taken[plain_text(candidate)] += 1
        distinct.append(candidate)
    return distinct
