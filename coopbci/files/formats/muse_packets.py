"""A Muse's Bluetooth notifications as EEG, for a live headband and for a capture of one alike.

The Muse 2016, 2 and S ("classic") send each channel on a characteristic of its own, and the Athena
sends all its sensors in one stream of tagged blocks. Both number their packets, and those numbers
alone place the samples: what is lost or comes too late is NaN, and shifts nothing.
"""

import math
from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from coopbci.eeg import MUSE_CHANNELS, MUSE_WITH_AUX


def characteristic(number: int) -> str:
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


CLASSIC_EEG = tuple(map(characteristic, (0x03, 0x04, 0x05, 0x06)))  # TP9, AF7, AF8, TP10
CLASSIC_AUX = characteristic(0x07)
CLASSIC_BATTERY = characteristic(0x0B)
ATHENA_DATA = (characteristic(0x13), characteristic(0x14))

RATE = 256.0

CLASSIC_BYTES, CLASSIC_ROWS = 20, 12
CLASSIC_MICROVOLTS, CLASSIC_MIDDLE = 125 / 256, 2048
WAIT_PACKETS = 3
"""A classic's channel that lags the others by this many packets, 141 ms, is given up as lost."""

ATHENA_MICROVOLTS = 1450 / 16383
ATHENA_HEADER_BYTES, BLOCK_HEADER_BYTES = 9, 5
EEG_WIDTHS = {0x11: 4, 0x12: 8}  # of a block's 16 values, by its tag
BATTERY_TAGS = (0x88, 0x98)
PAYLOAD_BYTES = {
    **dict.fromkeys(EEG_WIDTHS, 28),
    **dict.fromkeys(BATTERY_TAGS, 20),
    **{0x34: 30, 0x35: 40, 0x36: 40, 0x47: 36, 0x53: 24},  # optics, motion, and one unknown
}

MAX_LATE_PACKETS, MAX_LOST_PACKETS = 64, 1024
RESTART_PACKETS = 8
"""This many in a row that are numbered beyond those limits show that the stream began again."""

Row = tuple[float, ...]
Payload = TypeVar("Payload")


class Samples(NamedTuple):
    """Rows of the parser's channels in µV, and how many rows were `lost` just before them.

    `lost` is None where the stream began again, so that the counters cannot tell.
    """

    lost: int | None
    rows: list[Row]


class Block(NamedTuple):
    """One sensor's part of an Athena's packet. `number` counts that sensor's blocks, in 8 bits."""

    tag: int
    number: int
    payload: bytes


def classic_values(payload: bytes) -> list[float]:
    """Return the twelve µV of one channel, from the 18 bytes after a classic packet's counter."""
    bits = int.from_bytes(payload, "big")
    counts = (bits >> shift & 0xFFF for shift in range(12 * (CLASSIC_ROWS - 1), -1, -12))
    return [(count - CLASSIC_MIDDLE) * CLASSIC_MICROVOLTS for count in counts]


def athena_packets(data: bytes) -> list[tuple[int, list[Block]]]:
    """Return the counter and the blocks of each whole packet in a notification."""
    packets = []
    while data and ATHENA_HEADER_BYTES + BLOCK_HEADER_BYTES <= data[0] <= len(data):
        packet, data = data[: data[0]], data[data[0] :]
        blocks, at = [], ATHENA_HEADER_BYTES
        # A block does not give its length, so nothing can be read past an unknown tag.
        while at < len(packet) and packet[at] in PAYLOAD_BYTES:
            start = at + BLOCK_HEADER_BYTES
            end = start + PAYLOAD_BYTES[packet[at]]
            if end <= len(packet):
                blocks.append(Block(packet[at], packet[at + 1], packet[start:end]))
            at = end
        packets.append((int.from_bytes(packet[1:3], "little"), blocks))
    return packets


def athena_rows(block: Block, channels: int) -> list[Row]:
    """Return the first `channels` of each row of an EEG block. They rest near 725 µV."""
    bits = int.from_bytes(block.payload, "little")
    values = [(bits >> shift & 0x3FFF) * ATHENA_MICROVOLTS for shift in range(0, 14 * 16, 14)]
    width = EEG_WIDTHS[block.tag]
    return [(*values[at : at + width], math.nan)[:channels] for at in range(0, 16, width)]


class _NumberedStream(ABC, Generic[Payload]):
    """Turns a 16-bit packet counter into a position that never wraps, and notices a restart."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._newest: int | None = None
        self._strays: list[tuple[int, Payload]] = []

    def feed(self, counter: int, payload: Payload) -> list[Samples]:
        if self._newest is None:
            self._newest = counter
            self._begin(counter)
        ahead = (counter - self._newest + 2**15) % 2**16 - 2**15
        if -MAX_LATE_PACKETS <= ahead <= MAX_LOST_PACKETS:
            self._strays.clear()
            position = self._newest + ahead
            self._newest = max(self._newest, position)
            return self._place(position, payload)
        self._strays.append((counter, payload))
        if len(self._strays) < RESTART_PACKETS:
            return []
        strays, self._strays, self._newest = self._strays, [], None
        found = [*self.flush(), Samples(None, [])]
        for stray in strays:
            found += self.feed(*stray)
        return found

    def flush(self) -> list[Samples]:
        """Return what was being held back for packets that are still missing."""
        return []

    @abstractmethod
    def _begin(self, position: int) -> None: ...

    @abstractmethod
    def _place(self, position: int, payload: Payload) -> list[Samples]: ...


class _ClassicStream(_NumberedStream[tuple[int, list[float]]]):
    """Joins the packets of the channels, which share a counter and come in any order."""

    def __init__(self, channels: int) -> None:
        super().__init__(channels)
        self._next = 0
        self._waiting: dict[int, dict[int, list[float]]] = {}  # by position, then by channel

    def flush(self) -> list[Samples]:
        return [self._release(position) for position in sorted(self._waiting)]

    def _begin(self, position: int) -> None:
        self._next = position

    def _place(self, position: int, payload: tuple[int, list[float]]) -> list[Samples]:
        if position < self._next:
            return []
        channel, values = payload
        self._waiting.setdefault(position, {})[channel] = values
        found, newest = [], max(self._waiting)
        for oldest in sorted(self._waiting):
            whole = oldest == self._next and len(self._waiting[oldest]) == self._channels
            if not whole and newest - oldest < WAIT_PACKETS:
                break
            found.append(self._release(oldest))
        return found

    def _release(self, position: int) -> Samples:
        channels = self._waiting.pop(position)
        columns = [channels.get(i, [math.nan] * CLASSIC_ROWS) for i in range(self._channels)]
        lost, self._next = (position - self._next) * CLASSIC_ROWS, position + 1
        return Samples(lost, list(zip(*columns, strict=True)))


class _AthenaStream(_NumberedStream[list[Block]]):
    """Counts losses by the EEG blocks' own numbers, since packets hold varying amounts of EEG.

    Those numbers wrap within seconds. The packets that are missing say how often they did.
    """

    def _begin(self, position: int) -> None:
        self._first, self._last = position, position - 1
        self._blocks = 0  # since the first packet, with those that were lost
        self._next_number: int | None = None

    def _place(self, position: int, payload: list[Block]) -> list[Samples]:
        if position <= self._last:
            return []
        blocks_a_packet = self._blocks / max(1, self._last + 1 - self._first)
        likely = (position - self._last - 1) * blocks_a_packet
        found, self._last = [], position
        for block in payload:
            lost = 0 if self._next_number is None else (block.number - self._next_number) % 256
            lost += 256 * round((likely - lost) / 256)
            if lost >= 0:  # or else it repeats one that has its place already
                rows = athena_rows(block, self._channels)
                found.append(Samples(lost * len(rows), rows))
                self._blocks += lost + 1
                self._next_number = block.number + 1
            likely = 0
        return found


class MuseParser:
    """Parses the notifications of one connection to a Muse of any model.

    `battery` is the latest charge that they gave, from 0 to 1.
    """

    def __init__(self, *, aux: bool = False) -> None:
        self.battery: float | None = None
        self.channels = MUSE_WITH_AUX if aux else MUSE_CHANNELS
        self._uuids = (*CLASSIC_EEG, CLASSIC_AUX)[: len(self.channels)]
        self._classic, self._athena = (
            _ClassicStream(len(self._uuids)),
            _AthenaStream(len(self._uuids)),
        )

    def feed(self, uuid: str, data: bytes) -> list[Samples]:
        """Return the EEG that a notification completes. What cannot be read counts as lost."""
        found = []
        if uuid in ATHENA_DATA:
            for counter, blocks in athena_packets(data):
                for block in blocks:
                    if block.tag in BATTERY_TAGS:
                        self._charge(int.from_bytes(block.payload[:2], "little") / 256)
                if eeg := [block for block in blocks if block.tag in EEG_WIDTHS]:
                    found += self._athena.feed(counter, eeg)
        elif uuid in self._uuids and len(data) == CLASSIC_BYTES:
            payload = self._uuids.index(uuid), classic_values(data[2:])
            found = self._classic.feed(int.from_bytes(data[:2], "big"), payload)
        elif uuid == CLASSIC_BATTERY and len(data) >= 4:
            self._charge(int.from_bytes(data[2:4], "big") / 512)
        return found

    def flush(self) -> list[Samples]:
        """Return what was being held back, now that no more will come."""
        return self._classic.flush()

    def _charge(self, percent: float) -> None:
        self.battery = min(percent / 100, 1.0)
