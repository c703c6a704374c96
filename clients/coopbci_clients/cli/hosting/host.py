"""The loop of `coopbci play`: prepare, calibrate, play, and call the next pair."""

import contextlib
import time
from collections.abc import Sequence
from pathlib import Path

from coopbci.errors import InputError
from coopbci.game.rules import roles_of
from coopbci.headsets.discovery import phone_instructions
from coopbci.hosts import local_addresses
from coopbci.language import _, received
from coopbci.launch.group import ProcessGroup
from coopbci.messages import Snapshot
from coopbci.settings.session import SessionSettings
from coopbci.store.erasing import rename
from coopbci.store.remembered import forget
from coopbci.store.sessions import Store, trials_left
from coopbci.transport.invitations import Address
from coopbci.transport.links import Feed
from coopbci_clients.cli.calibrating import PATIENCE_SECONDS, run_calibration
from coopbci_clients.cli.display import Display
from coopbci_clients.cli.host_keys import HostKeys
from coopbci_clients.cli.hosting.asking import SecondPress, ask, quit_key
from coopbci_clients.cli.hosting.local_players import LocalPlayers
from coopbci_clients.cli.hosting.names import Seat
from coopbci_clients.cli.hosting.preparation import Preparation
from coopbci_clients.cli.hosting.rota import Result
from coopbci_clients.cli.hosting.steps import what_is_recorded
from coopbci_clients.cli.hosting.take_home import TakeHomeStep
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import say
from coopbci_clients.cli.reporting import ReportQueue
from coopbci_clients.cli.ui import QUIT_KEYS, Quit
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.view.cards import spoken_to
from coopbci_clients.view.dialog import Dialog
from coopbci_clients.view.model import match_dialog
from coopbci_clients.web.take_home import write_take_home

POLL_SECONDS = 0.008
MAX_TONES_SHOWN = 4


class TurnEnded(Exception):
    """The host has sent these players away, but for those who are `staying`."""

    def __init__(self, staying: Sequence[Seat] = ()) -> None:
        self.staying = staying


class Host:
    """Runs turn after turn. If `unattended`, one match plays by itself."""

    def __init__(
        self,
        settings: SessionSettings,
        processes: ProcessGroup,
        feed: Feed,
        display: Display,
        report_queue: ReportQueue,
        *,
        unattended: bool,
    ) -> None:
        self._processes, self._feed, self._display = processes, feed, display
        self._report_queue, self._unattended = report_queue, unattended
        self._preparation = Preparation(settings, display, self._tend, unattended=unattended)
        self._ticks = until_interrupted()
        self._keys, self._second_press = HostKeys(), SecondPress()
        self._ended = self._no_rematch = ""  # the last session with a result, and why it is final
        self._folders: list[Path] = []  # of the sessions that hold the present players' names
        display.sound_calibration = False

    def run(self, server: Address, speed: float, *, choose: bool) -> None:
        """With `choose`, the game is asked for first.

        Return when the host quits. Ctrl-C is raised only between two steps.
        """
        with contextlib.closing(self._ticks), contextlib.suppress(Quit):
            if choose:
                self._preparation.choose_game(remembered=True)
            while True:
                seats = self._preparation.next_players()
                self._correct_names(seats)
                local = LocalPlayers(seats, self._settings, server, self._display.announce, speed)
                try:
                    with contextlib.closing(local):
                        while True:
                            self._calibrate(local)
                            self._play(local)
                except TurnEnded as ended:
                    self._preparation.keep(ended.staying)
                if self._unattended:
                    return

    @property
    def _settings(self) -> SessionSettings:
        return self._preparation.settings

    def _correct_names(self, seats: Sequence[Seat]) -> None:
        """Carry a corrected name into what is stored, or `erase` would not find all of it."""
        names = {seat.was: seat.player.name for seat in seats if seat.was}
        corrected = {was: name for was, name in names.items() if was != name}
        if rota := self._preparation.rota:
            rota.rename(corrected)
        for folder in self._folders if corrected else ():
            try:
                rename(folder, corrected)
            except (InputError, OSError):
                say(f"{folder} could not be changed, and keeps the earlier name.")
            if folder in self._report_queue.played:
                self._report_queue.begin_report(folder)
        for seat in seats:
            if seat.had_agreed and (seat.was in corrected or not seat.remember):
                forget(Path(self._settings.recording.folder), seat.was)
        if not names:
            self._folders = []

    def _tend(self, local: LocalPlayers | None = None) -> Snapshot | None:
        """Do what every screen needs, and return the `local`'s match, once they are all in it."""
        if next(self._ticks, KeyboardInterrupt):
            raise KeyboardInterrupt
        self._processes.check()
        if local:
            local.check()
        self._display.update(self._feed.receive(POLL_SECONDS))
        snapshot = self._display.view.snapshot
        if not (local and snapshot and snapshot.session == local.session):
            return None
        if (folder := self._folder(snapshot)) not in self._folders:
            self._folders.append(folder)
        self._report_queue.note(folder, begun=snapshot.phase not in ("lobby", "result"))
        if snapshot.outcome and snapshot.session != self._ended:
            self._conclude(local, snapshot, folder)
        return snapshot

    def _conclude(self, local: LocalPlayers, snapshot: Snapshot, folder: Path) -> None:
        self._ended, self._no_rematch = snapshot.session, self._why_no_rematch(snapshot)
        self._report_queue.note(folder, begun=snapshot.seconds > 0)
        if folder in self._report_queue.played and not self._unattended:
            local.flush()
            self._report_queue.begin_report(folder)
        rota, model = self._preparation.rota, self._display.model
        if rota and model and snapshot.outcome:
            names = tuple(player.name for player in snapshot.players)
            score = snapshot.score if model.score else None
            rota.add(Result(names, snapshot.outcome, score, snapshot.seconds))

    def _calibrate(self, local: LocalPlayers) -> None:
        if local.calibrated:
            return
        sources = [guide.pipeline.source.url for guide in local.guides]
        phones = received(phone_instructions(sources, local_addresses()))
        trouble = "".join(next(iter(self._display.announce.troubles), "").partition(". ")[:2])
        notes = [phones or what_is_recorded(self._settings.recording), trouble]
        panels = Panels(local.guides, " ".join(notes).strip())

        def tend(keys: Sequence[str]) -> bool:
            if "n" in self._heed(local, keys):
                raise TurnEnded
            panels.more_keys = self._change_key(local) | {"N": _("next pair")} | quit_key()
            panels.question = self._second_press.question
            local.note_alpha()
            return self._tend(local) is not None  # until then, nothing would be recorded

        ui, unattended = self._display.ui, self._unattended
        run_calibration(panels, ui, tend, note=phones, unattended=unattended, lock=local.lock)
        local.note_alpha()
        local.remember_those_who_agreed()

    def _play(self, local: LocalPlayers) -> None:
        """Return when somebody has to calibrate again."""
        display, moved_at = self._display, time.monotonic()
        while local.calibrated:
            snapshot = self._tend(local)
            for key in self._heed(local, display.ui.keys()):
                if snapshot:
                    self._obey(key, local, snapshot)
            if snapshot:
                self._caption(local, snapshot)
                display.draw()
                display.ui.mirror(self._dialog)
            if not self._unattended:
                continue
            if snapshot and snapshot.outcome:
                raise Quit
            if snapshot and snapshot.phase == "lobby":
                local.order("start")
            elif snapshot and snapshot.phase != "paused":
                moved_at = time.monotonic()
            if time.monotonic() - moved_at > PATIENCE_SECONDS:
                why = snapshot.notice if snapshot else "The server does not answer"
                raise InputError(f"The match was given up, with nobody there to mend it.\n{why}.")

    def _heed(self, local: LocalPlayers, pressed: Sequence[str]) -> Sequence[str]:
        """Take the keys that work on every screen, and return those that count."""
        snapshot = self._display.view.snapshot
        phase = snapshot.phase if snapshot else "lobby"
        begun = any(guide.pipeline.stage not in ("waiting", "checking") for guide in local.guides)
        if local.calibrated and phase not in ("lobby", "result"):
            pressed = [key for key in pressed if key != "n"]
        costly = {"escape", "n"} if begun and phase != "result" else {"escape"}
        pressed = self._second_press.allowed(pressed, costly)
        if QUIT_KEYS.intersection(pressed):
            raise Quit
        if "u" in pressed and self._change_key(local):
            raise TurnEnded(local.staying())
        window = self._display.window
        local.press(pressed, window.held if window else None)
        return pressed

    def _change_key(self, local: LocalPlayers) -> dict[str, str]:
        """It is on offer only while it would cost no calibration and no match."""
        snapshot = self._display.view.snapshot
        idle = all(g.pipeline.stage in ("waiting", "checking", "ready") for g in local.guides)
        between = not snapshot or snapshot.phase in ("lobby", "result")
        return {"U": _("change players")} if idle and between and not self._settings.study else {}

    def _obey(self, key: str, local: LocalPlayers, snapshot: Snapshot) -> None:
        if snapshot.phase == "lobby" and key == "t":
            local.order("top-up")
        elif snapshot.phase == "lobby" and key == "h":
            for index, player in enumerate(snapshot.players[:MAX_TONES_SHOWN]):
                self._display.announce("your turn", spoken_to(player.name, "your turn"), index)
                self._display.announce("stop", spoken_to("", "stop"), index)
        elif snapshot.phase == "lobby" and key == "enter":
            local.order("start")
        elif snapshot.phase == "result" and key == "k":
            self._offer_take_home(local, snapshot)
        elif command := self._keys.command(key, snapshot):
            if command.action == "next":
                raise TurnEnded
            if any(guide.name == command.player for guide in local.guides):
                local.order("pause")  # or play would resume with nobody ready for it
            if not (command.action == "rematch" and self._no_rematch):
                local.order(command.action, command.player)

    def _offer_take_home(self, local: LocalPlayers, snapshot: Snapshot) -> None:
        page, problem = None, ""
        try:
            page = write_take_home(self._folder(snapshot), self._display.view, local.alpha)
        except OSError as error:
            problem = _("The page cannot be saved: {reason}.").format(reason=error.strerror)
        ask(TakeHomeStep(page, self._display, problem), self._display.ui, lambda: self._tend(local))

    def _caption(self, local: LocalPlayers, snapshot: Snapshot) -> None:
        if self._unattended:
            return
        display = self._display
        hints = local.key_hints(holding=bool(display.window)) | self._keys.hints(snapshot)
        banner = ""
        if snapshot.phase == "lobby":
            hints = {"Enter": hints.pop("S", _("start"))} | hints | {"H": _("hear the tones")}
            hints |= {"T": _("quick check")} if local.guides else {}
            banner = _(
                "Press Enter to start. At your rising tone, focus; at the falling one, relax."
            )
        elif snapshot.phase == "result":
            hints |= {"K": _("take-home page")}
            if self._no_rematch:
                del hints["R"]
            banner = f"{self._offer()} {self._report_queue.news(self._folder(snapshot))}"
        display.hints = hints | self._change_key(local) | quit_key()
        display.banner = self._second_press.question or banner

    def _offer(self) -> str:
        if self._settings.study:
            return self._no_rematch or _("Press R for the next trial, or N for the next pair.")
        return _("Press R for the rematch, with the roles swapped, or N for the next pair.")

    def _dialog(self) -> Dialog:
        display = self._display
        return self._second_press.over(match_dialog(display.model, display.text()))

    def _why_no_rematch(self, snapshot: Snapshot) -> str:
        """In a study, a rematch has to be the trial that this pair has next."""
        if not (study := self._settings.study):
            return ""
        left = trials_left(study, Path(self._settings.recording.folder))
        if not left:
            return _("The study is complete. Press Q.")
        by_role = {player.role: player.name for player in snapshot.players}
        swapped = tuple(by_role.get(role) for role in reversed(roles_of(self._settings.game)))
        theirs = [trial.names for trial in left if set(trial.names) == set(swapped)]
        if not theirs:
            return _("This pair has played all its trials. Press N for the next pair.")
        if theirs[0] != swapped:
            return _("That trial does not count. Press N to call it again.")
        return ""

    def _folder(self, snapshot: Snapshot) -> Path:
        return Store(self._settings.recording.folder).folder(snapshot.session)
