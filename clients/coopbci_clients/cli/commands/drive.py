"""`coopbci drive`: steer a car by mental tasks."""

from typing import Annotated

import typer

from coopbci.assist.outputs import Transmitter
from coopbci.settings.drive import PRESETS
from coopbci_clients.cli import options, task_program
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.desktop.tasks.driving import Driving


def command(
    file: options.SettingsFile = None,
    source: task_program.SourceUrl = None,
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
        str | None, typer.Option(metavar="NAME", help=f"The recipe: {', '.join(PRESETS)}.")
    ] = None,
    name: task_program.WearerName = None,
    profile: task_program.SavedProfile = None,
    fullscreen: task_program.Fullscreen = False,
    out: options.RecordingsFolder = None,
    json: JsonFlag = False,
) -> None:
    """Steer a car on the screen, or a model car, by mental tasks.

    This is not a medical device. Never use it to move a person.
    """
    wearer = {"source": source, "name": name, "profile": profile, "fullscreen": fullscreen}
    settings = task_program.program_settings(
        PRESETS, file, out, mode=mode, send=send, preset=preset, **wearer
    )
    with Transmitter(settings.send) as transmitter:
        task_program.run_program("drive", settings, Driving(settings, transmitter), json=json)
