"""From the notice to a list of players, each with a name and a source."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace
from rich.text import Text

from coopbci.files.study import trials_left
from coopbci.settings.session import PlayerSettings, SessionSettings
from coopbci_clients.cli.front import Front, Page
from coopbci_clients.cli.output import plain, say
from coopbci_clients.desktop.hosting.card import Card
from coopbci_clients.desktop.hosting.finding import Finding
from coopbci_clients.desktop.hosting.steps import Calling, Naming, Notice, Step, what_is_recorded

S = TypeVar("S", bound=Step)


class Quit(Exception):
    """The host has had enough, or there is nobody left to call."""


def line_up(
    settings: SessionSettings, front: Front, tend: Callable[[], object], *, unattended: bool
) -> SessionSettings:
    """Return `settings` as the host completes them. `tend` is called in a loop, and paces it."""

    def ask(step: S) -> S:
        front.typed()  # what was typed at an earlier screen is no part of a name
        while not (step.done or unattended):
            tend()
            front.show(lambda canvas: step.card().paint(canvas), lambda: _page(step.card()))
            if "escape" in (keys := front.keys()) or ("q" in keys and not isinstance(step, Naming)):
                raise Quit
            step.take(keys, front.typed())
        return step

    study, players = settings.study, list(settings.players)
    left = trials_left(study, Path(settings.recording.folder)) if study else []
    if study and not left:
        raise Quit
    recording = ask(Notice(settings.recording)).recording
    say(what_is_recorded(recording))
    if not (players and all(player.source for player in players)):
        seats = players or [PlayerSettings()] * (2 if study else 0)
        with contextlib.closing(Finding(settings.headsets, seats)) as finding:
            players = ask(finding).players
    if study:
        calling = ask(Calling(study, left, players, settings.game.roles))
        say(f"{calling.card().title}.")
        players = calling.players
    return replace(settings, recording=recording, players=tuple(ask(Naming(players)).players))


def vacated(players: Sequence[PlayerSettings]) -> tuple[PlayerSettings, ...]:
    """Return the same headsets and roles, for other people."""
    return tuple(replace(player, name="", profile="") for player in players)


def _page(card: Card) -> Page:
    lines = [plain(card.title, "bold"), plain(card.text), plain(card.advice, "yellow")]
    for row in card.rows:
        label = plain(row.label, "reverse" if row.current else "bold")
        contact = " ".join(state.value for state in row.contact)
        lines.append(Text.assemble("  ", label, "  ", plain(f"{row.note}  {contact}")))
    rows = (f"  {row.label}  {row.note}" for row in card.rows)
    return Page(lines, card.keys, [card.title, card.text, card.advice, *rows])
