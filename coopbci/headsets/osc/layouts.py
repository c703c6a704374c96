"""What a message means, worked out once from its address and type tags.

A headset sends the same header 256 times a second, so each later message costs one look-up and one
`struct` call. python-osc takes several times as long, and silently pads a cut-off float with
zeros; it reads only the rare messages that hold text.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from pythonosc.osc_message import OscMessage, ParseError

from coopbci.errors import PeerError

MAX_HEADER_BYTES = 256


class Kind(Enum):
    EEG = auto()
    DROPPED = auto()
    HORSESHOE = auto()
    IS_GOOD = auto()
    WORN = auto()
    BLINK = auto()
    CLENCH = auto()
    BATTERY = auto()
    CONFIG = auto()
    MARKER = auto()
    ANNOTATION = auto()
    BANDS = auto()
    OTHER = auto()


_NUMBERS = "[ihfd]+"
_ELEMENT = "(?:dsp/)?elements/"
# The end of the address, and the type tags that go with it. The first match counts.
_MEANINGS = [
    (re.compile(f"(?:(?P<prefix>.*?)/)??(?P<name>{ending})", re.I), re.compile(tags), kind)
    for ending, tags, kind in [
        (r"(?:notch_filtered_)?eeg(?:/\d)?", "[ihfd]{4,}", Kind.EEG),
        ("eeg/dropped_samples", "[ih]+", Kind.DROPPED),
        (_ELEMENT + "horseshoe", "[ihfd]{4,}", Kind.HORSESHOE),
        (_ELEMENT + "is_good", "[ihfd]{4,}", Kind.IS_GOOD),
        (_ELEMENT + "touching_forehead", "[ihfdTF]+", Kind.WORN),
        (_ELEMENT + "blink", "[ihfdTF]*", Kind.BLINK),
        (_ELEMENT + "jaw_clench", "[ihfdTF]*", Kind.CLENCH),
        (_ELEMENT + r"\w+_(?:absolute|relative)", _NUMBERS, Kind.BANDS),
        ("batt", _NUMBERS, Kind.BATTERY),
        ("config", "s[ih]*", Kind.CONFIG),
        (r"marker/\w+", "[ihfdsTF]*", Kind.MARKER),
        ("(?:test/)?annotation", "s[ihfds]*", Kind.ANNOTATION),
    ]
]
_PETAL = re.compile("[ih][ih][fd][ih][fd][fd]{4,}")  # sample id, Unix time, LSL time, channels
_STAMPED = re.compile("[fd]{4,}ii")  # muse-io --osc-timestamp: seconds and microseconds


@dataclass(frozen=True, slots=True, eq=False)
class Layout:
    """`unpack` returns a whole message's values, and raises `struct.error` or PeerError if not."""

    address: str
    tags: str
    unpack: Callable[[bytes], tuple[Any, ...]]
    kind: Kind = Kind.OTHER
    prefix: str = ""
    name: str = ""
    petal: bool = False
    stamped: bool = False

    @property
    def notched(self) -> bool:
        return self.name.lower().startswith("notch")


def plain_prefix(prefix: str) -> str:
    """Return one spelling for `p1`, `/p1/` and `/p1/muse`. `/muse` alone stays `muse`."""
    return prefix.strip("/").removesuffix("/muse").strip("/")


def header_of(message: bytes) -> bytes:
    """Return the bytes up to the end of the type tags."""
    return message[: message.find(0, message.find(b"\0,") + 1)]


def layout_of(header: bytes) -> Layout:
    found = re.fullmatch(rb"([^\0-\x1f]+)\0{1,4},([A-Za-z\[\]]*)", header[:MAX_HEADER_BYTES])
    if not found or len(header) > MAX_HEADER_BYTES or found.start(2) % 4 != 1:
        raise PeerError("this is not an OSC message")
    address, tags = found[1].decode(errors="replace"), found[2].decode()
    unpack: Callable[[bytes], tuple[Any, ...]] = _unpack_any
    if re.fullmatch(_NUMBERS, tags):
        unpack = struct.Struct(f">{len(header) // 4 * 4 + 4}x{tags.replace('h', 'q')}").unpack
    for ending, types, kind in _MEANINGS:
        if (match := ending.fullmatch(address)) and types.fullmatch(tags):
            prefix = plain_prefix(match["prefix"] or "")
            petal, stamped = bool(_PETAL.fullmatch(tags)), bool(_STAMPED.fullmatch(tags))
            return Layout(address, tags, unpack, kind, prefix, match["name"], petal, stamped)
    return Layout(address, tags, unpack)


def app_of(layout: Layout, *, tagged: bool, tcp: bool) -> str:
    """Return the app that sends EEG this way. It is a guess, and nothing depends on it."""
    if layout.petal:
        return "Petal"
    if not layout.address.startswith("/") or "d" in layout.tags or layout.notched:
        return "Muse Direct"
    if layout.stamped or tcp:
        return "muse-io"
    if tagged or len(layout.tags) > 4:
        return "Mind Monitor"
    return "Muse app" if layout.address == "/eeg" else "muse-io or Petal"


def _unpack_any(message: bytes) -> tuple[Any, ...]:
    try:
        return tuple(OscMessage(message).params)
    except (ParseError, UnicodeDecodeError) as error:
        raise PeerError("a message is cut short") from error
