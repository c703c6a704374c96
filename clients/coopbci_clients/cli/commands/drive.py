"""`coopbci drive`: steer a car by mental tasks."""

from typing import Annotated

import typer

from coopbci.assist.outputs import Transmitter
from coopbci.files.settings import load_settings_of
from coopbci.settings.tasks import DRIVE_PRESETS, DriveSettings
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.interrupts import never_suspended
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.cli.task_program import Source, run_program
from coopbci_clients.desktop.tasks.drive import DriveProgram


def command(
    file: options.SettingsFile = None,
    source: Source = None,
    phones: options.Phones = False,
    mode: Annotated[
        str | None,
        typer.Option(
            metavar="tasks|colours|go-stop",
            help="Four directions by imagined task or by colour, or go and stop by imagined "
            "movement. [default: tasks]",
        ),
    ] = None,
    send: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="Send commands to zmq://HOST:PORT, osc://HOST:PORT or serial://PORT. Repeat.",
        ),
    ] = None,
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
    """Steer a car on the screen, or a model car, by mental tasks.

    It needs no options: every screen says what to do.

    This is not a medical device. Never use it to move a person.
    """
    use_language(language)
    settings = load_settings_of(
        DriveSettings,
        file,
        source=source,
        headsets={"phones": phones or None},
        name=name,
        profile=profile,
        preset=preset,
        mode=mode,
        send=send or None,
        fullscreen=fullscreen or None,
        recording={"folder": out},
    )
    with never_suspended(), Transmitter(settings.send) as transmitter:
        run_program("drive", settings, DriveProgram(settings, transmitter), as_json=as_json)
