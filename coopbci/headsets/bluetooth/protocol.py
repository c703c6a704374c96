"""What is said to a Muse and what it answers, and what the Bluetooth helper and its owner say."""

import re
from collections.abc import Container
from enum import StrEnum, auto
from typing import NamedTuple

import msgspec

from coopbci.files.formats.muse_packets import (
    ATHENA_DATA,
    CLASSIC_AUX,
    CLASSIC_BATTERY,
    CLASSIC_EEG,
    characteristic,
)

CONTROL = characteristic(0x01)
CLASSIC_PULSE = characteristic(0x0F)  # which a Muse 2016 lacks

HALT, STATUS, VERSION, KEEP_ALIVE, REBOOT = "h", "s", "v1", "k", "*1"
PRESET = "p21"  # on every model, four EEG channels and no optics, which spares radio and battery
CLASSIC_AUX_PRESET = "p20"
ATHENA_AUX_PRESET = "p1041"  # also lights the optics, which empties the battery in about an hour

MAX_REPLY_BYTES = 2048

_NAME = re.compile(r"Muse[A-Z0-9]?(?![A-Za-z]).{0,40}")


class Model(NamedTuple):
    """A kind of Muse: the characteristics to hear, and the commands that start its EEG.

    It works without the `others`. Each command comes with the seconds to wait after it.
    """

    name: str
    eeg: tuple[str, ...]
    others: tuple[str, ...]
    start: tuple[tuple[str, float], ...]
    keep_alive: bool


def _classic_start(preset: str) -> tuple[tuple[str, float], ...]:
    return (HALT, 0.0), (preset, 0.0), (STATUS, 0.0), ("d", 0.0)


def _athena_start(preset: str) -> tuple[tuple[str, float], ...]:
    return (
        *((command, 0.2) for command in ("v6", STATUS, HALT, preset, STATUS)),
        *(("dc001", 0.05), ("dc001", 0.1), ("L1", 0.3), (STATUS, 0.0)),  # it needs dc001 twice
    )


def is_muse(name: str) -> bool:
    """Say whether an advertised name is a headband's. Not every model advertises its service."""
    return bool(_NAME.fullmatch(name)) and name.isprintable()


def model_of(name: str, offered: Container[str], *, aux: bool = False) -> Model | None:
    """Tell the model from the characteristics that it has: a name does not tell an Athena."""
    if ATHENA_DATA[0] in offered:
        others = tuple(uuid for uuid in ATHENA_DATA[1:] if uuid in offered)
        start = _athena_start(ATHENA_AUX_PRESET if aux else PRESET)
        return Model("Muse S Athena", ATHENA_DATA[:1], others, start, keep_alive=False)
    if not all(uuid in offered for uuid in CLASSIC_EEG):
        return None
    if name.startswith("MuseS"):
        model = "Muse S"
    else:
        model = "Muse 2" if CLASSIC_PULSE in offered else "Muse 2016"
    wanted = (CLASSIC_BATTERY, CLASSIC_AUX) if aux else (CLASSIC_BATTERY,)
    others = tuple(uuid for uuid in wanted if uuid in offered)
    start = _classic_start(CLASSIC_AUX_PRESET if aux else PRESET)
    return Model(model, CLASSIC_EEG, others, start, keep_alive=True)


def framed(command: str) -> bytes:
    return bytes([len(command) + 1]) + command.encode("ascii") + b"\n"


class Reply(msgspec.Struct):
    """The part of a headband's answer that matters: the program that it runs, and its charge."""

    program: str = msgspec.field(default="", name="ap")
    percent: float | None = msgspec.field(default=None, name="bp")


class ReplyParser:
    """Joins the pieces in which answers come. One piece can end an answer and begin the next."""

    def __init__(self) -> None:
        self._waiting = b""

    def feed(self, piece: bytes) -> list[Reply]:
        if piece:
            self._waiting += piece[1 : 1 + piece[0]]
        *answers, rest = self._waiting.split(b"}")
        self._waiting = rest[-MAX_REPLY_BYTES:]
        replies = []
        for answer in answers:
            try:
                whole = b"{" + answer.rpartition(b"{")[2] + b"}"
                replies.append(msgspec.json.decode(whole, type=Reply))
            except (ValueError, RecursionError):
                continue  # a piece was lost
        return replies


class RadioState(StrEnum):
    STARTING = auto()
    WORKING = auto()
    ABSENT = auto()
    OFF = auto()
    DENIED = auto()
    FAILED = auto()


class LinkState(StrEnum):
    SEARCHING = auto()
    CONNECTING = auto()
    STREAMING = auto()
    REFUSED = auto()  # it is in sight, but the connection failed
    SILENT = auto()  # it connected, but sent no EEG


class Request(msgspec.Struct, frozen=True):
    """What the owner wants: to `scan`, and the addresses to `stream` and to ask for `batteries`.

    `aux` holds those of the streams that are to include the fifth electrode.
    """

    scan: bool = False
    stream: frozenset[str] = frozenset()
    batteries: frozenset[str] = frozenset()
    aux: frozenset[str] = frozenset()


class Headband(msgspec.Struct):
    """A headband that the helper has seen. `battery` is from 0 to 1, once it has been asked.

    `address` is a MAC address, or on macOS a UUID that holds only on that Mac. `link` is None
    unless it is wanted.
    """

    name: str
    address: str
    in_sight: bool = True
    model: str = ""
    battery: float | None = None
    link: LinkState | None = None


class Report(msgspec.Struct, tag=True):
    """All that the helper knows. It sends one on every change, and at least once a second."""

    radio: RadioState = RadioState.STARTING
    headbands: list[Headband] = []


class Notification(msgspec.Struct, tag=True):
    """A packet from a headband. `connection` differs for each stream that is started.

    `arrived` is in Unix seconds, which unlike a monotonic clock go on while a computer sleeps.
    """

    address: str
    connection: int
    arrived: float
    uuid: str
    data: bytes
