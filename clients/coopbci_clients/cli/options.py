"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

import typer

from coopbci.errors import InputError
from coopbci.settings.session import check_name

MAX_SPEED = 50.0

Each = list[str] | None
"""An option that is given once for each player."""


def check_speed(speed: float | None) -> float | None:
    if speed is not None and not 0.1 <= speed <= MAX_SPEED:
        raise typer.BadParameter(f"give a number from 0.1 to {MAX_SPEED:g}.")
    return speed


def _check_file(file: Path | None) -> Path | None:
    if file and re.match(r"[a-z+]{3,}:", str(file)) and not file.exists():
        raise typer.BadParameter("this is for a file of settings. A headset goes after --source.")
    return file


SettingsFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="[FILE]", callback=_check_file, help="A TOML file of settings.", show_default=False
    ),
]
SettingsOption = Annotated[
    Path | None, typer.Option("--settings", metavar="FILE", help="A TOML file of settings.")
]
Phones = Annotated[
    bool, typer.Option("--phones", help="Let phones on the network send to this computer.")
]
Headless = Annotated[bool, typer.Option("--headless", help="Open no window, and use the terminal.")]
Fullscreen = Annotated[bool, typer.Option("--fullscreen", help="Fill the screen.")]
FoundSource = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The headset. sim:// is a simulated person. [default: found]"),
]
SwitchControl = Annotated[
    str | None,
    typer.Option(metavar="focus|jaw|blink", help="What presses the switch. [default: focus]"),
]
AnyControl = Annotated[
    str | None,
    typer.Option(
        metavar="focus|jaw|blink|tasks", help="A switch, or mental tasks. [default: focus]"
    ),
]
Dwell = Annotated[
    float | None,
    typer.Option(
        "--dwell", metavar="SECONDS", help="How long a change lasts to be a press. [default: 0.75]"
    ),
]
Send = Annotated[
    list[str] | None,
    typer.Option(
        metavar="URL",
        help="Send to key://KEY, osc://HOST:PORT, zmq://HOST:PORT, lsl://NAME or serial://PORT. "
        "Give it once for each receiver.",
    ),
]
UserName = Annotated[str | None, typer.Option(metavar="TEXT", help="Who wears the headset.")]
SavedProfile = Annotated[
    str | None, typer.Option(metavar="F", help="A saved profile, to skip calibration.")
]
Channels = Annotated[
    str, typer.Option(metavar="A,B", help="Only these channels.", show_default=False)
]
Speed = Annotated[
    float, typer.Option(metavar="X", callback=check_speed, help="A multiple of real time.")
]
RecordingsFolder = Annotated[
    str | None,
    typer.Option("--out", metavar="DIR", help="Where sessions go. [default: recordings]"),
]
MatchOption = Annotated[
    str, typer.Option("--match", metavar="NAME", help="Which of the server's matches.")
]
Invitation = Annotated[
    str,
    typer.Argument(
        metavar="[INVITATION]", help="What the server printed. On this machine, HOST:PORT."
    ),
]
Game = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="gates, together, trail or a plug-in. [default: gates]",
        show_default=False,
    ),
]
Course = Annotated[
    str | None, typer.Option(metavar="NAME", help="For trail: a built-in course, or a TOML file.")
]
Preset = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The decoder: default, thesis or a plug-in.",
        show_default=False,
    ),
]


def checked_names(names: list[str]) -> list[str]:
    # Where the locale is plain ASCII, UTF-8 arguments arrive as escaped bytes.
    names = [n.encode(errors="surrogateescape").decode(errors="replace").strip() for n in names]
    for name in names:
        try:
            check_name(name)
        except ValueError as error:
            raise InputError(f"{name[:50]!r} will not do: {error}.") from None
        if names.count(name) > 1:
            raise InputError(f"Two players are called {name}. Give each their own name.")
    return names
