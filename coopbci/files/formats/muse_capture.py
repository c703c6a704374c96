"""Captures of a Muse's Bluetooth packets, as OpenMuse writes them.

Each line is one notification: its time of arrival, the characteristic's UUID, and its bytes in hex.
"""

import math
import re
from array import array
from datetime import UTC, datetime
from itertools import chain

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Gap
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.muse_packets import CHANNELS, RATE, MuseParser, Samples
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.text import TextFile

MAX_NAN_SECONDS = 2.0  # a longer loss is a gap, as from a live source

_START = re.compile(rb"\t273e00[0-9a-f]{2}-4c4d-454d-96be-f03bac821358\t", re.IGNORECASE)


def is_capture(start: bytes) -> bool:
    return bool(_START.search(start.replace(b"\0", b"")))  # in UTF-16 too


class _Table:
    """The rows and gaps that have been read so far."""

    def __init__(self) -> None:
        self.values = array("d")
        self.gaps: dict[int, float] = {}
        self.restarts = 0
        self._arrived = math.nan

    def add(self, found: list[Samples], arrived: float) -> None:
        for lost, rows in found:
            if lost is None:
                self.restarts += 1
                explained = sum(len(samples.rows) for samples in found) / RATE
                self._gap(max(0.0, arrived - self._arrived - explained))
            elif lost > MAX_NAN_SECONDS * RATE:
                self._gap(lost / RATE)
            else:
                self.values.extend([math.nan] * (lost * CHANNELS))
            self.values.extend(chain.from_iterable(rows))
            check_shape(len(self.values) // CHANNELS, CHANNELS)
        if found:
            self._arrived = arrived

    def _gap(self, seconds: float) -> None:
        row = len(self.values) // CHANNELS
        self.gaps[row] = self.gaps.get(row, 0.0) + seconds


def read_capture(text: TextFile) -> ParsedFile:
    parser, table, damaged, arrived = MuseParser(), _Table(), 0, 0.0
    for line in filter(str.strip, chain.from_iterable(text.blocks())):
        try:
            stamp, uuid, digits = line.strip().split("\t")
            moment, data = datetime.fromisoformat(stamp), bytes.fromhex(digits)
        except ValueError:
            damaged += 1
            continue
        arrived = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        table.add(parser.feed(uuid.lower(), data), arrived)
    table.add(parser.flush(), arrived)
    notes = []
    if damaged:
        notes.append(f"Lines that are not packets were left out: {damaged:,}.")
    if table.restarts:
        notes.append("The stream began again; each such place is a gap, timed by the arrivals.")
    return ParsedFile(
        samples=np.array(table.values).reshape(-1, CHANNELS),
        labels=list(MUSE_CHANNELS),
        units=["uv"] * CHANNELS,
        rate=RATE,
        gaps=[Gap(row, seconds) for row, seconds in table.gaps.items()],
        notes=notes,
    )
