"""`coopbci join`"""

import contextlib
import time
from typing import Annotated, Any

import typer

from coopbci.eeg import Verdict
from coopbci.errors import InputError
from coopbci.files.settings import load_settings
from coopbci.hosts import LOOPBACK
from coopbci.language import N_, _, received
from coopbci.messages import DEFAULT_MATCH, Phase, Stage, check_match
from coopbci.node.node import Node, NodeSpec, open_node
from coopbci.node.players import Player
from coopbci.settings.base import check
from coopbci.settings.game import Role
from coopbci.settings.session import DEFAULT_SOURCE, PlayerSettings
from coopbci.store.sessions import Store
from coopbci.transport.invitations import DEFAULT_PORT
from coopbci.transport.links import QUIET_SECONDS
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.options import Each
from coopbci_clients.cli.output import say

TELL_SECONDS = 0.25
STAGES: dict[Stage, str] = {
    "waiting": N_("waiting"),
    "checking": N_("checking"),
    "calibrating": N_("calibrating"),
    "fitting": N_("fitting"),
    "review": N_("review"),
    "ready": N_("ready"),
}
PHASES: dict[Phase, str] = {
    "lobby": N_("lobby"),
    "countdown": N_("countdown"),
    "playing": N_("playing"),
    "paused": N_("paused"),
    "result": N_("result"),
}
TASKS: dict[Role, str] = {
    "turn": N_("to turn"),
    "move": N_("to move"),
    "x": N_("to x"),
    "y": N_("to y"),
}
CALIBRATIONS: dict[Verdict, str] = {
    "good": N_("calibration good"),
    "fair": N_("calibration fair"),
    "poor": N_("calibration poor"),
}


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
    language: Language = None,
) -> None:
    """Connect headsets to a server. Repeat the options for each further player on this machine."""
    use_language(language)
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
    for _turn in until_interrupted():
        node.step()
        if not node.players:
            say(_("The host has called the next players."))
            return
        if (now := time.monotonic()) >= due:
            due = now + TELL_SECONDS
            lines = {player.name: _describe(player) for player in node.players}
            for name, why in node.turned_away.items():
                lines[name] = _("{name} cannot play: {why}").format(name=name, why=received(why))
            lines[""] = received(node.refusal)
            if not node.link.connected and now - began > QUIET_SECONDS:
                lines[""] = _(
                    "No answer from {address}. Still trying: is `coopbci serve` running there, and "
                    "is this its invitation?"
                ).format(address=node.link.address)
            for key, line in lines.items():
                if line and line != told.get(key):
                    say(line)
            told = lines


def _describe(player: Player) -> str:
    condition, cue = player.condition(), player.cue
    if condition.stage == "ready" and cue:
        task = _(cue.cue) if cue.cue else ""
        if condition.calibration and not task:
            task = _(CALIBRATIONS[condition.calibration.verdict])
        doing = f"{_(PHASES[cue.phase])}, {_(TASKS[cue.role])}: {task}."
    elif condition.stage == "calibrating":
        doing = f"{_(STAGES[condition.stage])}. {received(condition.prompt)}"
    else:
        doing = f"{_(STAGES[condition.stage])}."
    return f"{player.name}: {doing} {received(condition.advice)}".rstrip()
