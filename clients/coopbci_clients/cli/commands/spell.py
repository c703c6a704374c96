"""`coopbci spell`: type by scanning with a switch, or with a P300 or SSVEP speller."""

from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.settings.speller import SpellerSettings
from coopbci.store.profiles import load_game_profile
from coopbci_clients.cli import choices, options
from coopbci_clients.cli.hosting.assistive import run_program, settings_from
from coopbci_clients.cli.output import JsonFlag, show
from coopbci_clients.desktop.speller.programs import FlashProgram, ScanProgram, SpellProgram


def command(
    context: typer.Context,
    file: options.SettingsFile = None,
    source: options.FoundSource = None,
    phones: options.Phones = False,
    name: options.UserName = None,
    mode: Annotated[
        str | None,
        typer.Option(
            metavar="scan|p300|ssvep|hybrid",
            help="A Muse needs scan. [default: p300; scan with a control or a game's profile]",
        ),
    ] = None,
    control: options.SwitchControl = None,
    dwell_seconds: options.Dwell = None,
    send: options.Send = None,
    profile: Annotated[
        list[Path] | None,
        typer.Option(metavar="F", help="A saved profile, to skip calibration. Hybrid takes two."),
    ] = None,
    words: Annotated[
        str | None, typer.Option(metavar="F", help="A word list, in place of English.")
    ] = None,
    copy: Annotated[
        str, typer.Option(metavar="TEXT", help="A text to copy, as a test.", show_default=False)
    ] = "",
    fullscreen: options.Fullscreen = False,
    out: options.RecordingsFolder = None,
    language: choices.Language = None,
    as_json: JsonFlag = False,
) -> None:
    """Type with a switch, or by attending to flashing keys or flickering boxes.

    With --send key:// it types into another program.

    Flashing can trigger seizures. This is not a medical device.
    """
    switched = control or (profile and _is_for_a_switch(profile[0]))
    settings = settings_from(
        context, SpellerSettings, file, mode=mode or ("scan" if switched else None), profile=None
    )
    profiles = profile or ([Path(settings.profile)] if settings.profile else [])
    if settings.mode != "scan":
        program: SpellProgram = FlashProgram(settings, copy, profiles)
    elif len(profiles) > 1:
        raise InputError("Scanning takes one profile. Give --profile once.")
    else:
        program = ScanProgram(replace(settings, profile="".join(map(str, profiles))), copy)
    run_program(program, as_json=as_json)
    if not as_json and (text := program.summary()["text"]):
        show(str(text))


def _is_for_a_switch(path: Path) -> bool:
    try:
        load_game_profile(path)
    except InputError:
        return False
    return True
