"""`coopbci ask`: answer yes or no by thought."""

from typing import Annotated

import typer

from coopbci.settings.ask import PRESETS
from coopbci_clients.cli import options, task_program
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.desktop.tasks.asking import Asking


def command(
    file: options.SettingsFile = None,
    source: task_program.SourceUrl = None,
    name: task_program.WearerName = None,
    profile: task_program.SavedProfile = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"The recipe: {' or '.join(PRESETS)}.")
    ] = None,
    rule: Annotated[
        str | None,
        typer.Option(
            metavar="evidence|majority",
            help="Answer as soon as it is sure, or take the published majority of 7 s.",
        ),
    ] = None,
    phrases: Annotated[
        str | None, typer.Option(metavar="F", help="A text file of phrases, one a line.")
    ] = None,
    fullscreen: task_program.Fullscreen = False,
    out: options.RecordingsFolder = None,
    json: JsonFlag = False,
) -> None:
    """Answer yes or no, or pick a phrase, with two mental tasks.

    This is not a medical device. Do not rely on it for decisions about care.
    """
    settings = task_program.program_settings(
        PRESETS,
        file,
        out,
        source=source,
        name=name,
        profile=profile,
        preset=preset,
        rule=rule,
        phrases=phrases,
        fullscreen=fullscreen,
    )
    task_program.run_program("ask", settings, Asking(settings), json=json)
