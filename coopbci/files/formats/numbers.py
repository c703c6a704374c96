"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from coopbci.eeg import Array

_MISSING = re.compile(r"|[-–—?]|-?nan(?:\(ind\))?|n/?a|null|none|#[\w/]+[!?]?", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 and 1.234 can each be read two ways
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., ']) ?\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_WITH_COMMA = re.compile(r"[-+]?[\d. ']*\d,\d+(?:[eE][-+]?\d+)?")
_WITH_POINT = re.compile(r"[-+]?[\d, ']*\d\.\d+(?:[eE][-+]?\d+)?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_LONGEST = 60


def uses_decimal_comma(cells: Iterable[str]) -> bool | None:
    """Say whether cells have decimal commas rather than points, or None if they do not show."""
    votes = commas = points = count = 0
    for cell in cells:
        text = _plain(cell[:_LONGEST])
        count += bool(text)
        if either := _EITHER.fullmatch(text):
            commas += either[1] == ","
            points += either[1] == "."
        elif _WITH_COMMA.fullmatch(text):
            votes += 1
        elif _WITH_POINT.fullmatch(text) and text.count(".") == 1:
            votes -= 1
    if votes:
        return votes > 0
    return commas > points if max(commas, points) > count / 2 else None


def _plain(cell: str) -> str:
    """Return `cell` with an ordinary minus sign in front and ordinary spaces."""
    text = unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def number_in(cell: str, *, comma: bool) -> float | None:
    """Return the number, NaN for a cell that says there is none, or None for anything else."""
    if len(cell := cell.strip()) > _LONGEST or "_" in cell:
        return None
    if _MISSING.fullmatch(cell):
        return math.nan
    text = _plain(cell)
    if either := _EITHER.fullmatch(text):
        if (either[1] == ",") != comma:
            return None
    elif grouped := _GROUPED.fullmatch(text):
        if grouped[2] == "." and grouped[3] is None and not comma:
            return None  # a spreadsheet took the decimal point for a thousands mark
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def numbers_in(cells: list[str], *, comma: bool) -> tuple[Array, list[int]]:
    """Return the (n,) numbers, NaN where there is none, and the places of unreadable cells."""
    joined = "\n".join(cells)
    if "_" in joined or (comma and "." in joined):
        quick = ["?"] * len(cells)
    else:
        quick = joined.replace(",", ".").split("\n") if comma and cells else cells
    values: list[float] = []
    unreadable = []
    remaining = map(float, quick)
    while len(values) < len(cells):
        try:
            values.extend(remaining)  # keeps what it took before a cell that `float` refuses
        except ValueError:
            cell = cells[len(values)]
            if (value := number_in(cell, comma=comma) if cell else math.nan) is None:
                unreadable.append(len(values))
            values.append(math.nan if value is None else value)
    return np.array(values, dtype=np.float64), unreadable
