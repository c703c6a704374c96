"""Write EEG as it arrives, in muselsl's CSV layout with two more columns."""

import time
from pathlib import Path

import msgspec
import numpy as np

from coopbci.eeg import Array, Marker, Recording
from coopbci.files.appending import AppendOnlyFile
from coopbci.files.cells import text_cell

DECIMALS = 3
"""Samples are stored to this many decimals of a µV, far below any headset's resolution."""


class EegWriter:
    """Columns: `timestamps`, the channels in µV, `sender_time`, `marker`.

    `timestamps` is Unix time by the sample count, so it steps evenly, except across a gap.
    `sender_time` is whatever the sender stamped. Markers on one row are joined by ` | `.
    """

    def __init__(self, path: Path, rate: float, channels: tuple[str, ...]) -> None:
        self.file = AppendOnlyFile(path)
        self._rate = rate
        self._origin = time.time()
        self._rows = 0
        header = ["timestamps", *map(text_cell, channels), "sender_time", "marker"]
        self.file.append(",".join(header).encode() + b"\n")

    def write(self, chunk: Recording) -> None:
        count = len(chunk.samples)
        table = np.empty((count, len(chunk.channels) + 2))
        table[:, 0] = self._origin + np.arange(self._rows, self._rows + count) / self._rate
        table[:, 1:-1] = chunk.samples.round(DECIMALS)
        table[:, -1] = np.nan if chunk.times is None else chunk.times
        for gap in chunk.gaps:
            table[gap.sample :, 0] += gap.seconds
            self._origin += gap.seconds
        self._rows += count
        table[:, 0] = table[:, 0].round(6)

        if count:
            self.file.append(_marked(_lines(table), chunk.markers))


def _lines(table: Array) -> bytes:
    """Return rows of CSV that end in an empty cell. msgspec is four times as quick as `%`."""
    rows = msgspec.json.encode(table.tolist())[2:-2]
    return rows.replace(b"],[", b",\n").replace(b"null", b"nan") + b",\n"


def _marked(text: bytes, markers: tuple[Marker, ...]) -> bytes:
    if not markers:
        return text
    lines = text.splitlines()
    labels: dict[int, list[str]] = {}
    for marker in markers:
        labels.setdefault(min(marker.sample, len(lines) - 1), []).append(marker.label)
    for row, texts in labels.items():
        lines[row] += text_cell(" | ".join(texts)).encode(errors="replace")
    return b"\n".join(lines) + b"\n"
