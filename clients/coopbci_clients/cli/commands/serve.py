"""`coopbci serve`"""

import contextlib
from typing import Annotated

import typer

from coopbci.files.settings import load_settings
from coopbci.server.room import Room
from coopbci.server.server import Server, ServerSpec
from coopbci.store.sessions import Store
from coopbci.system.hosts import LOOPBACK, is_loopback, reached_as
from coopbci.transport.invitations import DEFAULT_PORT, parse_host_port
from coopbci_clients.cli import options
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import JsonFlag, say, show, show_json


def command(
    file: options.SettingsFile = None,
    listen: Annotated[
        str,
        typer.Option(
            metavar="HOST:PORT",
            help="This port and the next. 0.0.0.0 lets other machines in, by invitation.",
        ),
    ] = f"{LOOPBACK}:{DEFAULT_PORT}",
    out: options.RecordingsFolder = None,
    speed: options.Speed = 1.0,
    as_json: JsonFlag = False,
) -> None:
    """Run the game server. A match starts when its players have joined and calibrated."""
    settings = load_settings(file, recording={"folder": out})
    host, port = parse_host_port(listen)
    store = Store(settings.recording.folder)
    spec = ServerSpec(settings=settings, store=store, host=host, port=port, speed=speed)
    with contextlib.closing(Server(spec)) as server:
        _invite(server, host, as_json)
        for name in server.resumed:
            say(f"Match {name} was cut off, and is back, paused. The host's display resumes it.")
        told: dict[str, object] = {}
        for _ in until_interrupted():
            server.step()
            for room in server.rooms:
                news = room.match.phase, len(room.seats), room.session.trouble
                if told.get(room.name) != news:
                    told[room.name] = news
                    say(_describe(room, store))


def _invite(server: Server, host: str, as_json: bool) -> None:
    hosts = reached_as(host)
    player, spectator, hosting = (
        server.sockets.address(hosts[0], rank).invitation
        for rank in ("player", "spectator", "host")
    )
    if as_json:
        show_json({"player": player, "spectator": spectator, "host": hosting})
        return
    show(f"Players:     coopbci join {player} --name NAME --source osc://0.0.0.0:5000")
    show(f"Spectators:  coopbci watch {spectator}")
    show(f"The host:    coopbci watch {hosting} --host")
    if not is_loopback(host):
        say("Whoever has one of these lines can do what it says, so hand them out with care.")
    if hosts[1:]:
        say(f"This machine is also {', '.join(hosts[1:])}: use an address that the others reach.")


def _describe(room: Room, store: Store) -> str:
    match = room.match
    if match.result:
        folder = store.folder(room.session.manifest.id)
        what = f"{match.result.outcome} after {match.seconds:.0f} s, recorded in {folder}"
    elif match.phase == "paused" and match.missing:
        what = f"paused, waiting for {', '.join(match.missing)}"
    else:
        what = f"{match.phase}, with {', '.join(room.seats) or 'nobody yet'}"
    return f"{room.name}: {what}. {room.session.trouble}".rstrip()
