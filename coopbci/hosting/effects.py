"""What the flow asks its loop to do."""

from typing import Literal

import msgspec

from coopbci.hosting.events import Helper
from coopbci.messages import Command, GameChoice
from coopbci.node.orders import Order, Seating
from coopbci.settings.session import HeadsetSettings
from coopbci.store.classes import SchoolClass

CueSound = Literal["your turn", "stop", "calibrated", "signal lost", "finished", "failed"]


class Quit(msgspec.Struct, frozen=True):
    """End the program, with an `error` if there is one."""

    error: str = ""


class Say(msgspec.Struct, frozen=True):
    """Write a line to the terminal."""

    text: str


class Announce(msgspec.Struct, frozen=True):
    """Play a sound in the tones of the player at `index`, and speak."""

    sound: CueSound | None
    words: str
    index: int = 0
    name: str = ""


class UseLanguage(msgspec.Struct, frozen=True):
    code: str


class SaveChoices(msgspec.Struct, frozen=True):
    game: GameChoice
    language: str


class Search(msgspec.Struct, frozen=True):
    """Look for headsets, and connect to these Bluetooth addresses. With no settings, stop."""

    settings: HeadsetSettings | None = None
    connect: frozenset[str] = frozenset()
    batteries: bool = False


class Restart(msgspec.Struct, frozen=True):
    helper: Helper


class OpenSite(msgspec.Struct, frozen=True):
    """Serve the pages to the network."""


class Played(msgspec.Struct, frozen=True):
    """Note how far a session has got. One that has `ended` gets its report."""

    session: str
    stage: Literal["joined", "begun", "ended"]


class Rename(msgspec.Struct, frozen=True):
    session: str
    old: str
    new: str


class Remember(msgspec.Struct, frozen=True):
    """Keep a person's name, and the profile in this file if there is one."""

    id: str
    name: str
    profile: str


class Forget(msgspec.Struct, frozen=True):
    id: str


class SaveClass(msgspec.Struct, frozen=True):
    school_class: SchoolClass | None


class WritePage(msgspec.Struct, frozen=True):
    """Write the last result's page to take home, and with `open`, show it in this browser."""

    open: bool = False


Effect = (
    (Quit | Say | Announce | UseLanguage | SaveChoices | Search | Restart | OpenSite)
    | (Seating | Order | Command)
    | (Played | Rename | Remember | Forget | SaveClass | WritePage)
)
