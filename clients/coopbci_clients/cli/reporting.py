"""Write a report and tell the user of it, for `report` and for commands that end with one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from coopbci.analysis.records import find_records
from coopbci.analysis.redecoding import Changes
from coopbci.analysis.report import words
from coopbci.analysis.report.gathering import gather, unseen
from coopbci.analysis.report.page import render
from coopbci.analysis.report.saving import REPORT, check_destination, save_report
from coopbci.analysis.report.summary import Summary
from coopbci.errors import InputError
from coopbci_clients.cli.output import messages, say, show, show_json, with_progress

Folders = Annotated[
    list[Path],
    typer.Argument(
        metavar="DIR...",
        help="Sessions, folders that hold sessions, and remote players' folders.",
    ),
]


class Reported(NamedTuple):
    """`page` is None if the report could not be written, and the user has been told why."""

    summary: Summary
    page: Path | None


def summarise(*roots: Path) -> Summary:
    """Return the numbers of the sessions at or below `roots`, and write nothing."""
    return gather(*find_records(roots)).summary


def write_report(
    roots: Sequence[Path], out: Path | None = None, asked: Mapping[str, Changes] | None = None
) -> Reported:
    """Without `out`, a session's report goes into its folder, and a study's into the one given."""
    sessions, notes = find_records(roots)
    lone = len(sessions) == 1
    page = out or (sessions[0].folder if lone else roots[0] if len(roots) == 1 else Path()) / REPORT
    check_destination(page)
    # Off a terminal a bar is only a line at the end, which is not worth having for quick work.
    progress = with_progress if messages.is_terminal or not lone else unseen
    gathered = gather(sessions, notes, asked, progress)
    summary = gathered.summary
    save_report(page, render(gathered, progress), summary)
    return Reported(summary, page)


def report_session(folder: Path) -> Reported:
    """Write the report of a session that has just ended. A full disk does not cost its result."""
    try:
        return write_report([folder])
    except InputError as error:
        summary = summarise(folder)
        say(f"No report was written. {error}")
        return Reported(summary, None)


def tell(reported: Reported, *, as_json: bool = False) -> None:
    """Print the summary, as JSON or as sentences, and say where the report is."""
    summary, page = reported
    if as_json:
        show_json(summary)
    else:
        for sentence in (
            *words.happened(summary),
            *words.compared(summary),
            *words.to_try(summary),
        ):
            show(sentence)
        for caveat in words.caveats(summary):
            say(f"Note: {caveat}")
    if page:
        say(f"Report: {page} (the same numbers are beside it as .json and .csv)")
