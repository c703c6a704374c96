"""`coopbci switch`: one person's focus, jaw or blinks as a switch for any program."""

from typing import Annotated

import typer

from coopbci.errors import InputError
from coopbci.settings.programs import SwitchSettings
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language
from coopbci_clients.cli.hosting.assistive import run_program, settings_from
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.desktop.tasks.switch import SwitchProgram
from coopbci_clients.desktop.window import NoScreenError


def command(
    context: typer.Context,
    file: options.SettingsFile = None,
    source: options.FoundSource = None,
    phones: options.Phones = False,
    profile: options.SavedProfile = None,
    control: options.SwitchControl = None,
    dwell_seconds: options.Dwell = None,
    send: options.Send = None,
    bands: Annotated[bool, typer.Option("--bands", help="Send band powers as well.")] = False,
    headless: options.Headless = False,
    name: options.UserName = None,
    language: Language = None,
    out: options.RecordingsFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn focus, the jaw or blinks into a switch and a level for other programs.

    For example: coopbci switch --control jaw --send key://space

    This is not a medical device. Do not rely on it for decisions about care, or to move a person.
    """
    settings = settings_from(context, SwitchSettings, file)
    try:
        run_program(SwitchProgram(settings), as_json=as_json, headless=headless)
    except NoScreenError as error:
        raise InputError(f"{error} Or add --headless.") from None
