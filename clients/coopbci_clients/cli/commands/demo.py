"""`coopbci demo`"""

import math
import time
from pathlib import Path
from typing import Annotated

import typer

from coopbci import disk, log
from coopbci.errors import InputError
from coopbci.files.settings import load_settings
from coopbci.language import N_, _
from coopbci.launch.demo import start_demo
from coopbci.launch.group import ProcessGroup
from coopbci.store.sessions import MANIFEST, Store
from coopbci.transport.links import Feed
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.display import Display, open_display
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import JsonFlag, messages, say
from coopbci_clients.cli.reporting import Reported, report_session, summarise, tell
from coopbci_clients.cli.ui import QUIT_KEYS, open_ui
from coopbci_clients.web.launcher import WebGateway

SIMULATED = N_("The EEG is simulated: it shows how the game works, not how well it decodes.")
RECORDED = N_("The players are simulated from real recordings, spliced to follow the cues.")
RESULT_SECONDS = 5.0  # for which a window or a page shows the result


def command(
    headless: options.Headless = False,
    game: options.Game = None,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            callback=options.check_speed,
            help="A multiple of real time. [default: 5 for trail, and 2 for the others]",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The session's folder. [default: a new one in recordings]"
        ),
    ] = None,
    names: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The two players' names. [default: Player 1,Player 2]"),
    ] = None,
    web: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Show the match in a browser too.")
    ] = "",
    recorded: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR", help="A real person's relax*.csv and focus*.csv; once a player."
        ),
    ] = None,
    preset: options.Preset = None,
    language: Language = None,
    as_json: JsonFlag = False,
) -> None:
    """Watch two simulated people calibrate, and then play."""
    use_language(language)
    if names is None:
        names = ",".join(_("Player {number}").format(number=number) for number in (1, 2))
    players, recorded = options.checked_names(names.split(",")), recorded or []
    if len(players) != 2:
        raise InputError(
            "The demo has two players. Give --names as two names with a comma between."
        )
    if len(recorded) not in (0, 2):
        raise InputError("Give --recorded twice: once for each player.")
    display = {"web": web, "sound": not headless}
    settings = load_settings(None, game={"game": game}, decoder={"preset": preset}, display=display)
    speed = speed or (5.0 if settings.game.game == "trail" else 2.0)
    store = Store(str(out), single=True) if out else Store(settings.recording.folder)
    if web:  # a refusal must come before the session takes up --out
        WebGateway(web, None).close()
    with ProcessGroup() as processes:
        address = start_demo(processes, settings, store, players, recorded, speed)
        with (
            open_ui(headless=headless) as ui,
            open_display(settings.display, ui, server=address, store=store) as shown,
            Feed(address) as feed,
        ):
            pace = _("{speed:g} × real time.").format(speed=speed)
            shown.banner = f"{_(RECORDED if recorded else SIMULATED)} {pace}"
            shown.hints = {"Q": _("quit")}
            if shown.window or messages.is_interactive:  # a log gets the banner anyway
                say(shown.banner)
            interrupted = _watch(shown, feed, processes, store)
    snapshot = shown.view.snapshot
    folder = store.folder(snapshot.session) if snapshot else None
    if folder and (folder / MANIFEST).exists():
        tell(
            Reported(summarise(folder), None) if interrupted else report_session(folder),
            as_json=as_json,
        )
        say(f"{'What was saved' if disk.has_losses() else 'The record'} is in {folder}")
    elif not interrupted:
        raise InputError("Nothing was recorded, so there is no report. Check that --out has room.")
    if interrupted:
        raise KeyboardInterrupt


def _watch(display: Display, feed: Feed, processes: ProcessGroup, store: Store) -> bool:
    """Show the match until it is over, or the user has had enough. Say whether that was Ctrl-C."""
    leave_at = math.inf
    for _turn in until_interrupted():
        processes.check()
        display.update(feed.receive(0.008 if display.window else 0.05))
        display.draw()
        now, snapshot, keys = time.monotonic(), display.view.snapshot, display.ui.keys()
        if snapshot:
            log.follow_sessions([store.folder(snapshot.session)])
        if snapshot and snapshot.outcome:
            leave_at = min(leave_at, now + RESULT_SECONDS * bool(display.window or display.web_url))
        if now >= leave_at or QUIT_KEYS.intersection(keys):
            return False
    return True
