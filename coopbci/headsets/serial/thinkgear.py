"""`thinkgear://`: a NeuroSky headset, on a serial port or through the ThinkGear Connector."""

import math
import re
from dataclasses import replace
from enum import Enum, auto
from time import monotonic
from typing import Annotated

import msgspec

from coopbci.eeg import Recording
from coopbci.headsets.buffer import SampleBuffer
from coopbci.headsets.connections import (
    Baud,
    ConnectedSource,
    serial_link,
    tcp_link,
    why_serial_silent,
)
from coopbci.headsets.source import RECENT_SECONDS, Status, host_and_port, options_of, place_of
from coopbci.language import N_

SYNC = b"\xaa\xaa"
MAX_PAYLOAD_BYTES = 169
MAX_LINE_BYTES = 4096
EXTENDED = 0x55
RAW_ROW = b"\x80\x02"

RATE = 512.0
CHANNELS = ("Fp1",)
MICROVOLTS_PER_COUNT = 1.8 / 4096 / 2000 * 1e6
NO_CONTACT = 200
CONNECTOR_PORT = 13854
REQUEST = b'{"enableRawOutput": true, "format": "Json"}'


class Code(Enum):
    RAW = auto()
    LOST = auto()  # a raw sample whose checksum failed
    POOR_SIGNAL = auto()
    ATTENTION = auto()
    MEDITATION = auto()
    BLINK = auto()


DataRow = tuple[Code, int]
_ONE_BYTE = {0x02: Code.POOR_SIGNAL, 0x04: Code.ATTENTION, 0x05: Code.MEDITATION, 0x16: Code.BLINK}


class PacketParser:
    """Reads `AA AA length payload checksum`, however the bytes are split."""

    def __init__(self) -> None:
        self._waiting = b""

    def feed(self, data: bytes) -> list[DataRow]:
        waiting, readings, position = self._waiting + data, [], 0
        while (start := waiting.find(SYNC, position)) >= 0 and start + 2 < len(waiting):
            length = waiting[start + 2]
            end = start + 3 + length
            position = start + 1  # unless this packet proves usable, another may begin inside it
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


def _rows(payload: bytes) -> list[DataRow]:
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


class ConnectorParser:
    """Reads JSON objects that end in a carriage return. Each holds only some of the keys."""

    def __init__(self) -> None:
        self._waiting = b""
        self._decoder = msgspec.json.Decoder(_Report)

    def feed(self, data: bytes) -> list[DataRow]:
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


class ThinkGearOptions(msgspec.Struct):
    baud: Baud = 57_600


class ThinkGearSource(ConnectedSource[bytes]):
    """`thinkgear:///dev/rfcomm0` or `thinkgear://COM5`; else the Connector, `thinkgear://`."""

    def __init__(self, url: str) -> None:
        self.url = url
        baud = options_of(url, ThinkGearOptions).baud
        self._place = place_of(url)
        self._serial = bool(re.fullmatch(r"/.+|\\.+|dev/.+|com\d+", self._place, re.IGNORECASE))
        self._begin()
        if self._serial:
            self._link = serial_link(self._place, baud)
        else:
            self._place = "the ThinkGear Connector"
            self._link = tcp_link(*host_and_port(url, CONNECTOR_PORT), REQUEST)

    def _begin(self) -> None:
        self._stream = SampleBuffer(CHANNELS, RATE)
        self._said: dict[Code, int] = {}
        self._last_bytes = self._last_summary = -math.inf
        self._parser = PacketParser() if self._serial else ConnectorParser()

    def read(self) -> Recording | None:
        for data in self._link.take():
            self._last_bytes = monotonic()
            for code, value in self._parser.feed(data):
                if code is Code.RAW:
                    self._stream.add((value * MICROVOLTS_PER_COUNT,))
                elif code is Code.LOST:
                    self._stream.lose(value)
                elif code is Code.BLINK:
                    self._stream.mark("blink")
                else:
                    self._said[code], self._last_summary = value, self._last_bytes
        return self._stream.take()

    def status(self) -> Status:
        said = self._said if monotonic() - self._last_summary < RECENT_SECONDS else {}
        silence = self._why_silent(summaries=bool(said))
        status = self._stream.status(silence, "NeuroSky", self._link.newcomer)
        if (poor := said.get(Code.POOR_SIGNAL)) is not None:
            status = replace(status, contact=(1 - min(max(poor / NO_CONTACT, 0.0), 1.0),))
        if status.live and status.contact == (0,):
            advice = N_(
                "The sensor has no contact. Put it on bare forehead, and the clip on the ear."
            )
            status = replace(status, advice=advice)
        return replace(
            status, attention=said.get(Code.ATTENTION), meditation=said.get(Code.MEDITATION)
        )

    def _why_silent(self, *, summaries: bool) -> str:
        if summaries and not self._link.trouble and not self._stream.started:
            return N_(
                "Summaries come from {device}, but no raw EEG. The headset is still connecting, or "
                "is a model that sends none, such as a toy that runs at 9600 baud."
            ).format(device=self._place)
        if self._serial:
            garbled = monotonic() - self._last_bytes < RECENT_SECONDS and not self._stream.started
            return why_serial_silent(self._place, self._link, garbled=garbled)
        if self._link.trouble:
            return N_(
                "No ThinkGear Connector answers: {reason}. Start it, or name the headset's serial "
                "port, as in thinkgear://COM5."
            ).format(reason=self._link.trouble)
        return N_(
            "The ThinkGear Connector sends no EEG. Switch the headset on and check its battery."
        )
