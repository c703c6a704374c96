"""`coopbci demo`"""

from pathlib import Path
from typing import Annotated

import typer

from coopbci.errors import InputError
from coopbci.files.sessions import Store, load_session
from coopbci.files.settings import load_settings
from coopbci.messages import Snapshot
from coopbci.net.demo import stage_demo
from coopbci.net.links import Feed
from coopbci.net.venue import Venue
from coopbci_clients.cli import options
from coopbci_clients.cli.output import JsonFlag, say, show, show_json


def command(
    headless: Annotated[bool, typer.Option("--headless", help="Open no window.")] = False,
    speed: options.Speed = 5.0,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The session's folder. [default: a new one in recordings]"
        ),
    ] = None,
    names: Annotated[
        str, typer.Option(metavar="A,B", help="The two players' names.")
    ] = "Player 1,Player 2",
    web: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Show the match in a browser too.")
    ] = "",
    recorded: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR", help="A real person's relax*.csv and focus*.csv; once a player."
        ),
    ] = None,
    preset: options.Preset = None,
    as_json: JsonFlag = False,
) -> None:
    """Watch two simulated people calibrate, and then play the classic course."""
    players, recorded = options.checked_names(names.split(",")), recorded or []
    if len(players) != 2:
        raise InputError(
            "The demo has two players. Give --names as two names with a comma between."
        )
    if len(recorded) not in (0, 2):
        raise InputError("Give --recorded twice: once for each player.")
    settings = load_settings(None, decoder={"preset": preset})
    store = Store(str(out), single=True) if out else Store(settings.recording.folder)
    with Venue() as venue:
        address = stage_demo(venue, settings, store, players, recorded, speed)
        say(
            "The EEG is real and recorded, and is spliced to follow the cues."
            if recorded
            else "The EEG is simulated. It shows how the game works, not how well it decodes."
        )
        last = None
        with Feed(address) as feed:
            while not (last and last.outcome):
                venue.check()
                last = next(
                    (m for m in reversed(feed.receive(0.1)) if isinstance(m, Snapshot)), last
                )
    result = load_session(store.folder(last.session)).result
    show_json(result) if as_json else show(str(result))
