"""NeuroSky's two formats: packets from a serial port, and the ThinkGear Connector's JSON."""

import re
from enum import Enum, auto
from typing import Annotated

import msgspec

SYNC = b"\xaa\xaa"
MAX_PAYLOAD_BYTES = 169
MAX_LINE_BYTES = 4096
EXTENDED = 0x55
RAW_ROW = b"\x80\x02"


class Code(Enum):
    RAW = auto()
    LOST = auto()  # a raw sample whose checksum failed
    POOR_SIGNAL = auto()
    ATTENTION = auto()
    MEDITATION = auto()
    BLINK = auto()


Reading = tuple[Code, int]
_ONE_BYTE = {0x02: Code.POOR_SIGNAL, 0x04: Code.ATTENTION, 0x05: Code.MEDITATION, 0x16: Code.BLINK}


class Packets:
    """Reads `AA AA length payload checksum`, however the bytes are split."""

    def __init__(self) -> None:
        self._waiting = b""

    def feed(self, data: bytes) -> list[Reading]:
        waiting, readings, position = self._waiting + data, [], 0
        while (start := waiting.find(SYNC, position)) >= 0 and start + 2 < len(waiting):
            length = waiting[start + 2]
            end = start + 3 + length
            position = start + 1  # unless this packet proves sound, another may begin inside it
            if length > MAX_PAYLOAD_BYTES:
                continue
            if end >= len(waiting):
                break
            payload = waiting[start + 3 : end]
            if ~sum(payload) & 0xFF == waiting[end]:
                readings += _rows(payload)
                position = end + 1
            elif length == 4 and payload.startswith(RAW_ROW):
                readings.append((Code.LOST, 1))
        self._waiting = waiting[start if start >= 0 else max(position, len(waiting) - 1) :]
        return readings


def _rows(payload: bytes) -> list[Reading]:
    readings = []
    while row := payload.lstrip(bytes([EXTENDED])):
        size = 2 if row[0] < 0x80 or len(row) < 2 else 2 + row[1]
        if len(row) == len(payload) >= size:  # extended codes have no published meaning
            if row.startswith(RAW_ROW):
                readings.append((Code.RAW, int.from_bytes(row[2:4], signed=True)))
            elif row[0] in _ONE_BYTE:
                readings.append((_ONE_BYTE[row[0]], row[1]))
        payload = row[size:]
    return readings


Count = Annotated[int, msgspec.Meta(ge=-(2**15), lt=2**15)]


class _Senses(msgspec.Struct):
    attention: Count | None = None
    meditation: Count | None = None


class _Report(msgspec.Struct, rename="camel"):
    raw_eeg: Count | None = None
    poor_signal_level: Count | None = None
    blink_strength: Count | None = None
    e_sense: _Senses = msgspec.field(default_factory=_Senses)


class Reports:
    """Reads JSON objects that end in a carriage return. Each holds only some of the keys."""

    def __init__(self) -> None:
        self._waiting = b""
        self._decoder = msgspec.json.Decoder(_Report)

    def feed(self, data: bytes) -> list[Reading]:
        *lines, rest = re.split(rb"[\r\n]+", self._waiting + data)
        self._waiting = rest[-MAX_LINE_BYTES:]
        readings = []
        for line in lines:
            try:
                report = self._decoder.decode(line[-MAX_LINE_BYTES:])
            except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                continue  # binary packets come until the Connector has read our request
            found = (
                (Code.RAW, report.raw_eeg),
                (Code.POOR_SIGNAL, report.poor_signal_level),
                (Code.ATTENTION, report.e_sense.attention),
                (Code.MEDITATION, report.e_sense.meditation),
                (Code.BLINK, report.blink_strength),
            )
            readings += [(code, value) for code, value in found if value is not None]
        return readings
