"""Write reports and tell the user of them: for `report`, and after each match that is hosted."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import quote

import typer

from coopbci.analysis.records import SessionChanged, SessionFolders, SourceFiles, find_records
from coopbci.analysis.redecoding import Changes
from coopbci.analysis.report import words
from coopbci.analysis.report.gathering import ReportData, gather, no_progress
from coopbci.analysis.report.page import render
from coopbci.analysis.report.saving import REPORT, check_destination, remove_report, save_report
from coopbci.analysis.report.summary import CUT_OFF, Summary
from coopbci.errors import InputError
from coopbci.language import Text
from coopbci.online.worker import Worker
from coopbci.store.sessions import MANIFEST, Store, load_result, recent_sessions
from coopbci.system import disk
from coopbci_clients.cli.output import messages, say, show, show_json, with_progress

RETRIES = 3
MANY_PAGES = 8  # fewer are done before other processes have started

Folders = Annotated[
    list[Path],
    typer.Argument(
        metavar="DIR...",
        help="Sessions, folders that hold sessions, and remote players' folders.",
    ),
]


class Reported(NamedTuple):
    """`page` is None if no report was written. The user is told why, at the latest on exit."""

    summary: Summary
    page: Path | None


def summarise(*roots: Path) -> Summary:
    """Return the numbers of the sessions at or below `roots`, and write nothing."""
    return gather(*find_records(roots)).summary


def write_report(
    roots: Sequence[Path], out: Path | None = None, asked: Mapping[str, Changes] | None = None
) -> Reported:
    """Without `out`, a session's report goes into its folder, and a study's into the one given.

    If a player is erased or renamed meanwhile, it is written again from what is left.
    """
    for _ in range(RETRIES):
        with contextlib.suppress(SessionChanged):
            return _write_once(roots, out, asked)
    return _write_once(roots, out, asked)


def _write_once(
    roots: Sequence[Path],
    out: Path | None,
    asked: Mapping[str, Changes] | None,
    *,
    quiet: bool = False,
) -> Reported:
    sessions, notes = find_records(roots)
    sources = SourceFiles(sessions)
    lone = len(sessions) == 1
    page = out or (sessions[0].folder if lone else roots[0] if len(roots) == 1 else Path()) / REPORT
    check_destination(page)
    # Off a terminal a bar is only a line at the end, which is not worth having for quick work.
    progress = with_progress if (messages.is_terminal and not quiet) or not lone else no_progress
    with sources.unchanged():
        gathered = gather(sessions, notes, asked, progress)
        links = _match_pages(gathered, page) if gathered.sessions[1:] else {}
        summary, html = gathered.summary, render(gathered, progress, links)
    try:
        with sources.unchanged():
            save_report(page, html, summary)
    except SessionChanged:
        remove_report(page)
        raise
    return Reported(summary, page)


def _match_pages(gathered: ReportData, page: Path) -> dict[str, str]:
    """Write the report of each session that has none, and return the links to them from `page`."""
    from joblib import Parallel, delayed

    found = {one.summary.session: one.found for one in gathered.sessions}
    if missing := [one for one in found.values() if not (one.folder / REPORT).exists()]:
        run = Parallel(-1 if len(missing) > MANY_PAGES else 1, return_as="generator")
        written = run(delayed(_write_if_possible)(one) for one in missing)
        list(with_progress(written, len(missing), "Writing each match's page"))
    pages = {session: (one.folder / REPORT).resolve() for session, one in found.items()}
    home = page.resolve().parent
    return {
        session: quote(Path(os.path.relpath(own, home)).as_posix(), errors="surrogateescape")
        if own.anchor == home.anchor
        else own.as_uri()
        for session, own in pages.items()
        if own.is_file()
    }


def _write_if_possible(found: SessionFolders) -> None:
    """A folder that cannot be written to costs the study only its link."""
    with contextlib.suppress(InputError):
        _write_once([found.folder, *found.recordings], None, None, quiet=True)


def report_session(folder: Path) -> Reported:
    """Write the report of a session that has just ended. A full disk does not cost its result."""
    if disk.has_losses() and (summary := summarise(folder)).outcome == CUT_OFF:
        return Reported(summary, None)
    try:
        return write_report([folder])
    except InputError as error:
        summary = summarise(folder)
        disk.note_loss("the report", str(error).partition(". Choose")[0])
        return Reported(summary, None)


def tell(reported: Reported, *, as_json: bool = False) -> None:
    """Print the summary, as JSON or as sentences, and say where the report is.

    A record that the disk cut short would tell of another outcome than the match had.
    """
    summary, page = reported
    if disk.has_losses() and summary.outcome == CUT_OFF:
        say("There is no summary, since the end of the match could not be recorded.")
        return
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


class ReportQueue:
    """Writes reports in the background, while play goes on.

    `played` is the folder of each match that began, and `joined` that of the latest lobby.
    """

    def __init__(self) -> None:
        self.played: list[Path] = []
        self.joined: Path | None = None
        self._reports: dict[Path, Future[Reported]] = {}
        self._worker = Worker()
        self._missing: Future[None] | None = None

    def note(self, folder: Path, *, begun: bool) -> None:
        self.joined = folder
        if begun and folder not in self.played:
            self.played.append(folder)

    def begin_report(self, folder: Path) -> None:
        self._reports[folder] = self._worker.submit(self, partial(_report_quietly, folder))

    def begin_missing(self, store: Store) -> None:
        """Write the reports that a program which was cut off in the last day still owes."""
        if owed := [one for one, _ in recent_sessions(store) if not (one / REPORT).exists()]:
            self._missing = self._worker.submit(self, partial(_report_finished, owed))

    def news(self, folder: Path) -> str:
        report = self._reports.get(folder)
        if not (report and report.done()):
            return Text("Writing the report.") if report else ""
        if report.exception():
            return Text("No report was written. To see why: coopbci report {folder}", folder=folder)
        return Text("Report: {page}", page=report.result().page)

    def conclude(self, *, as_json: bool, hurried: bool) -> None:
        """Tell of the last match. Unless `hurried`, first finish every report."""
        if self._missing and not hurried:
            self._missing.exception()  # waits
        kept = [folder for folder in self.played if (folder / MANIFEST).exists()]  # not erased
        reports = [self._finish(folder, hurried) for folder in kept]
        if reports:
            tell(reports[-1], as_json=as_json)
            if reports[1:]:
                say(f"That was the last of {len(reports)} matches. Each folder has its report.")
            return
        joined = self.joined if self.joined and (self.joined / MANIFEST).exists() else None
        say(
            "There is no match to report."
            + (f" What was recorded is in {joined}." if joined else "")
        )
        if as_json:
            show_json(summarise(joined) if joined else {"outcome": None, "players": []})

    def close(self) -> None:
        self._worker.release(self)

    def _finish(self, folder: Path, hurried: bool) -> Reported:
        report = self._reports.get(folder)
        ended = report and (report.done() or not hurried) and not report.exception()
        if report and ended and (page := report.result().page) and page.exists():
            return report.result()  # else it failed, or was erased with one of its players
        if not hurried:
            return report_session(folder)
        say(f"The record is kept. For its report: coopbci report {folder}")
        return Reported(summarise(folder), None)


def _report_finished(folders: Sequence[Path]) -> None:
    for folder in folders:
        with contextlib.suppress(InputError):
            if (result := load_result(folder)) and result.seconds:
                _report_quietly(folder)


def _report_quietly(folder: Path) -> Reported:
    messages.quiet = True  # this process shares the terminal with a live view
    return write_report([folder])
