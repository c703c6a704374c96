"""`coopbci drive`: drive a car with a switch, or by mental tasks."""

from typing import Annotated

import typer

from coopbci.settings.tasks import DRIVE_PRESETS, DriveSettings
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language
from coopbci_clients.cli.hosting.assistive import run_program, settings_from
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.desktop.tasks.drive import DriveProgram


def command(
    context: typer.Context,
    file: options.SettingsFile = None,
    source: options.FoundSource = None,
    phones: options.Phones = False,
    control: options.AnyControl = None,
    dwell_seconds: options.Dwell = None,
    steer: Annotated[
        bool, typer.Option("--steer", help="Offer the four directions in turn to the switch.")
    ] = False,
    mode: Annotated[
        str | None,
        typer.Option(
            metavar="tasks|colours|go-stop",
            help="Mental tasks in place of the switch: four directions by imagined task or by "
            "colour, or go and stop by imagined movement.",
        ),
    ] = None,
    send: options.Send = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"The recipe: {', '.join(DRIVE_PRESETS)}.")
    ] = None,
    name: options.UserName = None,
    profile: options.SavedProfile = None,
    language: Language = None,
    fullscreen: options.Fullscreen = False,
    out: options.RecordingsFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Drive a car on the screen, or a model car, with a switch or by mental tasks.

    It needs no options: every screen says what to do.

    This is not a medical device. Never use it to move a person.
    """
    settings = settings_from(context, DriveSettings, file)
    run_program(DriveProgram(settings), as_json=as_json)
