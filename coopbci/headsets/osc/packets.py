"""OSC on the wire: framing over TCP, bundles, and what a message's address and tags mean.

python-osc reads only the rare messages that hold text. It waits for time tags that lie ahead,
replaces those that lie behind, drops addresses with no leading slash, trusts every length, and pads
a cut-off float with zeros. It is also slower: here a repeated header costs a look-up and one call.
"""

import math
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from pythonosc import slip
from pythonosc.osc_message import OscMessage, ParseError

from coopbci.errors import PeerError

BUNDLE = b"#bundle\0"
MAX_PACKET_BYTES = 2**16
MAX_NESTING = 8
NTP_TO_UNIX_SECONDS = 2_208_988_800

_START = struct.Struct(">8xIII")  # the time tag, and the size of the first element
_LENGTH = struct.Struct(">I")

MAX_HEADER_BYTES = 256


def unbundle(bundle: bytes, depth: int = 0) -> list[tuple[bytes, float]]:
    """Return each message in a bundle, with its time tag in Unix seconds, or NaN for "now"."""
    size = len(bundle)
    if size < 16 or size % 4 or depth == MAX_NESTING:
        raise PeerError("a bundle is cut short or nested too deeply")
    if size == 16:
        return []
    seconds, fraction, first_size = _START.unpack_from(bundle)
    stamp = seconds - NTP_TO_UNIX_SECONDS + fraction / 2**32 if seconds else math.nan
    if first_size == size - 20 and bundle[20:28] != BUNDLE:
        return [(bundle[20:], stamp)]  # as Mind Monitor sends every sample
    messages = []
    end = 16
    while end < size:
        start = end + 4
        end = start + _LENGTH.unpack_from(bundle, end)[0]
        if end > size or end % 4:
            raise PeerError("a bundle's element has an impossible size")
        element = bundle[start:end]
        if element.startswith(BUNDLE):
            messages += unbundle(element, depth + 1)
        else:
            messages.append((element, stamp))
    return messages


class TcpFramer:
    """Cuts a TCP stream into packets: by length prefix as muse-io sends them, or by SLIP."""

    def __init__(self) -> None:
        self._waiting = b""
        self._slip: bool | None = None

    def feed(self, data: bytes) -> list[bytes]:
        """Return the packets that `data` completes. After a PeerError the stream is useless."""
        self._waiting += data
        if self._slip is None and data:
            self._slip = data[0] in slip.END + b"/#"  # a length that we accept starts with zero
        return self._slip_packets() if self._slip else self._prefixed_packets()

    def _prefixed_packets(self) -> list[bytes]:
        packets, start, waiting = [], 0, self._waiting
        while start + 4 <= len(waiting):
            (length,) = _LENGTH.unpack_from(waiting, start)
            if length > MAX_PACKET_BYTES:
                raise PeerError(f"a packet claims to have {length} bytes")
            if start + 4 + length > len(waiting):
                break
            packets.append(waiting[start + 4 : start + 4 + length])
            start += 4 + length
        self._waiting = waiting[start:]
        return packets

    def _slip_packets(self) -> list[bytes]:
        *frames, self._waiting = self._waiting.split(slip.END)
        if len(self._waiting) > 2 * MAX_PACKET_BYTES:
            raise PeerError("a packet never ends")
        try:
            return [slip.decode(frame) for frame in frames if frame]
        except slip.ProtocolError as error:
            raise PeerError("a packet is badly escaped") from error


class MessageKind(Enum):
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
        (r"(?:notch_filtered_)?eeg(?:/\d)?", "[ihfd]{4,}", MessageKind.EEG),
        ("eeg/dropped_samples", "[ih]+", MessageKind.DROPPED),
        (_ELEMENT + "horseshoe", "[ihfd]{4,}", MessageKind.HORSESHOE),
        ("hsi", "[ihfd]{4,}", MessageKind.HORSESHOE),  # the Muse app's name for it
        (_ELEMENT + "is_good", "[ihfd]{4,}", MessageKind.IS_GOOD),
        (_ELEMENT + "touching_forehead", "[ihfdTF]+", MessageKind.WORN),
        (_ELEMENT + "blink", "[ihfdTF]*", MessageKind.BLINK),
        (_ELEMENT + "jaw_clench", "[ihfdTF]*", MessageKind.CLENCH),
        (_ELEMENT + r"\w+_(?:absolute|relative)", _NUMBERS, MessageKind.BANDS),
        ("batt", _NUMBERS, MessageKind.BATTERY),
        ("config", "s[ih]*", MessageKind.CONFIG),
        (r"marker/\w+", "[ihfdsTF]*", MessageKind.MARKER),
        ("(?:test/)?annotation", "s[ihfds]*", MessageKind.ANNOTATION),
    ]
]
_PETAL = re.compile("[ih][ih][fd][ih][fd][fd]{4,}")  # sample id, Unix time, LSL time, channels
_STAMPED = re.compile("[fd]{4,}ii")  # muse-io --osc-timestamp: seconds and microseconds


@dataclass(frozen=True, slots=True, eq=False)
class MessageLayout:
    """What the messages with one address and one list of types mean, and how to read them.

    `unpack` returns a whole message's values, and raises `struct.error` or PeerError if not.
    """

    address: str
    tags: str
    unpack: Callable[[bytes], tuple[Any, ...]]
    kind: MessageKind = MessageKind.OTHER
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


def layout_of(header: bytes) -> MessageLayout:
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
            return MessageLayout(address, tags, unpack, kind, prefix, match["name"], petal, stamped)
    return MessageLayout(address, tags, unpack)


def app_of(layout: MessageLayout, *, tagged: bool, tcp: bool) -> str:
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
