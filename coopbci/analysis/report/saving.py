"""Write a report's three files. They replace an earlier report, and nothing else."""

import os
from pathlib import Path

import msgspec

from coopbci.analysis.report.rows import COLUMNS, rows_of
from coopbci.analysis.report.summary import StudySummary, Summary
from coopbci.analysis.tables import csv_header, csv_line
from coopbci.errors import InputError
from coopbci.files.replacing import replacing

REPORT = "report.html"
GENERATOR = "coopbci report"

_SIGNATURES = {
    ".html": f'<meta name="generator" content="{GENERATOR}">',
    ".json": f'"generator": "{GENERATOR}"',
    ".csv": ",".join(COLUMNS[:4]),
}
_HEAD_BYTES = 256


def is_report(path: Path) -> bool:
    """Say whether `save_report` wrote this file."""
    kind = path.suffix.casefold()
    signature = _SIGNATURES.get(".html" if kind == ".htm" else kind)
    if signature is None or not path.is_file():
        return False
    with path.open("rb") as file:
        return signature.encode() in file.read(_HEAD_BYTES)


def check_destination(page: Path) -> None:
    """Refuse a name that `save_report` could not use, before any long work."""
    if page.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"Cannot write the report to {page}. Give --out a name ending in .html.")
    for path in _paths(page).values():
        # An empty file holds nothing to lose, and is what a shell's `>` has just made.
        empty = path.is_file() and not path.stat().st_size
        if os.path.lexists(path) and not (empty or is_report(path)):
            raise InputError(
                f"{path} is not an earlier report, and is never overwritten. "
                "Choose another name with --out."
            )


def save_report(page: Path, html: str, summary: Summary) -> None:
    """Write `page`, and the same numbers beside it as JSON and CSV."""
    check_destination(page)
    sessions = summary.sessions if isinstance(summary, StudySummary) else [summary]
    fields = msgspec.json.encode({"generator": GENERATOR, **msgspec.to_builtins(summary)})
    lines = (csv_line(COLUMNS, row) for session in sessions for row in rows_of(session))
    texts = {
        ".html": html,
        ".json": msgspec.json.format(fields).decode() + "\n",
        ".csv": csv_header(COLUMNS) + "".join(lines),
    }
    try:
        page.parent.mkdir(parents=True, exist_ok=True)
        for kind, path in _paths(page).items():
            with replacing(path) as file:
                file.write(texts[kind].encode(errors="replace"))
    except OSError as error:
        raise InputError(
            f"Cannot write {page}: {error.strerror}. Choose another place with --out."
        ) from None


def _paths(page: Path) -> dict[str, Path]:
    return {".html": page, ".json": page.with_suffix(".json"), ".csv": page.with_suffix(".csv")}
