"""Files that only grow, and stay whole when the process is killed or the disk fills."""

import contextlib
import sys
from pathlib import Path

MAX_WAITING_BYTES = 8 * 2**20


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
