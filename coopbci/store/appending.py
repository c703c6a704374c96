"""Logs and EEG files, which only grow and stay whole when the process is killed or disks fill."""

import contextlib
import logging
import sys
import time
from pathlib import Path
from typing import Generic, TypeVar

import msgspec
import numpy as np

from coopbci.eeg import Array, Marker, Recording
from coopbci.files.tables import text_cell

MAX_WAITING_BYTES = 8 * 2**20

T = TypeVar("T")

logger = logging.getLogger(__name__)

DECIMALS = 3
"""Samples are stored to this many decimals of a µV, far below any headset's resolution."""


class AppendOnlyFile:
    """Takes whole lines, and hands them to the operating system at once.

    When a write fails, `trouble` says why, and the lines wait in memory for the next attempt. Past
    MAX_WAITING_BYTES the file takes nothing more, since a hole would misplace all that follows.
    """

    def __init__(self, path: Path, *, resume: bool = False) -> None:
        self.trouble = ""
        self._path = path
        self._file = path.open("a+b" if resume else "xb", buffering=0)
        if sys.platform != "win32":  # where an open file is protected anyway
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(self._file, fcntl.LOCK_SH | fcntl.LOCK_NB)  # tells `erase` to keep off
        self._waiting = bytearray()
        self._overflowed = False
        self._size = path.stat().st_size
        if self._size:
            self._file.seek(-1, 2)
            if self._file.read(1) != b"\n":
                self.append(b"\n")  # a line that was cut off must not spoil the next

    @property
    def closed(self) -> bool:
        return self._file.closed

    def append(self, lines: bytes) -> None:
        self._overflowed |= len(self._waiting) > MAX_WAITING_BYTES
        if self._overflowed:
            return
        self._waiting += lines
        try:
            written = 0
            while written < len(self._waiting):
                written += self._file.write(self._waiting[written : written + 65_536])
        except OSError as error:
            if not self.trouble:
                logger.error("Cannot write %s: %s", self._path.name, error.strerror)
            self.trouble = f"Cannot write {self._path.name}: {error.strerror}. Free some space."
            written = self._waiting.rfind(b"\n", 0, written) + 1
            with contextlib.suppress(OSError):
                self._file.truncate(self._size + written)
                self._file.seek(self._size + written)
        else:
            self.trouble = ""
        self._size += written
        del self._waiting[:written]

    def close(self) -> None:
        if not self._file.closed:
            self._overflowed = False
            self.append(b"")
            self._file.close()


class JsonLinesWriter(Generic[T]):
    def __init__(self, path: Path, *, resume: bool = False) -> None:
        self.file = AppendOnlyFile(path, resume=resume)
        self._encoder = msgspec.json.Encoder()

    def write(self, *entries: T) -> None:
        if entries:
            self.file.append(self._encoder.encode_lines(entries))


def read_json_lines(path: Path, decoder: msgspec.json.Decoder[T]) -> tuple[list[T], list[str]]:
    """Return the entries that can be read, and a note on any that cannot."""
    entries: list[T] = []
    damaged: list[int] = []
    try:
        with path.open("rb") as file:
            for number, line in enumerate(file, 1):
                try:
                    entries.append(decoder.decode(line))
                except (msgspec.DecodeError, ValueError, RecursionError):
                    damaged += [number] if line.strip() else []
    except OSError as error:
        return entries, [f"{path.name} cannot be read: {error.strerror}."]
    if not damaged:
        return entries, []
    return entries, [
        f"{path.name} has {len(damaged)} damaged line{'s' * (len(damaged) > 1)}, "
        f"from line {damaged[0]}, left out here."
    ]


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
