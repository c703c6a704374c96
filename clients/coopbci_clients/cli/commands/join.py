"""`coopbci join`"""

import contextlib
from typing import Annotated, Any

import typer
from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.files.settings import load_settings
from coopbci.hosting.seating import first_state
from coopbci.hosting.state import At, Plan
from coopbci.language import Text
from coopbci.launch.group import ProcessGroup
from coopbci.messages import DEFAULT_MATCH, check_match
from coopbci.node.directed import NodeSpec
from coopbci.settings.base import check
from coopbci.settings.session import DEFAULT_SOURCE, PlayerSettings
from coopbci.store.sessions import Store
from coopbci.system.hosts import LOOPBACK
from coopbci.transport.invitations import DEFAULT_PORT, parse_invitation
from coopbci_clients.cli import options
from coopbci_clients.cli.choices import Language, use_language
from coopbci_clients.cli.hosting.helpers import NodeProcess
from coopbci_clients.cli.hosting.loop import Flow
from coopbci_clients.cli.options import Each
from coopbci_clients.cli.ui import open_ui
from coopbci_clients.desktop.sounds import Announcer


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
    unanswered = Text(
        "No answer from {address}. Still trying: is `coopbci serve` running there, and is this its "
        "invitation?",
        address=parse_invitation(invitation),
    )
    plan = Plan(steps=(At.JOINED,), hostless=(At.JOINED,))
    state = first_state(plan, replace(settings, players=players), footnote=unanswered)
    seats = (replace(s, match=check_match(m)) for s, m in zip(state.seats, matches, strict=True))
    state = state.but(seats=tuple(seats))
    spec = NodeSpec(
        invitation=invitation, settings=settings, store=Store(settings.recording.folder)
    )
    with (
        contextlib.suppress(KeyboardInterrupt),
        ProcessGroup() as processes,
        open_ui(headless=True) as ui,
    ):
        silent = Announcer(sound=False, speech=False)  # `watch` sounds the cues
        Flow(state, ui, silent, [NodeProcess(processes, spec, ui)]).run()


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
