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
from coopbci.language import Text
from coopbci.store.documents import open_private, replacing
from coopbci.system import disk

MAX_WAITING_BYTES = 8 * 2**20

T = TypeVar("T")

logger = logging.getLogger(__name__)

DECIMALS = 3
"""Samples are stored to this many decimals of a µV, far below any headset's resolution."""


def cannot_write(what: str, error: OSError) -> str:
    return Text("Cannot write {what}: {reason}. Free some space.", what=what, reason=error.strerror)


class AppendOnlyFile:
    """A file of whole lines, which go to the system at once and to the disk within a second.

    When a write fails, `trouble` says why, and the lines wait in memory for the next attempt. Past
    MAX_WAITING_BYTES the file takes nothing more, since a hole would misplace all that follows.
    Whatever is unwritten is noted as a loss of `what`, such as "the EEG of Ada".
    """

    def __init__(self, path: Path, what: str = "", *, resume: bool = False) -> None:
        self.trouble = ""
        self._path, self._what = path, what or path.name
        self._reason: str | None = None
        self._dropped = 0  # bytes
        self._file = open(path, "a+b" if resume else "xb", 0, opener=open_private)  # noqa: SIM115
        if sys.platform != "win32":  # where an open file is protected anyway
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(self._file, fcntl.LOCK_SH | fcntl.LOCK_NB)  # tells `erase` to keep off
        self._waiting = bytearray()
        self._overflowed = False
        self._size = path.stat().st_size
        disk.sync_soon(path.parent)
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
            self._dropped += len(lines)
            self._note_loss()
            return
        self._waiting += lines
        self._write()

    def _write(self) -> None:
        try:
            written = 0
            while written < len(self._waiting):
                written += self._file.write(self._waiting[written : written + 65_536])
        except OSError as error:
            if not self.trouble:
                logger.error("Cannot write %s: %s", self._path.name, error.strerror)
            self._reason = error.strerror or str(error)
            self.trouble = cannot_write(self._what, error)
            written = self._waiting.rfind(b"\n", 0, written) + 1
            with contextlib.suppress(OSError):
                self._file.truncate(self._size + written)
                self._file.seek(self._size + written)
        else:
            self.trouble = ""
        self._size += written
        del self._waiting[:written]
        if written:
            disk.sync_soon(self._path)
        if self._reason:
            self._note_loss()

    def _note_loss(self) -> None:
        if lost := len(self._waiting) + self._dropped:
            share = max(lost / (lost + self._size), 0.01)
            disk.note_loss(f"the last {share:.0%} of {self._what}", self._reason, self._path)
        else:
            self._reason = None
            disk.forget_loss(self._path)

    def close(self) -> None:
        if self._file.closed:
            return
        self._write()
        try:
            self._file.close()
        except OSError as error:  # a network drive may not fail until now
            disk.note_loss(f"the end of {self._what}", error.strerror)


class JsonLinesWriter(Generic[T]):
    def __init__(self, path: Path, what: str, *, resume: bool = False) -> None:
        self.file = AppendOnlyFile(path, what, resume=resume)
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
    """Writes EEG as CSV, with the columns `timestamps`, the channels, `sender_time`, `marker`.

    `timestamps` is Unix time by the sample count, so it steps evenly, except across a gap.
    `sender_time` is whatever the sender stamped. Markers on one row are joined by ` | `.
    """

    def __init__(
        self, path: Path, rate: float, channels: tuple[str, ...], what: str = "the EEG"
    ) -> None:
        self.file = AppendOnlyFile(path, what)
        self._path, self._what = path, what
        self._rate = rate
        self._origin = time.time()
        self._rows = 0
        header = ["timestamps", *map(text_cell, channels), "sender_time", "marker"]
        self.file.append(",".join(header).encode() + b"\n")

    def correct_rate(self, rate: float) -> None:
        """Give the rows so far their times at the true `rate`. Raises OSError if that fails."""
        self.file.close()
        shift = 1 / rate - 1 / self._rate  # for each row
        with replacing(self._path) as new, self._path.open("rb") as old:
            new.write(old.readline())
            for row, line in enumerate(old):
                stamp, _, rest = line.partition(b",")
                new.write(b"%.6f,%b" % (float(stamp) + row * shift, rest))
        self.file, self._rate = AppendOnlyFile(self._path, self._what, resume=True), rate

    def write(self, chunk: Recording, origin: float | None = None) -> None:
        """`origin` is the Unix time of the file's first row, and counts only with that row."""
        if origin is not None and not self._rows:
            self._origin = origin
        count = len(chunk.samples)
        table = np.empty((count, len(chunk.channels) + 2))
        table[:, 0] = self._origin + np.arange(self._rows, self._rows + count) / self._rate
        table[:, 1:-1] = chunk.samples.round(DECIMALS)
        table[:, -1] = np.nan if chunk.times is None else chunk.times
        for gap in chunk.gaps:
            table[gap.sample :, 0] += gap.seconds
            self._origin += gap.seconds
        self._rows += count

        if count:
            self.file.append(_marked(_lines(table), chunk.markers))


def _lines(table: Array) -> bytes:
    """Return rows of CSV that end in an empty cell. The module `csv` takes twice as long."""
    row = b"%.6f," + b"%%.%df," % DECIMALS * (table.shape[1] - 2) + b"%r,\n"
    return bytes(row * len(table) % tuple(table.ravel().tolist()))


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
