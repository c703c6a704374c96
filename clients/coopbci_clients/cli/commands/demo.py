"""`coopbci demo`"""

import contextlib
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.files.settings import load_settings
from coopbci.headsets.simulated.source import without_repeats
from coopbci.headsets.source import with_options
from coopbci.hosting.state import Plan
from coopbci.language import N_, _
from coopbci.launch.group import ProcessGroup
from coopbci.settings.session import PlayerSettings
from coopbci.store.sessions import MANIFEST, Store
from coopbci.system import disk
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.hosting.session import ONE_MATCH, run_game
from coopbci_clients.cli.output import JsonFlag, messages, say
from coopbci_clients.cli.reporting import Reported, ReportQueue, report_session, summarise, tell
from coopbci_clients.cli.ui import open_ui

SIMULATED = N_("The EEG is simulated: it shows how the game works, not how well it decodes.")
RECORDED = N_("The players are simulated from real recordings, spliced to follow the cues.")
RESULT_SECONDS = 5.0  # for which a window or a page shows the result
STEADY = "sim://?lapse=180"  # with more lapses, the slips of a turning player cost whole circles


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
    sources = [with_options("sim://", recorded=str(folder)) for folder in recorded] or [STEADY] * 2
    settings = replace(
        settings,
        players=tuple(
            PlayerSettings(name=n, source=s) for n, s in zip(players, sources, strict=True)
        ),
    )
    settings = replace(settings, calibration=without_repeats(settings))
    pace = _("{speed:g} × real time.").format(speed=speed)
    banner = f"{_(RECORDED if recorded else SIMULATED)} {pace}"
    reports, interrupted = ReportQueue(), True
    with (
        contextlib.suppress(KeyboardInterrupt),
        ProcessGroup("server", "node") as processes,
        open_ui(headless=headless) as ui,
    ):
        if ui.window or messages.is_interactive:  # a log gets it with the match
            say(banner)
        linger = RESULT_SECONDS if ui.window or web else 0.0
        plan = Plan(steps=ONE_MATCH, hostless=ONE_MATCH, linger_seconds=linger, speed=speed)
        run_game(plan, settings, store, ui, processes, reports, banner)
        interrupted = False
    if (folder := reports.joined) and (folder / MANIFEST).exists():
        reported = Reported(summarise(folder), None) if interrupted else report_session(folder)
        tell(reported, as_json=as_json)
        say(f"{'What was saved' if disk.has_losses() else 'The record'} is in {folder}")
    elif not interrupted:
        raise InputError("Nothing was recorded, so there is no report. Check that --out has room.")
    if interrupted:
        raise KeyboardInterrupt
