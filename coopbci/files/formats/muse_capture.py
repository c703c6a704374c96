"""Captures of a Muse's Bluetooth packets, as OpenMuse writes them.

Each line is one notification: its time of arrival, the characteristic's UUID, and its bytes in hex.
"""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain
from typing import IO

import numpy as np

from coopbci.eeg import Gap
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.muse_packets import RATE, MuseParser, Samples
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.formats.rows import line_blocks

MAX_NAN_SECONDS = 2.0  # a longer loss is a gap, as from a live source

_START = re.compile(rb"\t273e00[0-9a-f]{2}-4c4d-454d-96be-f03bac821358\t", re.IGNORECASE)


def is_capture(start: bytes) -> bool:
    return bool(_START.search(start.replace(b"\0", b"")))  # in UTF-16 too


def read_capture(text: IO[str], *, aux: bool) -> ParsedFile:
    parser, values, gaps = MuseParser(aux=aux), array("d"), defaultdict[int, float](float)
    width, notes, before = len(parser.channels), list[str](), math.nan
    for found, arrived in _parsed_lines(text, parser, notes):
        for lost, rows in found:
            if lost is None:
                explained = sum(len(samples.rows) for samples in found) / RATE
                gaps[len(values) // width] += max(0.0, arrived - before - explained)
                notes.append("Where the stream began again, the gap is timed by the arrivals.")
            elif lost > MAX_NAN_SECONDS * RATE:
                gaps[len(values) // width] += lost / RATE
            else:
                values.extend([math.nan] * (lost * width))
            values.extend(chain.from_iterable(rows))
            check_shape(len(values) // width, width)
        before = arrived if found else before
    return ParsedFile(
        samples=np.frombuffer(values).reshape(-1, width),
        labels=list(parser.channels),
        units=["uv"] * width,
        rate=RATE,
        gaps=[Gap(row, seconds) for row, seconds in gaps.items()],
        notes=list(dict.fromkeys(notes)),
    )


def _parsed_lines(
    text: IO[str], parser: MuseParser, notes: list[str]
) -> Iterator[tuple[list[Samples], float]]:
    """Yield the EEG that each line completes, with its time of arrival."""
    damaged, arrived = 0, 0.0
    for line in filter(str.strip, chain.from_iterable(line_blocks(text))):
        try:
            stamp, uuid, digits = line.strip().split("\t")
            moment, data = datetime.fromisoformat(stamp), bytes.fromhex(digits)
        except ValueError:
            damaged += 1
            continue
        arrived = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        yield parser.feed(uuid.lower(), data), arrived
    yield parser.flush(), arrived
    if damaged:
        notes.append(f"Lines that are not packets were left out: {damaged:,}.")
