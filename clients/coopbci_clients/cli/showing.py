"""One display for every command that shows a match: window or terminal, sound, and the page."""

import contextlib
import time
from collections.abc import Iterable, Iterator

from coopbci.messages import DEFAULT_MATCH, Scene, Snapshot
from coopbci.net.address import Address
from coopbci.net.links import QUIET_SECONDS
from coopbci.net.picture import Picture
from coopbci.settings.session import DisplaySettings
from coopbci_clients.board.calls import new_calls
from coopbci_clients.board.captions import LOST, WAITING, Board, Frame, board_of
from coopbci_clients.cli.output import say
from coopbci_clients.cli.terminal.keys import TerminalKeys
from coopbci_clients.cli.terminal.view import TerminalView
from coopbci_clients.desktop.announcer import Announcer
from coopbci_clients.desktop.spectator.screen import SpectatorScreen
from coopbci_clients.desktop.window import NoScreenError, Window
from coopbci_clients.web.site import Site

FRAMES_PER_SECOND = 60
SOFTWARE_SHARE = 1 / 3  # of the time, for frames that take the players' processor to draw
IDLE_FRAMES_PER_SECOND = 2  # mends a window that was resized or uncovered


class Display:
    """Its owner runs the loop, and calls `update`, `keys` and `draw` in it. None of them waits.

    `hints` is a line that names the keys, and `banner` a sentence or two for the audience. Clear
    `sound_calibration` while another screen sounds the calibration's cues.
    """

    def __init__(
        self,
        match: str,
        server: Address | None,
        window: Window | None,
        terminal_keys: TerminalKeys,
        announce: Announcer,
        site: Site | None,
    ) -> None:
        self.window, self.picture = window, Picture()
        self.hints = self.banner = ""
        self.sound_calibration = True
        self.web_url = site.url if site else ""
        self._match, self._server, self._site = match, server, site
        self._terminal_keys, self.announce = terminal_keys, announce
        self._screen, self._terminal = SpectatorScreen(), TerminalView()
        self._board: Board | None = None
        self._shown: object = None
        self._next_frame = 0.0
        self._heard, self._lost = time.monotonic(), False

    @property
    def closed(self) -> bool:
        return bool(self.window and self.window.closed)

    def update(self, messages: Iterable[Scene | Snapshot]) -> None:
        """Take in what has arrived. Call it when nothing has, too: silence is news."""
        ours = [message for message in messages if message.match == self._match]
        for message in ours:
            self.picture.take(message)
        if self._site:
            self._site.follow(self.picture, changed=bool(ours))
        if ours:
            self._heard, self._lost = time.monotonic(), False
        elif self._server and not self._lost and time.monotonic() - self._heard > QUIET_SECONDS:
            self._lost = True
            if self._board and self._board.phase in ("countdown", "playing"):
                self.announce("signal lost", "The server is lost")
        if ours and self.picture.scene and self.picture.snapshot:
            before, self._board = self._board, board_of(self.picture.scene, self.picture.snapshot)
            if self.sound_calibration or self._board.phase != "lobby":
                for call in new_calls(before, self._board):
                    self.announce(call.sound, call.speech, call.player_index)

    def keys(self) -> list[str]:
        """Return the keys that were pressed since the last call, in the window or the terminal."""
        return self.window.keys() if self.window else self._terminal_keys.keys()

    def draw(self) -> None:
        """Draw a frame, if one is due."""
        window, picture, board, frame = self.window, self.picture, self._board, self._frame()
        if window is None:
            self._terminal.draw(picture, board, frame)
            return
        began, still = time.monotonic(), self._shown == (board, frame) and self._screen.resting
        if window.closed or began < self._next_frame:
            return
        if window.due(IDLE_FRAMES_PER_SECOND if still else FRAMES_PER_SECOND):
            ended = window.show(lambda canvas: self._screen.paint(canvas, picture, board, frame))
            self._shown = board, frame
            if not window.accelerated:
                self._next_frame = min(began + (ended - began) / SOFTWARE_SHARE, ended + 0.5)

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """Lend the terminal out, for a prompt or another live view."""
        self._terminal.clear()
        with self._terminal_keys.suspended():
            yield

    def close(self) -> None:
        self._terminal.clear()

    def _frame(self) -> Frame:
        awaited = f"{WAITING} at {self._server!r}" if self._server else "Loading"
        if self._match != DEFAULT_MATCH and self._server:
            awaited += f", and its match {self._match}"
        return Frame(
            hints=self.hints,
            banner=self.banner,
            trouble=LOST if self._lost and self._board else "",
            awaited=awaited,
            replay=self._server is None,
            phone_url=self.web_url if self._site and self._site.open_to_phones else "",
        )


@contextlib.contextmanager
def open_display(
    settings: DisplaySettings,
    *,
    headless: bool = False,
    server: Address | None = None,
    match: str = DEFAULT_MATCH,
    window: Window | None = None,
) -> Iterator[Display]:
    """Show `match` in `window`, or in a new one, or in the terminal where none can be opened.

    The page shows all the matches of `server`. A replay has none, and the page shows what the
    display is given.
    """
    with contextlib.ExitStack() as stack:
        site = stack.enter_context(Site(settings.web, server, match)) if settings.web else None
        if site:
            reach = "this machine only" if site.private else "anyone on this network"
            say(f"In a browser: {site.url} (open to {reach})")
            if not (site.private or site.open_to_phones):
                say("This machine is on no network. For phones, join one and start again.")
        if window is None and not headless:
            try:
                window = stack.enter_context(Window("coopbci", fullscreen=settings.fullscreen))
            except NoScreenError as error:
                say(f"{error} Showing the match here instead.")
        keys = TerminalKeys() if window else stack.enter_context(TerminalKeys())
        announce = stack.enter_context(Announcer(sound=settings.sound, speech=settings.speech))
        for trouble in announce.troubles:
            say(trouble)
        display = Display(match, server, window, keys, announce, site)
        yield stack.enter_context(contextlib.closing(display))
