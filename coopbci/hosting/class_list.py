"""A list of names as it is pasted from a spreadsheet, and a first guess at what in it are names.

No guess is right for every list, so the teacher sees it, and chooses the columns and the rows.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence

from coopbci.settings.session import MAX_NAME_LENGTH
from coopbci.text import plain_text, printable

MAX_ROWS, MAX_COLUMNS = 110, 9
MAX_TITLE_ROWS = 5  # up to and with the headings
COLUMNS_OF_A_NAME = 2  # a given name and a family name

Table = tuple[tuple[str, ...], ...]

_WHOLE_NAME = r"(full )?names?|students?|pupils?|participants?|schüler\w*|teilnehmer\w*|alumn[oa]s?"
_HEADING = re.compile(
    rf"\b({_WHOLE_NAME}|\w*name[ns]?|(pré)?noms?|nombres?|apellidos?|first|last)\b"
)
_TOTAL = re.compile(r"(total|sum|summe|gesamt|count|anzahl|average)\b")
_PARTED = {"\t": r"\t.*", ";": r";.*", ",": r",(?:\S|.*,).*"}
"""What finds each line that a delimiter parts. "Ruiz, Ana" is a single cell."""
_BULLET = re.compile(r"^(\d+[.)]|[-*•])\s+")


def table_in(text: str) -> Table:
    """Return the rows that hold anything, all equally long. A single line is a list of names."""
    text = text.replace("\0", "")
    delimiter = max(_PARTED, key=lambda mark: len(re.findall(_PARTED[mark], text)))
    lines = io.StringIO(text, newline=None)
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:  # a lone quotation mark is just a mark
        rows = [line.split(delimiter) for line in text.splitlines()]
    rows = [[_BULLET.sub("", " ".join(printable(cell).split())) for cell in row] for row in rows]
    rows = [row for row in rows if any(row)]
    if len(rows) == 1:
        rows = [[part.strip()] for cell in rows[0] for part in cell.split(",") if part.strip()]
    filled = sorted({column for row in rows for column, cell in enumerate(row) if cell})
    return tuple(
        tuple(row[column] if column < len(row) else "" for column in filled[:MAX_COLUMNS])
        for row in rows[:MAX_ROWS]
    )


def guess(table: Table) -> tuple[frozenset[int], frozenset[int]]:
    """Return the columns that seem to hold names, and the rows that seem to name nobody."""
    headed = [n for n, row in enumerate(table[:MAX_TITLE_ROWS]) if any(map(_is_heading, row))]
    first = headed[-1] + 1 if headed else 0
    if len(table) > 2 and not headed and 2 * sum(map(bool, table[0])) <= sum(map(bool, table[-2])):
        first = int(any(map(str.isdigit, "".join(table[0]))))  # a title, such as "7b, spring"
    body = [n for n in range(first, len(table)) if not _TOTAL.match(_first_words(table[n]))]
    columns = [
        column
        for column, cells in enumerate(zip(*(table[n] for n in body), strict=True))
        if _holds_names(cells)
    ]
    headings = [plain_text(cell) for cell in table[headed[-1]]] if headed else []
    labelled = [column for column in columns if headings and _is_heading(headings[column])]
    if len(labelled) == 1 and re.fullmatch(_WHOLE_NAME, headings[labelled[0]]):
        columns = labelled
    # Beside a surname stands a given name, whatever its heading is.
    columns = sorted(columns, key=lambda column: column not in labelled)[:COLUMNS_OF_A_NAME]
    named = {n for n in body if any(_is_name(table[n][column]) for column in columns)}
    return frozenset(columns), frozenset(range(len(table))) - named


def name_in(row: Sequence[str], columns: Collection[int]) -> str:
    return " ".join(filter(None, (row[column] for column in sorted(columns))))


def distinct(names: Sequence[str]) -> list[str]:
    """Number namesakes, so that a teacher can call each, and they can play together."""
    taken: Counter[str] = Counter()
    found = []
    for name in names:
        candidate = name[:MAX_NAME_LENGTH].strip()
        while taken[plain_text(candidate)]:
            taken[plain_text(name)] += 1
            candidate = f"{name[: MAX_NAME_LENGTH - 4].strip()} {taken[plain_text(name)]}"
        taken[plain_text(candidate)] += 1
        found.append(candidate)
    return found


def _first_words(row: Sequence[str]) -> str:
    return plain_text(next(filter(None, row), ""))


def _is_heading(cell: str) -> bool:
    return "@" not in cell and bool(_HEADING.search(plain_text(cell).replace("_", " ")))


def _is_name(cell: str) -> bool:
    """A class such as 7b is no name, but a pupil's code such as S07 is."""
    return any(map(str.isalpha, cell)) and "@" not in cell and not cell[0].isdigit()


def _holds_names(cells: Sequence[str]) -> bool:
    """Most are names, and they differ: a column of F and M, or of one teacher, holds none."""
    names = [cell for cell in cells if _is_name(cell) and not (cell.isascii() and len(cell) == 1)]
    return 2 * len(names) >= len(cells) > 0 and 2 * len(set(names)) >= len(names)
