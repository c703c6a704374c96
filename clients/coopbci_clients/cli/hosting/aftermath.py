"""The reports of a host's matches, written while the next one is under way."""

from concurrent.futures import Future
from functools import partial
from pathlib import Path

from coopbci.files.sessions import MANIFEST
from coopbci.net.worker import Worker
from coopbci_clients.cli.output import messages, say, show_json
from coopbci_clients.cli.reporting import Reported, report_session, summarise, tell, write_report


class Aftermath:
    """`played` is the folder of each match that began, and `joined` that of the latest lobby."""

    def __init__(self) -> None:
        self.played: list[Path] = []
        self.joined: Path | None = None
        self._reports: dict[Path, Future[Reported]] = {}
        self._worker = Worker()

    def note(self, folder: Path, *, begun: bool) -> None:
        self.joined = folder
        if begun and folder not in self.played:
            self.played.append(folder)

    def begin_report(self, folder: Path) -> None:
        self._reports[folder] = self._worker.submit(self, partial(_report_quietly, folder))

    def news(self, folder: Path) -> str:
        report = self._reports.get(folder)
        if not (report and report.done()):
            return "Writing the report." if report else ""
        if report.exception():
            return f"No report was written. To see why: coopbci report {folder}"
        return f"Report: {report.result().page}"

    def conclude(self, *, as_json: bool, hurried: bool) -> None:
        """Tell of the last match. Unless `hurried`, first finish every report."""
        kept = [folder for folder in self.played if (folder / MANIFEST).exists()]  # not erased
        reports = [self._finish(folder, hurried) for folder in kept]
        if reports:
            tell(reports[-1], as_json=as_json)
            if reports[1:]:
                say(f"That was the last of {len(reports)} matches. Each folder has its report.")
            return
        joined = self.joined if self.joined and (self.joined / MANIFEST).exists() else None
        say("There is no match to report." + f" What was recorded is in {joined}." * bool(joined))
        if as_json:
            show_json(summarise(joined) if joined else {"outcome": None, "players": []})

    def close(self) -> None:
        self._worker.release(self)

    def _finish(self, folder: Path, hurried: bool) -> Reported:
        report = self._reports.get(folder)
        if report and (report.done() or not hurried) and not report.exception():
            return report.result()
        if not hurried:
            return report_session(folder)
        say(f"The record is kept. For its report: coopbci report {folder}")
        return Reported(summarise(folder), None)


def _report_quietly(folder: Path) -> Reported:
    messages.quiet = True  # this process shares the terminal with a live view
    return write_report([folder])
