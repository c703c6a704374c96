"""`coopbci play`"""

import contextlib
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict, replace

from coopbci.errors import InputError
from coopbci.files.settings import load_course, load_settings
from coopbci.headsets.simulated.source import without_repeats
from coopbci.hosting.seating import PLAYER_KEYS, SIMULATED_SCHEMES
from coopbci.hosting.state import Plan
from coopbci.hosting.steps.preparing import what_is_recorded
from coopbci.language import _
from coopbci.launch.group import ProcessGroup
from coopbci.node.orders import KEY_SOURCE
from coopbci.online.paradigms import load_for_game
from coopbci.settings.game import MAX_PLAYERS
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci.store.sessions import Store
from coopbci.store.studies import trial_count, trials_left
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, load_choices, use_language
from coopbci_clients.cli.hosting.search import try_source
from coopbci_clients.cli.hosting.session import ONE_MATCH, hosted_plan, run_game
from coopbci_clients.cli.options import Each
from coopbci_clients.cli.output import JsonFlag, say
from coopbci_clients.cli.reporting import ReportQueue
from coopbci_clients.cli.terminal.keys import scripted
from coopbci_clients.cli.ui import Ui, open_ui


def command(
    file: options.SettingsFile = None,
    name: Annotated[Each, typer.Option(help="A player's name. [default: asked for]")] = None,
    source: Annotated[
        Each,
        typer.Option(
            metavar="URL",
            help="Their headset; sim:// is simulated, and key:// is a key. [default: found]",
        ),
    ] = None,
    phones: options.Phones = False,
    game: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="gates, together or trail. [default: asked for; gates in a script]"
        ),
    ] = None,
    course: options.Course = None,
    language: Language = None,
    out: options.RecordingsFolder = None,
    web: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Show the match in browsers too, and give the host a page."
        ),
    ] = None,
    kiosk: Annotated[
        bool, typer.Option("--kiosk", help="Run as an exhibit, which needs no host and no keys.")
    ] = False,
    headless: options.Headless = False,
    speed: options.Speed = 1.0,
    as_json: JsonFlag = False,
) -> None:
    """Host a session on this machine, from the headbands going on to the report.

    It needs no options: every screen says what to do. Repeat --name and --source for each player.
    """
    settings = load_settings(
        file,
        game={"game": game, "course": course},
        recording={"folder": out},
        headsets={"phones": phones or None},
        display={"web": web},
    )
    use_language(language or next(iter(settings.kiosk.languages if kiosk else ()), None))
    players = _with_options(settings.players, name or [], source or [])
    settings = replace(settings, players=players, game=replace(settings.game, wait_for_players=1))
    _check(settings, speed)
    settings = replace(settings, calibration=without_repeats(settings))
    if kiosk:
        from coopbci_clients.cli.hosting.exhibit import run_exhibit

        run_exhibit(settings, speed, headless=headless, as_json=as_json)
        return
    with contextlib.closing(ReportQueue()) as report_queue:
        try:
            _host(
                settings,
                report_queue,
                headless,
                speed,
                choose=not (file or game or course or (scripted() and _complete(settings))),
            )
        except KeyboardInterrupt:
            report_queue.conclude(as_json=as_json, hurried=True)
            raise
        report_queue.conclude(as_json=as_json, hurried=False)
    if study := settings.study:
        folder, total = settings.recording.folder, trial_count(study)
        left = len(trials_left(study, Path(folder)))
        then = "Run this again to go on." if left else f"For its report: coopbci report {folder}"
        say(f"The study {study.name} has {total - left} of its {total} matches. {then}")


def _with_options(
    players: tuple[PlayerSettings, ...], names: list[str], sources: list[str]
) -> tuple[PlayerSettings, ...]:
    """Options go to the file's players in their order, and add players beyond those."""
    count = max(len(players), len(names), len(sources))
    if count > MAX_PLAYERS:
        raise InputError(f"At most {MAX_PLAYERS} people can play, and {count} were given.")
    seats = [*players, *[PlayerSettings()] * (count - len(players))]
    for index, name in enumerate(options.checked_names(names)):
        seats[index] = replace(seats[index], name=name)
    for index, source in enumerate(sources):
        seats[index] = replace(seats[index], source=source)
    return tuple(seats)


def _check(settings: SessionSettings, speed: float) -> None:
    """Refuse now what would otherwise fail after the names have been typed."""
    players = settings.players
    options.checked_names([player.name for player in players if player.name])
    load_course(settings.game)
    if settings.study and (len(players) not in (0, 2) or any(p.name or p.profile for p in players)):
        raise InputError("A study names its own pairs. Give two sources or none, and no names.")
    if sum(player.source == KEY_SOURCE for player in players) > len(PLAYER_KEYS):
        raise InputError(f"The keyboard has room for {len(PLAYER_KEYS)} players.")
    with contextlib.ExitStack() as opened:
        for player in players:
            if player.profile:
                load_for_game(Path(player.profile))
            if player.source != KEY_SOURCE:
                opened.enter_context(try_source(player.source))
    real = (one for one in players if not one.source.startswith((*SIMULATED_SCHEMES, KEY_SOURCE)))
    if speed != 1 and any(player.source for player in real):
        raise InputError("A real headset cannot be hurried. Leave out --speed, or use sim://.")


def _complete(settings: SessionSettings) -> bool:
    players = settings.players
    return bool(players) and all(p.source and (p.name or settings.study) for p in players)


def _unattended(settings: SessionSettings, ui: Ui) -> bool:
    """Simulated people whom a script has started need no host, even if there is a window."""
    players, complete = settings.players, _complete(settings)
    if ui.has_keyboard:
        simulated = all(player.source.startswith(SIMULATED_SCHEMES) for player in players)
        return complete and simulated and scripted()
    if not (complete or settings.display.web):
        raise InputError(
            "There is no window or terminal to ask questions in. Run this in a terminal or with "
            "--web, or give each player's --name and --source."
        )
    if any(player.source == KEY_SOURCE for player in players):
        raise InputError("A key:// player needs a window or a terminal to press keys in.")
    return complete


def _host(
    settings: SessionSettings,
    report_queue: ReportQueue,
    headless: bool,
    speed: float,
    *,
    choose: bool,
) -> None:
    """With `choose`, the host picks the game on the screen."""
    with (
        ProcessGroup("server", "node") as processes,
        open_ui(headless=headless, fullscreen=settings.display.fullscreen) as ui,
    ):
        plan = hosted_plan(ui, speed, choose_game=choose)
        if _unattended(settings, ui):
            plan = Plan(steps=ONE_MATCH, hostless=ONE_MATCH, speed=speed)
            say(_(what_is_recorded(settings.recording)))
        elif choose and (last := load_choices().game).game in plan.games:
            settings = replace(settings, game=replace(settings.game, **asdict(last)))
        run_game(plan, settings, Store(settings.recording.folder), ui, processes, report_queue)
