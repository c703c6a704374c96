"""What the program that started a node tells it, and what the node answers."""

from typing import Literal

import msgspec

from coopbci.eeg import Contact
from coopbci.messages import DEFAULT_MATCH, GameChoice
from coopbci.online.wearer import Signal, WearerOrder, WearerState
from coopbci.settings.session import PlayerSettings

KEY_SOURCE = "key://"


class Entrant(msgspec.Struct, frozen=True):
    """Somebody to be seated in a match. `id` goes into the records, unless it is empty.

    A player of the same `key` and source keeps their headset and calibration from one seating to
    the next. `earlier` is the file of a profile from another day, which a quick check renews.
    """

    player: PlayerSettings
    match: str = DEFAULT_MATCH
    id: str = ""
    key: str = ""
    earlier: str = ""
    headband: int | None = None  # of an exhibit's, the one that they wear


class Seating(msgspec.Struct, frozen=True):
    """Who plays from now on. With a `game`, the server first opens a new lobby for that."""

    entrants: tuple[Entrant, ...] = ()
    raw_eeg: bool = True
    game: GameChoice | None = None
    condition: str = ""  # of the study


class Order(msgspec.Struct, frozen=True):
    """An order for the entrant at this `index`. A keyboard player takes only its last two kinds."""

    index: int
    order: WearerOrder | Literal["press", "release"]


class HeadbandState(msgspec.Struct, frozen=True, kw_only=True):
    """One of an exhibit's headbands. Each `wearing` has a number of its own, and nobody has 0."""

    wearing: int = 0
    live: bool = False
    contact: dict[str, Contact] = {}
    battery: float | None = None
    advice: str = ""


class NodeReport(msgspec.Struct, frozen=True, kw_only=True):
    """Each entrant's state after this many `orders`, and any of their `signals` that are new."""

    wearers: tuple[WearerState, ...]
    connected: bool = True
    orders: int = 0
    signals: dict[int, Signal] = {}
    headbands: tuple[HeadbandState, ...] = ()
