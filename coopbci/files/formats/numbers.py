"""Numbers as people and spreadsheets write them."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coopbci.eeg import Array

Cells = NDArray[Any]
"""The (n,) texts of one column, or its numbers if it has nothing else."""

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


def numbers_in(cells: Cells, *, comma: bool) -> tuple[Array, list[int]]:
    """Return the (n,) numbers, NaN where there is none, and the places of unreadable cells."""
    if cells.dtype != object:
        return cells.astype(np.float64), []
    joined = "\n".join(cells.tolist())
    if "_" not in joined and not (comma and "." in joined):
        plain = [x.replace(",", ".") for x in cells] if comma else cells.tolist()
        with contextlib.suppress(ValueError):
            return np.array([float(x) if x else math.nan for x in plain]), []
    return each_in(cells, partial(number_in, comma=comma))


def each_in(cells: Cells, value_in: Callable[[str], float | None]) -> tuple[Array, list[int]]:
    """As `numbers_in`, by a slow function for one cell that gives None for an unreadable one."""
    known = {cell: value_in(cell) if cell.strip() else math.nan for cell in set(cells)}
    values = [known[cell] for cell in cells]
    return np.array(values, dtype=np.float64), [i for i, x in enumerate(values) if x is None]
