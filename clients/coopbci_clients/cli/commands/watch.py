"""`coopbci watch`"""

import contextlib
import time
from typing import Annotated

import typer

from coopbci.files.settings import load_settings
from coopbci.hosts import LOOPBACK
from coopbci.language import N_, _, received
from coopbci.messages import DEFAULT_MATCH, Refused, check_match
from coopbci.transport.invitations import DEFAULT_PORT, Address, parse_invitation
from coopbci.transport.links import ControlLink, Feed
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.display import Display, open_display
from coopbci_clients.cli.host_keys import HostKeys
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.ui import QUIT_KEYS, open_ui
from coopbci_clients.desktop.window import FULL_SCREEN

REFUSAL_SECONDS = 8.0  # for which a reason stays in view
CONNECT_SECONDS = 1.5
UNREACHABLE = N_("The server cannot be reached. Try that key again when it is back.")


def command(
    invitation: options.Invitation = f"{LOOPBACK}:{DEFAULT_PORT}",
    match: options.MatchOption = DEFAULT_MATCH,
    host: Annotated[
        bool, typer.Option("--host", help="Add the host's keys. Needs the host's invitation.")
    ] = False,
    headless: options.Headless = False,
    fullscreen: options.Fullscreen = False,
    web: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Show every match in browsers too. 0.0.0.0 lets phones in."
        ),
    ] = None,
    mute: Annotated[bool, typer.Option("--mute", help="Sound no cues.")] = False,
    speech: Annotated[bool, typer.Option("--speech", help="Speak the cues as well.")] = False,
    file: options.SettingsOption = None,
    language: Language = None,
) -> None:
    """Show a match in a window, a terminal or browsers, and sound its cues. Q quits."""
    use_language(language)
    address, match = parse_invitation(invitation), check_match(match)
    changes = {"fullscreen": fullscreen or None, "speech": speech or None, "web": web}
    silence = {"sound": False, "speech": False} if mute else {}
    settings = load_settings(file, display={**changes, **silence}).display
    with contextlib.ExitStack() as stack:
        ui = stack.enter_context(open_ui(headless=headless, fullscreen=settings.fullscreen))
        display = stack.enter_context(open_display(settings, ui, server=address, match=match))
        feed = stack.enter_context(Feed(address, match))
        controls = (
            stack.enter_context(contextlib.closing(_HostControls(address, match))) if host else None
        )
        own_hints = ({FULL_SCREEN: _("full screen")} if display.window else {}) | {"Q": _("quit")}
        for _turn in until_interrupted():
            display.update(feed.receive(0.008 if display.window else 0.05))
            keys = display.ui.keys()
            if QUIT_KEYS.intersection(keys):
                break
            display.hints = (controls.attend(keys, display) if controls else {}) | own_hints
            display.draw()


class _HostControls:
    """Sends the host's keys to the server, and shows why it refused one.

    Each command has a new link: the server answers only to refuse, so an old one could be dead.
    """

    def __init__(self, address: Address, match: str) -> None:
        self._address, self._keys = address, HostKeys(match)
        self._uplink: ControlLink | None = None
        self._reason, self._since = "", 0.0

    def attend(self, keys: list[str], display: Display) -> dict[str, str]:
        """Return the hints for the keys that work now."""
        snapshot = display.view.snapshot
        for key in keys:
            if order := self._keys.command(key, snapshot):
                self.close()
                self._uplink = ControlLink(self._address)
                sent = self._uplink.send(order, wait_seconds=CONNECT_SECONDS)
                self._reason, self._since = "" if sent else UNREACHABLE, time.monotonic()
        for answer in self._uplink.receive() if self._uplink else ():
            if isinstance(answer, Refused):
                self._reason = answer.reason
        if time.monotonic() - self._since > REFUSAL_SECONDS:
            self.close()
            self._reason = ""
        display.banner = received(self._reason)
        return self._keys.hints(snapshot)

    def close(self) -> None:
        if self._uplink:
            self._uplink.close()
            self._uplink = None
