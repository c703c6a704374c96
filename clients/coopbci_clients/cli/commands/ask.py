"""`coopbci ask`: call a carer, pick a phrase, and answer yes or no."""

from typing import Annotated

import typer

from coopbci.files.settings import load_settings_of
from coopbci.settings.tasks import ASK_PRESETS, AskSettings
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.hosting.assistive import run_program
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.desktop.tasks.ask import AskProgram


def command(
    file: options.SettingsFile = None,
    source: options.FoundSource = None,
    phones: options.Phones = False,
    name: options.UserName = None,
    profile: options.SavedProfile = None,
    control: options.AnyControl = None,
    dwell: options.Dwell = None,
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
    use_language(language)
    settings = load_settings_of(
        AskSettings,
        file,
        source=source,
        headsets={"phones": phones or None},
        name=name,
        profile=profile,
        control=control or ("tasks" if rule else None),
        dwell_seconds=dwell,
        send=send or None,
        preset=preset,
        rule=rule,
        phrases=phrases,
        fullscreen=fullscreen or None,
        recording={"folder": out},
    )
    run_program(AskProgram(settings), as_json=as_json)
