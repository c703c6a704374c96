"""Write a report's three files. They replace an earlier report, and nothing else."""

import os
from pathlib import Path

import msgspec

from coopbci.analysis.report.rows import COLUMNS, rows_of
from coopbci.analysis.report.summary import StudySummary, Summary
from coopbci.analysis.tables import csv_lines
from coopbci.errors import InputError

REPORT = "report.html"
GENERATOR = "coopbci report"

_SIGNATURES = {
    ".html": f'<meta name="generator" content="{GENERATOR}">',
    ".json": f'"generator": "{GENERATOR}"',
    ".csv": ",".join(COLUMNS[:4]),
}
_HEAD_BYTES = 256


def check_destination(page: Path) -> None:
    """Refuse a name that `save_report` could not use, before any long work."""
    if page.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"Cannot write the report to {page}. Give --out a name ending in .html.")
    for kind, path in _paths(page).items():
        if os.path.lexists(path) and not _replaceable(path, _SIGNATURES[kind]):
            raise InputError(
                f"{path} is not an earlier report, and is never overwritten. "
                "Choose another name with --out."
            )


def save_report(page: Path, html: str, summary: Summary) -> None:
    """Write `page`, and the same numbers beside it as JSON and CSV."""
    check_destination(page)
    sessions = summary.sessions if isinstance(summary, StudySummary) else [summary]
    fields = msgspec.json.encode({"generator": GENERATOR, **msgspec.to_builtins(summary)})
    texts = {
        ".html": html,
        ".json": msgspec.json.format(fields).decode() + "\n",
        ".csv": "".join(csv_lines(COLUMNS, (row for one in sessions for row in rows_of(one)))),
    }
    try:
        page.parent.mkdir(parents=True, exist_ok=True)
        for kind, path in _paths(page).items():
            _replace(path, texts[kind].encode(errors="replace"))
    except OSError as error:
        raise InputError(
            f"Cannot write {page}: {error.strerror}. Choose another place with --out."
        ) from None


def _paths(page: Path) -> dict[str, Path]:
    return {".html": page, ".json": page.with_suffix(".json"), ".csv": page.with_suffix(".csv")}


def _replaceable(path: Path, signature: str) -> bool:
    """An empty file holds nothing to lose, and is what a shell's `>` has just made."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return not head or signature.encode() in head


def _replace(path: Path, data: bytes) -> None:
    """A full disk must leave the earlier report whole."""
    draft = path.with_name(f".{os.getpid()}{path.suffix}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
