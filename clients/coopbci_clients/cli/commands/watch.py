"""`coopbci watch`"""

import contextlib
from typing import Annotated

import typer

from coopbci.files.settings import load_settings
from coopbci.hosting.seating import first_state
from coopbci.hosting.state import At, Plan
from coopbci.language import _
from coopbci.messages import DEFAULT_MATCH, check_match
from coopbci.settings.session import SessionSettings
from coopbci.system.hosts import LOOPBACK
from coopbci.transport.invitations import DEFAULT_PORT, parse_invitation
from coopbci.transport.links import Feed
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.display import open_display
from coopbci_clients.cli.hosting.helpers import Commands
from coopbci_clients.cli.hosting.loop import Flow
from coopbci_clients.cli.hosting.showing import Showing
from coopbci_clients.cli.ui import open_ui
from coopbci_clients.desktop.window import FULL_SCREEN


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
        showing = stack.enter_context(Showing(display, Feed(address, match)))
        showing.hints = {FULL_SCREEN: _("full screen")} if ui.window else {}
        state = first_state(Plan(steps=(At.WATCH,), keyboard=host), SessionSettings())
        stack.enter_context(contextlib.suppress(KeyboardInterrupt))
        Flow(state, ui, display.announce, [stack.enter_context(Commands(address)), showing]).run()
