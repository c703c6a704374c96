"""Read a user's TOML file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from coopbci.errors import InputError
from coopbci.files.text import read_text

MAX_TOML_CHARACTERS = 2**20
MAX_LINE_CHARACTERS = 10_000

_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_PATH_ADVICE = "In a path, write / for \\, or put the path in 'single quotes'."
# "C:\temp\new" is valid TOML, but holds a tab and a line break.
_WINDOWS_PATH = re.compile(r'[^#\']*=\s*"(?:[A-Za-z]:|\.\.?|[^"\\]*(?=\\[^"]*\.\w+"))\\[bfnrt]')
_ADVICE = (
    (r"[“”„‘’]", 'Use straight quotes: "like this".'),  # noqa: RUF001
    (r"\xa0", "Type the spaces again: one is a no-break space."),
    (r'"[^"]*\\', _PATH_ADVICE),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point: 0.5."),
    (r"=\s*[-+]?(?:\.\d|0\d)", "Start a number with a single digit: 0.5, or 7."),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*(?:#|$)", "Write true or false, in small letters."),
    (r"=\s*[-+]?[\d.]+\s*[^\W\d]+\s*(?:#|$)", "Write the number without a unit."),
    (r"=\s*(?:#|$)", "Give it a value, or remove the line."),
    (r"=\s*\[?\s*[^\W\d]", 'Put text in quotes: "like this".'),
    (r"^\s*[\w.-]+\s*:", "Write = between a key and its value."),
)


def read_toml(path: Path) -> dict[str, Any]:
    """Return the file's tables, to be given to `settings.base.check`."""
    text = read_text(path)
    lines = text.split("\n")
    if len(text) > MAX_TOML_CHARACTERS or max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(f"{path} is too large for settings. Check that it is the right file.")
    for number, line in enumerate(lines, 1):
        if _WINDOWS_PATH.match(line):
            raise InputError(f"{path}, line {number}: {line.strip()[:60]}\n{_PATH_ADVICE}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explained(path, lines, str(error))) from None


def _explained(path: Path, lines: list[str], complaint: str) -> str:
    place = _PLACE.search(complaint)
    fault = _PLACE.sub("", complaint)[:100]
    if not place or not place[1]:
        return f"{path} is not valid TOML: {fault}. Check that each quote and bracket is closed."
    line = lines[int(place[1]) - 1]
    if fault.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        advice = "That is set twice; remove one."
    else:
        known = (text for pattern, text in _ADVICE if re.search(pattern, line[:200]))
        advice = next(known, f"That is not valid TOML: {fault}.")
    return f"{path}, line {place[1]}: {line.strip()[:60]}\n{advice}"
