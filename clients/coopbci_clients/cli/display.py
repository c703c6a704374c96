"""One display for every command that shows a match: window or terminal, sound, and the page."""

import contextlib
import time
from collections.abc import Iterable, Iterator

from coopbci.game.views import MatchView
from coopbci.language import _
from coopbci.messages import DEFAULT_MATCH, Scene, Snapshot
from coopbci.settings.session import DisplaySettings
from coopbci.store.sessions import Store
from coopbci.system.processes import Closing
from coopbci.transport.invitations import Address
from coopbci.transport.links import QUIET_SECONDS
from coopbci_clients.cli.output import messages, say
from coopbci_clients.cli.terminal.view import TerminalView
from coopbci_clients.cli.ui import Ui
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.spectator.screen import SpectatorScreen
from coopbci_clients.view.calls import new_sounds
from coopbci_clients.view.model import LOST, WAITING, BannerKind, ProgramText, ViewModel, view_model
from coopbci_clients.web.launcher import WebGateway
from coopbci_clients.web.qr import qr_text

FRAMES_PER_SECOND = 60
SOFTWARE_SHARE = 1 / 3  # of the time, for frames that take the players' processor to draw
IDLE_FRAMES_PER_SECOND = 2  # mends a window that was resized or uncovered


class Display(Closing):
    """Shows one match on a `Ui` and in browsers, and sounds its cues.

    Its owner runs the loop, and calls `update` and `draw` in it. Neither of them waits.
    `hints` says what each key does, and `banner` is a sentence or two for the audience. Clear
    `sound_calibration` while another screen sounds the calibration's cues. With a `secret`, the
    site has a page for the host as well.
    """

    def __init__(
        self,
        match: str,
        server: Address | None,
        ui: Ui,
        announce: Announcer,
        store: Store | None = None,
        secret: str = "",
    ) -> None:
        self.ui, self.window, self.view = ui, ui.window, MatchView()
        self.hints: dict[str, str] = {}
        self.banner = self.take_home = ""
        self.banner_is: BannerKind = "news"
        self.sound_calibration = self.meter_sound = True
        self._match, self._server, self._store, self._secret = match, server, store, secret
        self.site: WebGateway | None = None
        self.announce = announce
        self._screen, self._terminal = SpectatorScreen(), TerminalView(ui.show_text)
        self.model: ViewModel | None = None
        self._shown: object = None
        self._next_frame = 0.0
        self._heard, self._lost = time.monotonic(), False

    def open_site(self, listen: str) -> None:
        """Serve the page at a HOST:PORT, and say where it is."""
        self.site = site = WebGateway(listen, self._server, self._match, self._store, self._secret)
        if site.private:
            say(_("In a browser: {url} (open to this machine only)").format(url=site.url))
        else:
            say(_("In a browser: {url} (open to anyone on this network)").format(url=site.url))
        if not (site.private or site.open_to_phones):
            say(_("This machine is on no network. For phones, join one and start again."))
        if site.host_url:
            words = _("The host's page, whose address you keep to yourself: {url}")
            say(words.format(url=site.host_url))
            if site.open_to_phones and messages.is_terminal:
                messages.print(
                    qr_text(site.host_url), style="black on bright_white", soft_wrap=True
                )

    def close(self) -> None:
        if self.site:
            self.site.close()

    def update(self, arrived: Iterable[Scene | Snapshot]) -> None:
        """Take in what has arrived. Call it when nothing has, too: silence is news."""
        ours = [message for message in arrived if message.match == self._match]
        for message in ours:
            self.view.take(message)
            if self.site and not self._server:
                self.site.child.send(message)
        if ours:
            self._heard, self._lost = time.monotonic(), False
        elif self._server and not self._lost and time.monotonic() - self._heard > QUIET_SECONDS:
            self._lost = True
            if self.model and self.model.phase in ("countdown", "playing"):
                self.announce("signal lost", _("The server is lost"))
        if ours and self.view.scene and self.view.snapshot:
            before, self.model = self.model, view_model(self.view.scene, self.view.snapshot)
            if self.sound_calibration or self.model.phase != "lobby":
                for call in new_sounds(before, self.model):
                    self.announce(call.sound, call.speech, call.player_index)
        if self.meter_sound and self.model and self.model.phase == "playing" and not self._lost:
            self.announce.hum([card.level for card in self.model.cards])

    def draw(self) -> None:
        """Draw a frame, if one is due."""
        window, view, model, text = self.window, self.view, self.model, self.text()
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

    def text(self) -> ProgramText:
        awaited = f"{_(WAITING)}: {self._server!r}" if self._server else _("Loading")
        if self._match != DEFAULT_MATCH and self._server:
            awaited += f", {self._match}"
        return ProgramText(
            hints=self.hints,
            banner=self.banner,
            banner_is=self.banner_is,
            trouble=_(LOST) if self._lost and self.model else "",
            awaited=awaited,
            replay=self._server is None,
            phone_url=self.take_home
            or (self.site.url if self.site and self.site.open_to_phones else ""),
            phone_words=_("Take your page home") if self.take_home else _("Watch on your phone"),
        )


@contextlib.contextmanager
def open_display(
    settings: DisplaySettings,
    ui: Ui,
    *,
    server: Address | None = None,
    match: str = DEFAULT_MATCH,
    store: Store | None = None,
    secret: str = "",
) -> Iterator[Display]:
    """Show `match` on `ui`, and on the page if the settings ask for one.

    The page shows all the matches of `server`. A replay has none, and the page shows what the
    display is given.
    """
    with contextlib.ExitStack() as stack:
        announce = stack.enter_context(Announcer(sound=settings.sound, speech=settings.speech))
        display = stack.enter_context(Display(match, server, ui, announce, store, secret))
        if settings.web:
            display.open_site(settings.web)
        for trouble in announce.troubles:
            say(trouble)
        display.meter_sound = settings.meter_sound
        yield display
