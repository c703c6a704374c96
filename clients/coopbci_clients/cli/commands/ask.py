"""`coopbci ask`: call a carer, pick a phrase, and answer yes or no."""

from typing import Annotated

import typer

from coopbci.settings.tasks import ASK_PRESETS, AskSettings
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language
from coopbci_clients.cli.hosting.assistive import run_program, settings_from
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.desktop.tasks.ask import AskProgram


def command(
    context: typer.Context,
    file: options.SettingsFile = None,
    source: options.FoundSource = None,
    phones: options.Phones = False,
    name: options.UserName = None,
    profile: options.SavedProfile = None,
    control: options.AnyControl = None,
    dwell_seconds: options.Dwell = None,
    send: options.Send = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"The recipe: {' or '.join(ASK_PRESETS)}.")
    ] = None,
    rule: Annotated[
        str | None,
        typer.Option(
            metavar="evidence|majority",
            help="With tasks: answer as soon as it is sure, or take the published majority of 7 s.",
        ),
    ] = None,
    phrases: Annotated[
        str | None, typer.Option(metavar="F", help="A text file of phrases, one a line.")
    ] = None,
    language: Language = None,
    fullscreen: options.Fullscreen = False,
    out: options.RecordingsFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Call a carer, pick a phrase, and answer yes or no, with a switch or two mental tasks.

    It needs no options: every screen says what to do.

    This is not a medical device. Do not rely on it for decisions about care.
    """
    settings = settings_from(
        context, AskSettings, file, control=control or ("tasks" if rule else None)
    )
    run_program(AskProgram(settings), as_json=as_json)
