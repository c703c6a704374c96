"""`play --kiosk`: the flow of an exhibit, and the little that it keeps."""

import contextlib
import secrets
import shutil
import time
from collections import deque
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.hosting import effects as fx
from coopbci.hosting.events import Fact, Note
from coopbci.hosting.seating import SIMULATED_SCHEMES, first_state
from coopbci.hosting.state import At, Plan, State
from coopbci.launch.group import ProcessGroup
from coopbci.node.orders import KEY_SOURCE, Seating
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.session import SessionSettings
from coopbci.store.documents import load_document, replace_document
from coopbci.store.ledger import LEDGER_FILE, Ledger
from coopbci.store.sessions import Store
from coopbci.system import disk, log
from coopbci.system.hosts import LOOPBACK
from coopbci.transport.invitations import stored_seed
from coopbci_clients.cli.display import Display
from coopbci_clients.cli.hosting.helpers import NodeProcess
from coopbci_clients.cli.hosting.loop import Flow, Part
from coopbci_clients.cli.hosting.records import hand_out
from coopbci_clients.cli.hosting.session import local_game
from coopbci_clients.cli.output import say, show_json
from coopbci_clients.cli.ui import open_ui
from coopbci_clients.desktop.spectator.attract import AttractScreen, load_logo
from coopbci_clients.web.launcher import new_secret
from coopbci_clients.web.take_home import TAKE_HOME

STEPS = (At.WELCOME, At.FITTING, At.TEACHING, At.CALIBRATION, At.LOBBY, At.PLAY, At.RESULT)
KEY_FILE = ".staff-key"
MAX_HEADBANDS = 8
PAGE_SECONDS = 15 * 60.0


def for_visitors(settings: SessionSettings) -> SessionSettings:
    """Return the settings as an exhibit uses them, or say why it cannot."""
    players = settings.players
    if not 0 < len(players) <= MAX_HEADBANDS or any(p.source in ("", KEY_SOURCE) for p in players):
        raise InputError(
            f"An exhibit needs a --source for each of its 1 to {MAX_HEADBANDS} headbands, as in "
            "--source muse://Muse-1A2B.\n`coopbci scan` lists them, and sim:// rehearses."
        )
    if settings.study or any(one.name or one.profile for one in players):
        raise InputError("An exhibit knows nobody. Leave out names, profiles and any study.")
    plan = settings.calibration
    return replace(
        settings,
        calibration=replace(plan, seconds=plan.least_seconds)
        if plan == CalibrationSettings()
        else plan,
        recording=replace(settings.recording, raw_eeg=False),
        display=replace(settings.display, web=settings.display.web or LOOPBACK),
    )


class ExhibitRecords(Part):
    """Keeps the ledger and the pages to take home, and deletes what has had its time."""

    def __init__(self, store: Store, display: Display, node: NodeProcess) -> None:
        self._store, self._display, self._node = store, display, node
        self._path, self.ledger = Path(store.root, LEDGER_FILE), Ledger()
        self._pages: deque[tuple[float, Path]] = deque()
        self._wearings: set[int] = set()
        self._unplayed = ""  # the latest session, until its match begins
        if self._path.exists():
            self.ledger = load_document(self._path, Ledger, "exhibit's ledger")
        for session in self.ledger.sessions:
            (store.folder(session) / TAKE_HOME).unlink(missing_ok=True)

    def poll(self, state: State) -> Iterator[Fact]:
        self.ledger = self.ledger.on(date.today())
        if state.match and state.match.snapshot.players:
            snapshot = state.match.snapshot
            if snapshot.session not in self.ledger.sessions[-1:]:
                self._adopt(snapshot.session, state.settings.kiosk.keep_sessions)
            if snapshot.seconds:
                self._unplayed = ""
        while self._pages and time.monotonic() > self._pages[0][0]:
            self._pages.popleft()[1].unlink(missing_ok=True)
        if self.ledger is not state.ledger:
            yield self.ledger
        if (unheard := " ".join(self._display.announce.troubles)) != state.report:
            yield Note(unheard, "report")

    def perform(self, effect: fx.Effect, state: State) -> Iterator[Fact]:
        if isinstance(effect, Seating):
            before, self._wearings = self._wearings, {seat.wearing for _, seat, _ in state.players}
            if new := len(self._wearings - before):
                self._save(replace(self.ledger, visitors=self.ledger.visitors + new))
        elif isinstance(effect, fx.WritePage) and state.result:
            people = [person for *_, person in state.players]
            self._save(self.ledger.with_result((one.name for one in people), state.result))
            alpha = [self._node.alpha.get(one.id) for one in people]
            folder = self._store.folder(state.result.session)
            self._pages.append((time.monotonic() + PAGE_SECONDS, folder / TAKE_HOME))
            yield hand_out(self._display, folder, self._display.view, alpha)

    def close(self) -> None:
        for _, page in self._pages:
            page.unlink(missing_ok=True)

    def _adopt(self, session: str, most: int) -> None:
        """Only sessions in the ledger are ever deleted: the oldest, and any that had no match."""
        kept = (*(one for one in self.ledger.sessions if one != self._unplayed), session)[-most:]
        log.follow_sessions([self._store.folder(session)])
        for old in set(self.ledger.sessions) - set(kept):
            shutil.rmtree(self._store.folder(old), ignore_errors=True)
        self._unplayed = session
        self._save(replace(self.ledger, sessions=kept))

    def _save(self, ledger: Ledger) -> None:
        self.ledger = ledger
        with disk.saving("the exhibit's scores", self._path):
            replace_document(self._path, ledger)


def run_exhibit(settings: SessionSettings, speed: float, *, headless: bool, as_json: bool) -> None:
    """Return only when the staff quit."""
    settings, store = for_visitors(settings), Store(settings.recording.folder)
    logo = load_logo(Path(settings.kiosk.logo)) if settings.kiosk.logo else None
    plan = Plan(steps=STEPS, hostless=STEPS, kiosk=True, speed=speed, token=secrets.token_hex(4))
    state = first_state(plan, settings)
    # At boot the desktop may come late. With an error, the system starts the exhibit again.
    rehearsal = all(one.source.startswith(SIMULATED_SCHEMES) for one in settings.players)
    fullscreen = settings.display.fullscreen
    with contextlib.ExitStack() as stack:
        processes = stack.enter_context(ProcessGroup("server", "node"))
        ui = stack.enter_context(
            open_ui(headless=headless, fullscreen=fullscreen, or_terminal=rehearsal)
        )
        if ui.window:
            ui.window.lock()
            ui.painters["attract"] = AttractScreen(settings.game, logo).paint
        store.prepare()
        secret = new_secret(stored_seed(Path(store.root, KEY_FILE)))  # so that a bookmark lasts
        display, node, parts = stack.enter_context(local_game(state, store, ui, processes, secret))
        records = stack.enter_context(contextlib.closing(ExhibitRecords(store, display, node)))
        say(f"The exhibit is running, and records no EEG. Its scores are in {store.root}.")
        try:
            Flow(state, ui, display.announce, [*parts, records]).run()
        finally:
            if as_json:
                show_json(
                    {key: getattr(records.ledger, key) for key in ("visitors", "games", "wins")}
                )
