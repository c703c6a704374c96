"""`coopbci join`"""

import contextlib
import time
from typing import Annotated, Any

import typer

from coopbci.errors import InputError
from coopbci.files.settings import load_settings
from coopbci.hosts import LOOPBACK
from coopbci.messages import DEFAULT_MATCH, check_match
from coopbci.node.node import Node, NodeSpec, open_node
from coopbci.node.players import Player
from coopbci.settings.base import check
from coopbci.settings.session import DEFAULT_SOURCE, PlayerSettings
from coopbci.store.sessions import Store
from coopbci.transport.invitations import DEFAULT_PORT
from coopbci.transport.links import QUIET_SECONDS
from coopbci_clients.cli import options
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.options import Each
from coopbci_clients.cli.output import say

TELL_SECONDS = 0.25


def command(
    invitation: options.Invitation = f"{LOOPBACK}:{DEFAULT_PORT}",
    name: Annotated[Each, typer.Option(help="A player's name.")] = None,
    source: Annotated[
        Each, typer.Option(metavar="URL", help=f"Their headset. [default: {DEFAULT_SOURCE}]")
    ] = None,
    profile: Annotated[
        Each, typer.Option(metavar="FILE", help="Their saved profile. Without, they calibrate.")
    ] = None,
    role: Annotated[Each, typer.Option(help="turn or move; x or y. [default: a free one]")] = None,
    match: Annotated[Each, typer.Option(help=f"Which match. [default: {DEFAULT_MATCH}]")] = None,
    settings_file: options.SettingsOption = None,
    out: options.RecordingsFolder = None,
) -> None:
    """Connect headsets to a server. Repeat the options for each further player on this machine."""
    settings = load_settings(settings_file, recording={"folder": out})
    players = settings.players
    if name or source or profile or role or not players:
        players = _from_options(name or [], source=source, profile=profile, role=role)
    options.checked_names([player.name for player in players])
    matches = match or [DEFAULT_MATCH]
    matches = _one_each(
        "match", matches * len(players) if len(matches) == 1 else matches, len(players)
    )
    spec = NodeSpec(
        invitation=invitation,
        players=tuple(zip(map(check_match, matches), players, strict=True)),
        settings=settings,
        store=Store(settings.recording.folder),
    )
    with contextlib.closing(open_node(spec)) as node:
        _run(node)


def _from_options(names: list[str], **columns: Each) -> tuple[PlayerSettings, ...]:
    if not names:
        raise InputError("Say who is playing, with --name.")
    rows: list[dict[str, Any]] = [{"name": name} for name in options.checked_names(names)]
    columns["source"] = columns["source"] or [DEFAULT_SOURCE]
    for option, values in columns.items():
        for row, value in zip(
            rows, _one_each(option, values, len(rows)) if values else (), strict=False
        ):
            row[option] = value
    return tuple(check(PlayerSettings, row, "options") for row in rows)


def _one_each(option: str, values: list[str], players: int) -> list[str]:
    if len(values) != players:
        raise InputError(f"Give --{option} once for each of the {players} players, in their order.")
    return values


def _run(node: Node) -> None:
    told: dict[str, str] = {}
    began = due = time.monotonic()
    for _ in until_interrupted():
        node.step()
        if not node.players:
            say("The host has called the next players.")
            return
        if (now := time.monotonic()) >= due:
            due = now + TELL_SECONDS
            lines = {player.name: _describe(player) for player in node.players}
            lines |= {name: f"{name} cannot play: {why}" for name, why in node.turned_away.items()}
            lines[""] = node.refusal
            if not node.link.connected and now - began > QUIET_SECONDS:
                lines[""] = (
                    f"No answer from {node.link.address}. Still trying: is `coopbci serve` running "
                    "there, and is this its invitation?"
                )
            for key, line in lines.items():
                if line and line != told.get(key):
                    say(line)
            told = lines


def _describe(player: Player) -> str:
    condition, cue = player.condition(), player.cue
    if condition.stage == "calibrating":
        doing = f"calibrating. {condition.prompt}"
    elif condition.stage == "ready" and cue:
        verdict = f"calibration {condition.calibration.verdict}" if condition.calibration else ""
        doing = f"{cue.phase}, to {cue.role}: {cue.cue or verdict}."
    else:
        doing = f"{condition.stage}."
    return f"{player.name}: {doing} {condition.advice}".rstrip()
