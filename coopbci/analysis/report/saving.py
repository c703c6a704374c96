"""A report's three files, which replace an earlier report and nothing else."""

import os
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from coopbci.analysis.rates import Performance, Rate
from coopbci.analysis.report.summary import CalibrationTest, SessionSummary, StudySummary, Summary
from coopbci.analysis.selections import SelectionScore
from coopbci.decoding.focus.intervals import Uncertainty
from coopbci.errors import InputError
from coopbci.files.tables import TableRow, csv_header, csv_line
from coopbci.store.documents import make_private_folder, replacing
from coopbci.system import disk

_RATES = ("thesis", "wolpaw", "no_overlap", "independent")
_CONFUSION = ("relax_as_relax", "relax_as_focus", "focus_as_relax", "focus_as_focus")

COLUMNS = (
    *("session", "player", "decoding", "program", "created", "mode", "simulated", "outcome"),
    *("seconds", "progress", "path_efficiency", "bumps", "team_itr"),
    *("coin_flips_matches", "coin_flips_finished", "role", "kind", "itr", "no_signal"),
    *(f"play_{name}" for name in _CONFUSION),
    *(f"play_{n}" for n in Performance.__struct_fields__ if n not in ("confusion", *_RATES)),
    *(f"play_{rate}_{name}" for rate in _RATES for name in Rate.__struct_fields__),
    *(
        f"calibration_{n}"
        for n in CalibrationTest.__struct_fields__
        if n not in Uncertainty._fields
    ),
    *(f"selections_{name}" for name in SelectionScore.__struct_fields__),
    *("game", "score", "control"),
    # Later columns go last, so that a spreadsheet's references stay right.
    *(f"calibration_{name}" for name in Uncertainty._fields),
    *("team_itr_low", "team_itr_high", "team_itr_chance", "person"),
    *("study", "condition", "team", "trial", "order", "time_limit_seconds"),
)

REPORT = "report.html"
GENERATOR = "coopbci report"

_SIGNATURES = {
    ".html": f'<meta name="generator" content="{GENERATOR}">',
    ".json": f'"generator": "{GENERATOR}"',
    ".csv": ",".join(COLUMNS[:4]),
}
_HEAD_BYTES = 256


def rows_of(summary: SessionSummary) -> Iterator[TableRow]:
    """`decoding` is "live", or names a what-if. A column's name is its path in the JSON."""
    session = _flat(msgspec.to_builtins(summary))
    session["coin_flips_finished"] = summary.coin_flips.finished if summary.coin_flips else None
    if not summary.players:
        yield session
    for player in summary.players:
        own = _flat(msgspec.to_builtins(player))
        yield {**session, **own, "player": player.name, "decoding": "live"}
        for other in player.what_if:
            known = {"session": summary.session, "player": player.name, "decoding": other.change}
            yield {**known, "person": player.person, **_flat(msgspec.to_builtins(other))}


def _flat(fields: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in fields.items():
        if key == "confusion":
            flat |= _flat(dict(zip(_CONFUSION, [*value[0], *value[1]], strict=True)), prefix)
        elif isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}_")
        else:
            flat[prefix + key] = value
    return flat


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
        make_private_folder(page.parent)
        for kind, path in _paths(page).items():
            with replacing(path) as file:
                file.write(texts[kind].encode(errors="replace"))
    except OSError as error:
        raise InputError(
            f"Cannot write {page}: {error.strerror}. Choose another place with --out."
        ) from None


def remove_report(page: Path) -> None:
    for path in filter(is_report, _paths(page).values()):
        disk.retry_while_held(partial(path.unlink, missing_ok=True))


def _paths(page: Path) -> dict[str, Path]:
    return {".html": page, ".json": page.with_suffix(".json"), ".csv": page.with_suffix(".csv")}
