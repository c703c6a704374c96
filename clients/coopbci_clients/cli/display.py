"""One display for every command that shows a match: window or terminal, sound, and the page."""

import contextlib
import time
from collections.abc import Iterable, Iterator

from coopbci.game.views import MatchView
from coopbci.messages import DEFAULT_MATCH, Scene, Snapshot
from coopbci.settings.session import DisplaySettings
from coopbci.store.sessions import Store
from coopbci.transport.invitations import Address
from coopbci.transport.links import QUIET_SECONDS
from coopbci_clients.cli.output import say
from coopbci_clients.cli.terminal.view import TerminalView
from coopbci_clients.cli.ui import Ui
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.spectator.screen import SpectatorScreen
from coopbci_clients.view.model import LOST, WAITING, ProgramText, ViewModel, new_sounds, view_model
from coopbci_clients.web.launcher import WebGateway

FRAMES_PER_SECOND = 60
SOFTWARE_SHARE = 1 / 3  # of the time, for frames that take the players' processor to draw
IDLE_FRAMES_PER_SECOND = 2  # mends a window that was resized or uncovered


class Display:
    """Shows one match on a `Ui` and in browsers, and sounds its cues.

    Its owner runs the loop, and calls `update` and `draw` in it. Neither of them waits.
    `hints` says what each key does, and `banner` is a sentence or two for the audience. Clear
    `sound_calibration` while another screen sounds the calibration's cues.
    """

    def __init__(
        self,
        match: str,
        server: Address | None,
        ui: Ui,
        announce: Announcer,
        site: WebGateway | None,
    ) -> None:
        self.ui, self.window, self.view = ui, ui.window, MatchView()
        self.hints: dict[str, str] = {}
        self.banner = ""
        self.open_to_network = bool(site and not site.private)
        self.sound_calibration = self.meter_sound = True
        self.web_url = site.url if site else ""
        self._match, self._server, self._site = match, server, site
        self.announce = announce
        self._screen, self._terminal = SpectatorScreen(), TerminalView(ui.show_text)
        self._model: ViewModel | None = None
        self._shown: object = None
        self._next_frame = 0.0
        self._heard, self._lost = time.monotonic(), False

    def update(self, messages: Iterable[Scene | Snapshot]) -> None:
        """Take in what has arrived. Call it when nothing has, too: silence is news."""
        ours = [message for message in messages if message.match == self._match]
        for message in ours:
            self.view.take(message)
        if self._site:
            self._site.follow(self.view, changed=bool(ours))
        if ours:
            self._heard, self._lost = time.monotonic(), False
        elif self._server and not self._lost and time.monotonic() - self._heard > QUIET_SECONDS:
            self._lost = True
            if self._model and self._model.phase in ("countdown", "playing"):
                self.announce("signal lost", "The server is lost")
        if ours and self.view.scene and self.view.snapshot:
            before, self._model = self._model, view_model(self.view.scene, self.view.snapshot)
            if self.sound_calibration or self._model.phase != "lobby":
                for call in new_sounds(before, self._model):
                    self.announce(call.sound, call.speech, call.player_index)
        if self.meter_sound and self._model and self._model.phase == "playing" and not self._lost:
            self.announce.hum([card.level for card in self._model.cards])

    def draw(self) -> None:
        """Draw a frame, if one is due."""
        window, view, model, text = self.window, self.view, self._model, self._text()
        if window is None:
            self._terminal.draw(view, model, text)
            return
        began, still = time.monotonic(), self._shown == (model, text) and self._screen.resting
        if window.closed or began < self._next_frame:
            return
        if window.due(IDLE_FRAMES_PER_SECOND if still else FRAMES_PER_SECOND):
            ended = window.show(lambda canvas: self._screen.paint(canvas, view, model, text))
            self._shown = model, text
            if not window.accelerated:
                self._next_frame = min(began + (ended - began) / SOFTWARE_SHARE, ended + 0.5)

    def _text(self) -> ProgramText:
        awaited = f"{WAITING} at {self._server!r}" if self._server else "Loading"
        if self._match != DEFAULT_MATCH and self._server:
            awaited += f", and its match {self._match}"
        return ProgramText(
            hints=self.hints,
            banner=self.banner,
            trouble=LOST if self._lost and self._model else "",
            awaited=awaited,
            replay=self._server is None,
            phone_url=self.web_url if self._site and self._site.open_to_phones else "",
        )


@contextlib.contextmanager
def open_display(
    settings: DisplaySettings,
    ui: Ui,
    *,
    server: Address | None = None,
    match: str = DEFAULT_MATCH,
    store: Store | None = None,
) -> Iterator[Display]:
    """Show `match` on `ui`, and on the page if the settings ask for one.

    The page shows all the matches of `server`. A replay has none, and the page shows what the
    display is given.
    """
    with contextlib.ExitStack() as stack:
        site = (
            stack.enter_context(WebGateway(settings.web, server, match, store))
            if settings.web
            else None
        )
        if site:
            reach = "this machine only" if site.private else "anyone on this network"
            say(f"In a browser: {site.url} (open to {reach})")
            if not (site.private or site.open_to_phones):
                say("This machine is on no network. For phones, join one and start again.")
        announce = stack.enter_context(Announcer(sound=settings.sound, speech=settings.speech))
        for trouble in announce.troubles:
            say(trouble)
        display = Display(match, server, ui, announce, site)
        display.meter_sound = settings.meter_sound
        yield display
