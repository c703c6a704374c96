"""`openeeg://`: a ModularEEG or Olimex board on a serial port, in packet format 2."""

import math
import re
import struct
from time import monotonic
from typing import Annotated

import msgspec

from coopbci.eeg import Recording
from coopbci.headsets.buffer import SampleBuffer
from coopbci.headsets.connections import Baud, ConnectedSource, serial_link, why_serial_silent
from coopbci.headsets.source import RECENT_SECONDS, Status, options_of, place_of

RATE = 256.0
MIDDLE = 512
PACKET_BYTES = 17
# There is no checksum, but ten-bit samples leave most bits of every other byte clear.
_PACKET = re.compile(rb"\xa5\x5a\x02(.(?:[\0-\3].){6})[\0-\x0f]", re.DOTALL)


class OpenEegOptions(msgspec.Struct):
    baud: Baud = 57_600
    channels: Annotated[int, msgspec.Meta(ge=1, le=6)] = 2
    microvolts: Annotated[float, msgspec.Meta(gt=0, le=1e6)] = 250.0  # at the top of the range


class P2Parser:
    """Finds packets however the bytes are split, and skips whatever lies between them."""

    def __init__(self) -> None:
        self._waiting = b""

    def feed(self, data: bytes) -> list[tuple[int, ...]]:
        """Return the counter and the six counts of each packet that `data` completes."""
        waiting = self._waiting + data
        found = list(_PACKET.finditer(waiting))
        self._waiting = waiting[found[-1].end() if found else 0 :][1 - PACKET_BYTES :]
        return [struct.unpack(">B6H", packet[1]) for packet in found]


class OpenEegSource(ConnectedSource[bytes]):
    """`openeeg:///dev/ttyUSB0?channels=2&microvolts=250&baud=57600`, or `openeeg://COM3`."""

    def __init__(self, url: str) -> None:
        self.url = url
        options = options_of(url, OpenEegOptions)
        self._step = options.microvolts / MIDDLE
        self._channels = tuple(f"ch{n + 1}" for n in range(options.channels))
        self._begin()
        self._link = serial_link(place_of(url), options.baud)

    def _begin(self) -> None:
        self._stream = SampleBuffer(self._channels, RATE)
        self._packets = P2Parser()
        self._counter: int | None = None
        self._last_bytes = -math.inf

    def read(self) -> Recording | None:
        if not self._stream.live:
            self._counter = None  # it wraps every second, so it cannot measure a silence
        width = len(self._channels)
        for data in self._link.take():
            self._last_bytes = monotonic()
            for counter, *counts in self._packets.feed(data):
                if self._counter not in (None, counter):  # some clones never count
                    self._stream.lose((counter - (self._counter or 0) - 1) % 256)
                self._counter = counter
                self._stream.add([(count - MIDDLE) * self._step for count in counts[:width]])
        return self._stream.take()

    def status(self) -> Status:
        garbled = monotonic() - self._last_bytes < RECENT_SECONDS and not self._stream.started
        silence = why_serial_silent(place_of(self.url), self._link, garbled=garbled)
        return self._stream.status(silence, "OpenEEG", self._link.newcomer)
