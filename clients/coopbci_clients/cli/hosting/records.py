"""What a flow keeps in the recordings folder, and what others change there meanwhile."""

import contextlib
import copy
import time
import webbrowser
from collections.abc import Iterator, Sequence
from pathlib import Path

from coopbci.analysis.alpha import Alpha
from coopbci.errors import InputError
from coopbci.game.views import MatchView, relabelled
from coopbci.hosting import effects as fx
from coopbci.hosting.events import Fact, Note, PageReady, Stored
from coopbci.hosting.state import State
from coopbci.language import Text
from coopbci.store import remembered
from coopbci.store.classes import CLASS_FILE, SchoolClass, load_class
from coopbci.store.documents import edition, replace_document
from coopbci.store.erasing import is_being_recorded, names_in_session, rename
from coopbci.store.sessions import EVENTS, Store
from coopbci.system import disk, log
from coopbci_clients.cli.display import Display
from coopbci_clients.cli.hosting.helpers import NodeProcess
from coopbci_clients.cli.hosting.loop import Part
from coopbci_clients.cli.reporting import ReportQueue
from coopbci_clients.web.take_home import TAKE_HOME, write_take_home

CLOSING_SECONDS = 5.0  # that the server and the node may take to close a session's files


class Records(Part):
    """Keeps names, classes and pages, starts reports, and notices what `erase` has removed."""

    def __init__(
        self, store: Store, reports: ReportQueue, display: Display, node: NodeProcess
    ) -> None:
        self._store, self._root = store, Path(store.root)
        self._reports, self._display, self._node = reports, display, node
        self._editions: object = None  # of the class and the remembered, as they were last read
        self._class_edition: object = None
        self._class: SchoolClass | None = None
        self._logs: dict[str, int | None] = {}  # a rewritten log is another file
        self._results: dict[str, tuple[MatchView, Sequence[Alpha | None]]] = {}
        self._news = ""

    def stored(self) -> Stored:
        if (latest := edition(self._root / CLASS_FILE)) != self._class_edition:
            self._class_edition, self._class = latest, None
            with contextlib.suppress(InputError):
                self._class = load_class(self._root / CLASS_FILE)
        return Stored(tuple(remembered.remembered_in(self._root)), self._class)

    def poll(self, state: State) -> Iterator[Fact]:
        log.follow_sessions(map(self._store.folder, [*state.rosters][-1:]))
        logs = {session: self._log_file(session) for session in state.rosters}
        changed = [
            session for session, file in logs.items() if self._logs.get(session) not in (None, file)
        ]
        editions = [edition(self._root / name) for name in (CLASS_FILE, remembered.FOLDER)]
        if changed or editions != self._editions:
            stored = self.stored()
            names = {one: frozenset(names_in_session(self._store.folder(one))) for one in changed}
            yield Stored(stored.remembered, stored.school_class, names)
        self._logs, self._editions = logs, editions
        self._results = {one: result for one, result in self._results.items() if one in logs}
        news = self._reports.news(self._store.folder(state.result.session)) if state.result else ""
        if news != self._news:
            self._news = news
            yield Note(news, "report")

    def perform(self, effect: fx.Effect, state: State) -> Iterator[Fact]:
        match effect:
            case fx.Played(session, stage):
                self._note_match(session, stage, state)
            case fx.Rename():
                yield from self._rename(effect)
            case fx.Remember(id, name, profile):
                remembered.remember(self._root, id, name, Path(profile) if profile else None)
                self._editions = None
            case fx.Forget(id):
                remembered.forget(self._root / remembered.FOLDER / id)
            case fx.SaveClass(school_class):
                self._save_class(school_class)
            case fx.WritePage() if state.result:
                yield from self._hand_out(state.result.session, show=effect.open)

    def _log_file(self, session: str) -> int | None:
        found = edition(self._store.folder(session) / EVENTS)
        return found[0] if found else None

    def _note_match(self, session: str, stage: str, state: State) -> None:
        folder = self._store.folder(session)
        played = stage == "begun" or (stage == "ended" and folder in self._reports.played)
        self._reports.note(folder, begun=played)
        if stage == "ended":
            alpha = [self._node.alpha.get(person.id) for *_, person in state.players]
            self._results[session] = copy.copy(self._display.view), alpha
        if stage == "ended" and not state.plan.hostless:
            self._reports.begin_report(folder)

    def _rename(self, change: fx.Rename) -> Iterator[Fact]:
        folder, until = self._store.folder(change.session), time.monotonic() + CLOSING_SECONDS
        try:
            while is_being_recorded(folder) and time.monotonic() < until:
                time.sleep(0.05)
            rename(folder, change.old, change.new)
            self._logs[change.session] = self._log_file(change.session)
            view, alpha = self._results.get(change.session, (MatchView(), ()))
            view.snapshot = view.snapshot and relabelled(view.snapshot, {change.old: change.new})
            if view.snapshot and (folder / TAKE_HOME).exists():
                write_take_home(folder, view, alpha)
        except (InputError, OSError):
            yield Note(
                Text("{folder} could not be changed, and keeps the earlier name.", folder=folder)
            )
        if folder in self._reports.played:
            self._reports.begin_report(folder)

    def _save_class(self, school_class: SchoolClass | None) -> None:
        path = self._root / CLASS_FILE
        with disk.saving("the class's rota and table", path):
            if school_class:
                replace_document(path, school_class)
            else:
                path.unlink(missing_ok=True)
        self._class, self._class_edition = school_class, edition(path)

    def _hand_out(self, session: str, *, show: bool) -> Iterator[Fact]:
        yield (
            page := hand_out(self._display, self._store.folder(session), *self._results[session])
        )
        if not (show and isinstance(page, PageReady)):
            return
        if not webbrowser.open(Path(page.file).absolute().as_uri()):
            yield Note(Text("No browser could be opened on this computer."))


def hand_out(
    display: Display, folder: Path, view: MatchView, alpha: Sequence[Alpha | None]
) -> PageReady | Note:
    """Write a match's page to take home, and serve it if there is a site."""
    try:
        page = write_take_home(folder, view, alpha)
    except OSError as error:
        return Note(Text("The page cannot be saved: {reason}.", reason=error.strerror))
    return PageReady(str(page), display.site.publish(page) if display.site else "")
