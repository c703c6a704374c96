"""The loop of `coopbci play`: set up, calibrate, play, and call the next pair."""

import contextlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace
from rich.text import Text

from coopbci.errors import InputError
from coopbci.game.rules import roles_of
from coopbci.headsets.discovery import phone_instructions
from coopbci.hosts import local_addresses
from coopbci.launch.group import ProcessGroup
from coopbci.messages import Snapshot
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.sessions import Store, trials_left
from coopbci.transport.invitations import Address
from coopbci.transport.links import Feed
from coopbci_clients.cli.calibrating import (
    PATIENCE_SECONDS,
    run_calibration,
)
from coopbci_clients.cli.display import Display
from coopbci_clients.cli.host_keys import HostKeys
from coopbci_clients.cli.hosting.local_players import LocalPlayers
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import plain, say
from coopbci_clients.cli.reporting import ReportQueue
from coopbci_clients.cli.ui import QUIT_KEYS, Page, Quit, Ui
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.hosting.headsets import HeadsetsStep
from coopbci_clients.desktop.hosting.steps import (
    Dialog,
    GameStep,
    NamesStep,
    NextPairStep,
    NoticeStep,
    SetupStep,
    what_is_recorded,
)
from coopbci_clients.desktop.sounds import Announcer

S = TypeVar("S", bound=SetupStep)

POLL_SECONDS = 0.008
MAX_TONES_SHOWN = 4
QUESTION_SECONDS = 5.0
COSTLY_KEYS = {
    "escape": "Quit, and end this pair's turn? Press Esc again if so.",
    "n": "Call the next pair, and end this pair's turn? Press N again if so.",
}
HOW_TO_PLAY = (
    "Press Enter to start. At your rising tone, focus; at your falling tone, relax. H plays them."
)


def set_up(
    settings: SessionSettings,
    ui: Ui,
    tend: Callable[[], object],
    *,
    unattended: bool,
    choose: bool = False,
    open_to_network: bool = False,
) -> SessionSettings:
    """Return `settings` as the host completes them. A headset that nobody wears has no name.

    `tend` is called in a loop, and paces it.
    """

    def ask(step: S) -> S:
        ui.typed()  # what was typed at an earlier screen is no part of a name
        while not (step.done or unattended):
            tend()
            ui.show(lambda canvas: step.card().paint(canvas), lambda: _page(step.card()))
            if "escape" in (keys := ui.keys()) or ("q" in keys and not isinstance(step, NamesStep)):
                raise Quit
            step.take(keys, ui.typed())
        return step

    study, players = settings.study, list(settings.players)
    left = trials_left(study, Path(settings.recording.folder)) if study else []
    if study and not left:
        raise Quit
    if choose:
        settings = replace(settings, game=ask(GameStep(settings.game)).game)
    recording = ask(NoticeStep(settings.recording, open_to_network=open_to_network)).recording
    say(what_is_recorded(recording))
    if not (players and all(player.source for player in players)):
        seats = players or [PlayerSettings()] * (2 if study else 0)
        with contextlib.closing(HeadsetsStep(settings.headsets, seats)) as finding:
            players = ask(finding).players
    if study:
        calling = ask(NextPairStep(study, left, players, roles_of(settings.game)))
        say(f"{calling.card().title}.")
        players = calling.players
    return replace(settings, recording=recording, players=tuple(ask(NamesStep(players)).players))


def vacated(players: Sequence[PlayerSettings]) -> tuple[PlayerSettings, ...]:
    """Return the same headsets and roles, for other people."""
    return tuple(replace(player, name="", profile="") for player in players)


def _page(card: Dialog) -> Page:
    lines = [plain(card.title, "bold"), plain(card.text), plain(card.advice, "yellow")]
    for row in card.rows:
        label = plain(row.label, "reverse" if row.current else "bold")
        contact = " ".join(state.value for state in row.contact)
        lines.append(Text.assemble("  ", label, "  ", plain(f"{row.note}  {contact}")))
    rows = (f"  {row.label}  {row.note}" for row in card.rows)
    return Page(lines, card.keys, [card.title, card.text, card.advice, *rows])


class SecondPress:
    """Lets a key that throws work away through only when it is pressed again soon."""

    def __init__(self) -> None:
        self._key, self._until = "", 0.0

    @property
    def question(self) -> str:
        return COSTLY_KEYS[self._key] if time.monotonic() < self._until else ""

    def allows(self, key: str) -> bool:
        if key not in COSTLY_KEYS or (key == self._key and self.question):
            self._until = 0.0
            return True
        self._key, self._until = key, time.monotonic() + QUESTION_SECONDS
        return False


class NextPair(Exception):
    """The host has sent these players away."""


class Host:
    """If `unattended`, one match plays by itself."""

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
        self._settings, self._processes, self._feed, self._display = (
            settings,
            processes,
            feed,
            display,
        )
        self._report_queue, self._unattended = report_queue, unattended
        self._ticks = until_interrupted()
        self._keys, self._second_press = HostKeys(), SecondPress()
        self._ended = self._no_rematch = ""  # the last session with a result, and why it is final
        display.sound_calibration = False

    def run(self, server: Address, announce: Announcer, speed: float, *, choose: bool) -> None:
        """With `choose`, the game is asked for, with `gates` on offer first.

        Return when the host quits. Ctrl-C is raised only between two steps.
        """
        if choose:
            self._settings = replace(
                self._settings, game=replace(self._settings.game, game="gates")
            )
        with contextlib.closing(self._ticks), contextlib.suppress(Quit):
            while True:
                ui = self._display.ui
                settings = set_up(
                    self._settings,
                    ui,
                    self._tend,
                    unattended=self._unattended,
                    choose=choose,
                    open_to_network=self._display.open_to_network,
                )
                self._settings = replace(settings, players=vacated(settings.players))
                present = [player for player in settings.players if player.name]
                local = LocalPlayers(present, settings, server, announce, speed)
                with contextlib.closing(local), contextlib.suppress(NextPair):
                    while True:
                        self._calibrate(local, next(iter(announce.troubles), ""))
                        self._play(local)
                if self._unattended:
                    return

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
        folder = self._folder(snapshot)
        self._report_queue.note(folder, begun=snapshot.phase not in ("lobby", "result"))
        if snapshot.outcome and snapshot.session != self._ended:
            self._ended, self._no_rematch = snapshot.session, self._why_no_rematch(snapshot)
            self._report_queue.note(folder, begun=snapshot.seconds > 0)
            if folder in self._report_queue.played and not self._unattended:
                local.flush()
                self._report_queue.begin_report(folder)
        return snapshot

    def _calibrate(self, local: LocalPlayers, trouble: str) -> None:
        if local.calibrated:
            return
        sources = [guide.pipeline.source.url for guide in local.guides]
        phones = phone_instructions(sources, local_addresses())
        notes = [phones or what_is_recorded(self._settings.recording), trouble.partition(". ")[0]]
        footer = " ".join(filter(None, notes))
        panels = Panels(local.guides, footer, more_keys={"N": "next pair"})

        def tend(keys: Sequence[str]) -> bool:
            if "n" in self._heed(local, keys):
                raise NextPair
            panels.question = self._second_press.question
            return self._tend(local) is not None  # until then, nothing would be recorded

        run_calibration(
            panels,
            self._display.ui,
            tend,
            note=phones,
            unattended=self._unattended,
            lock=local.lock,
        )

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
        if phase != "result" and (begun or phase != "lobby"):
            ignored = "" if phase == "lobby" or not local.calibrated else "n"
            pressed = [key for key in pressed if key != ignored and self._second_press.allows(key)]
        if QUIT_KEYS.intersection(pressed):
            raise Quit
        window = self._display.window
        local.press(pressed, window.held if window else None)
        return pressed

    def _obey(self, key: str, local: LocalPlayers, snapshot: Snapshot) -> None:
        if snapshot.phase == "lobby" and key == "t":
            local.order("top-up")
        elif snapshot.phase == "lobby" and key == "h":
            for index, player in enumerate(snapshot.players[:MAX_TONES_SHOWN]):
                self._display.announce("your turn", f"{player.name}, focus", index)
                self._display.announce("stop", "relax", index)
        elif snapshot.phase == "lobby" and key == "enter":
            local.order("start")
        elif command := self._keys.command(key, snapshot):
            if command.action == "next":
                raise NextPair
            if any(guide.name == command.player for guide in local.guides):
                local.order("pause")  # or play would resume with nobody ready for it
            if not (command.action == "rematch" and self._no_rematch):
                local.order(command.action, command.player)

    def _caption(self, local: LocalPlayers, snapshot: Snapshot) -> None:
        if self._unattended:
            return
        display = self._display
        hints = local.key_hints(holding=bool(display.window)) | self._keys.hints(snapshot)
        banner = ""
        if snapshot.phase == "lobby":
            hints |= {"H": "hear the tones"} | ({"T": "top up calibration"} if local.guides else {})
            banner = HOW_TO_PLAY
        elif snapshot.phase == "result":
            again = "next trial" if self._settings.study else "rematch, with the roles swapped"
            offer = self._no_rematch or f"Press R for the {again}, or N for the next pair."
            banner = f"{offer} {self._report_queue.news(self._folder(snapshot))}"
        display.hints, display.banner = hints | {"Q": "quit"}, self._second_press.question or banner

    def _why_no_rematch(self, snapshot: Snapshot) -> str:
        """In a study, a rematch has to be the trial that this pair has next."""
        if not (study := self._settings.study):
            return ""
        left = trials_left(study, Path(self._settings.recording.folder))
        if not left:
            return "The study is complete. Press Q."
        by_role = {player.role: player.name for player in snapshot.players}
        swapped = tuple(by_role.get(role) for role in reversed(roles_of(self._settings.game)))
        theirs = [trial.names for trial in left if set(trial.names) == set(swapped)]
        if not theirs:
            return "This pair has played all its trials. Press N for the next pair."
        return (
            "" if theirs[0] == swapped else "That trial does not count. Press N to call it again."
        )

    def _folder(self, snapshot: Snapshot) -> Path:
        return Store(self._settings.recording.folder).folder(snapshot.session)
