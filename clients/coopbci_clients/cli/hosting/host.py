"""The loop of `coopbci play`: line up, calibrate, play, and call the next pair."""

import contextlib
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace
from rich.text import Text

from coopbci.errors import InputError
from coopbci.files.sessions import Store
from coopbci.files.study import trials_left
from coopbci.headsets.discovery import phone_instructions
from coopbci.hosts import local_addresses
from coopbci.messages import Snapshot
from coopbci.net.address import Address
from coopbci.net.links import Feed
from coopbci.net.venue import Venue
from coopbci.settings.session import SessionSettings
from coopbci_clients.cli.calibrating import (
    PATIENCE_SECONDS,
    Autopilot,
    guide_lines,
    guide_news,
)
from coopbci_clients.cli.front import QUIT_KEYS, Front, Page
from coopbci_clients.cli.host_keys import HostKeys
from coopbci_clients.cli.hosting.aftermath import Aftermath
from coopbci_clients.cli.hosting.lineup import Quit, line_up, vacated
from coopbci_clients.cli.hosting.party import Party
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import plain
from coopbci_clients.cli.showing import Display
from coopbci_clients.desktop.announcer import Announcer
from coopbci_clients.desktop.hosting.panels import Panels
from coopbci_clients.desktop.hosting.steps import what_is_recorded

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

POLL_SECONDS = 0.008
MOST_TERMINAL_PANELS = 2  # that fit 24 rows
HOW_TO_PLAY = "Press Enter to start. At your rising tone, focus; at your falling tone, relax."


class NextPair(Exception):
    """The host has sent these players away."""


class Host:
    """If `unattended`, one match plays by itself."""

    def __init__(
        self,
        settings: SessionSettings,
        venue: Venue,
        feed: Feed,
        display: Display,
        aftermath: Aftermath,
        *,
        unattended: bool,
    ) -> None:
        self._settings, self._venue, self._feed, self._display = settings, venue, feed, display
        self._aftermath, self._unattended = aftermath, unattended
        self._ticks = until_interrupted()
        self._keys = HostKeys()
        self._ended = self._no_rematch = ""  # the last session with a result, and why it is final
        display.sound_calibration = False

    def run(self, server: Address, announce: Announcer, speed: float) -> None:
        """Return when the host quits. Ctrl-C is raised only between two steps."""
        with contextlib.closing(self._ticks), contextlib.suppress(Quit):
            while True:
                with self._display.aside(), Front(self._display.window) as front:
                    settings = line_up(
                        self._settings, front, self._tend, unattended=self._unattended
                    )
                self._settings = replace(settings, players=vacated(settings.players))
                party = Party(settings.players, settings, server, announce, speed)
                with contextlib.closing(party), contextlib.suppress(NextPair):
                    while True:
                        self._calibrate(party, next(iter(announce.troubles), ""))
                        self._play(party)
                if self._unattended:
                    return

    def _tend(self, party: Party | None = None) -> Snapshot | None:
        """Do what every screen needs, and return the `party`'s match, once they are all in it."""
        if next(self._ticks, KeyboardInterrupt):
            raise KeyboardInterrupt
        self._venue.check()
        if party:
            party.check()
        self._display.update(self._feed.receive(POLL_SECONDS))
        snapshot = self._display.picture.snapshot
        if not (party and snapshot and snapshot.session == party.session):
            return None
        folder = self._folder(snapshot)
        self._aftermath.note(folder, begun=snapshot.phase not in ("lobby", "result"))
        if snapshot.outcome and snapshot.session != self._ended:
            self._ended, self._no_rematch = snapshot.session, self._why_no_rematch(snapshot)
            self._aftermath.note(folder, begun=snapshot.seconds > 0)
            if folder in self._aftermath.played and not self._unattended:
                party.flush()
                self._aftermath.begin_report(folder)
        return snapshot

    def _calibrate(self, party: Party, trouble: str) -> None:
        if party.calibrated:
            return
        sources = [guide.wearer.source.url for guide in party.guides]
        phones = phone_instructions(sources, local_addresses())
        notes = [phones or what_is_recorded(self._settings.recording), trouble.partition(". ")[0]]
        footer = " ".join(filter(None, notes))
        panels = Panels(party.guides, footer)
        autopilots = [Autopilot(guide) for guide in party.guides if self._unattended]
        pressed: list[str] = []
        with self._display.aside(), Front(self._display.window) as front:
            while not party.calibrated:
                seated = self._tend(party)  # until then, a calibration would not be recorded
                front.show(partial(_paint, party, panels), partial(_page, party, panels, phones))
                pressed += self._heed(party, front.keys())
                if "n" in pressed:
                    raise NextPair
                with party.lock:
                    for guide in party.guides:
                        guide.update()
                    while seated and pressed:
                        panels.press(pressed.pop(0))
                    for autopilot in autopilots if seated else ():
                        autopilot.step()

    def _play(self, party: Party) -> None:
        """Return when somebody has to calibrate again."""
        display, moved_at = self._display, time.monotonic()
        while party.calibrated:
            snapshot = self._tend(party)
            for key in self._heed(party, display.keys() + ["escape"] * display.closed):
                if snapshot:
                    self._obey(key, party, snapshot)
            if snapshot:
                self._caption(party, snapshot)
                display.draw()
            if not self._unattended:
                continue
            if snapshot and snapshot.outcome:
                raise Quit
            if snapshot and snapshot.phase == "lobby":
                party.order("start")
            elif snapshot and snapshot.phase != "paused":
                moved_at = time.monotonic()
            if time.monotonic() - moved_at > PATIENCE_SECONDS:
                why = snapshot.notice if snapshot else "The server does not answer"
                raise InputError(f"The match was given up, with nobody there to mend it.\n{why}.")

    def _heed(self, party: Party, pressed: list[str]) -> list[str]:
        """Take the keys that work on every screen."""
        if QUIT_KEYS.intersection(pressed):
            raise Quit
        window = self._display.window
        party.press(pressed, window.held if window else None)
        return pressed

    def _obey(self, key: str, party: Party, snapshot: Snapshot) -> None:
        if snapshot.phase == "lobby" and key == "t":
            party.order("top-up")
        elif snapshot.phase == "lobby" and key == "enter":
            party.order("start")
        elif command := self._keys.command(key, snapshot):
            if command.action == "next":
                raise NextPair
            if any(guide.name == command.player for guide in party.guides):
                party.order("pause")  # or play would resume with nobody ready for it
            if not (command.action == "rematch" and self._no_rematch):
                party.order(command.action, command.player)

    def _caption(self, party: Party, snapshot: Snapshot) -> None:
        if self._unattended:
            return
        display = self._display
        hints = [*party.key_hints(holding=bool(display.window)), self._keys.hints(snapshot)]
        banner = ""
        if snapshot.phase == "lobby":
            hints += ["T top up calibration"] * bool(party.guides)
            banner = HOW_TO_PLAY
        elif snapshot.phase == "result":
            again = "next trial" if self._settings.study else "rematch, with the roles swapped"
            offer = self._no_rematch or f"Press R for the {again}, or N for the next pair."
            banner = f"{offer} {self._aftermath.news(self._folder(snapshot))}"
        display.hints, display.banner = " · ".join([*hints, "Q quit"]), banner

    def _why_no_rematch(self, snapshot: Snapshot) -> str:
        """In a study, a rematch has to be the trial that this pair has next."""
        if not (study := self._settings.study):
            return ""
        left = trials_left(study, Path(self._settings.recording.folder))
        if not left:
            return "The study is complete. Press Q."
        by_role = {player.role: player.name for player in snapshot.players}
        swapped = tuple(by_role.get(role) for role in reversed(self._settings.game.roles))
        theirs = [trial.names for trial in left if set(trial.names) == set(swapped)]
        if not theirs:
            return "This pair has played all its trials. Press N for the next pair."
        return (
            "" if theirs[0] == swapped else "That trial does not count. Press N to call it again."
        )

    def _folder(self, snapshot: Snapshot) -> Path:
        return Store(self._settings.recording.folder).folder(snapshot.session)


def _paint(party: Party, panels: Panels, canvas: "Canvas") -> None:
    with party.lock:  # this only lists what to draw; the slow part comes after
        panels.paint(canvas)


def _page(party: Party, panels: Panels, note: str) -> Page:
    with party.lock:
        news = [guide_news(guide) for guide in party.guides]
        if len(news) > MOST_TERMINAL_PANELS:
            lines = [plain(line) for line in news]
        else:
            lines = [line for guide in party.guides for line in (*guide_lines(guide), Text())]
        return Page([*lines, plain(note)], panels.hints(), [note, *news])
