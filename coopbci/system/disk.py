"""Getting what was written onto the disk, and the account of what never got there.

Play goes on when a disk fails, so a writer does not raise: it notes the loss here. A helper process
hands its losses to its owner, and every command ends by telling of them.
"""

import atexit
import contextlib
import errno
import os
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

SYNC_SECONDS = 1.0
MAX_LISTED = 8
RETRY_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0)  # seconds

_LOSING_ERRORS = (errno.EIO, errno.ENOSPC, errno.EDQUOT)  # others say that it cannot be synced


class Loss(NamedTuple):
    """Something that was not saved, such as "90% of the EEG of Ada", and the system's reason."""

    what: str
    reason: str


_losses: dict[Hashable, Loss] = {}


def note_loss(what: str, reason: str | None, path: Path | None = None) -> None:
    """Note what is missing. With a `path`, this replaces what was last noted of that file."""
    _losses[path or what] = Loss(str(what), reason or "The disk failed")


def forget_loss(path: Path) -> None:
    """Note that a file is whole again."""
    _losses.pop(path, None)


@contextlib.contextmanager
def saving(what: str, path: Path) -> Iterator[None]:
    """Write a whole file within this. If that fails, `what` is noted as lost until it succeeds."""
    try:
        yield
    except OSError as error:
        note_loss(what, error.strerror, path)
    else:
        forget_loss(path)


def has_losses() -> bool:
    return bool(_losses)


def take_losses() -> list[Loss]:
    """Wait for the disk, and return the losses since the last call."""
    _syncer.sync()
    losses = list(_losses.values())
    _losses.clear()
    return losses


def explain(losses: Sequence[Loss]) -> str:
    """Return two lines: what is missing, and why."""
    things = list(dict.fromkeys(loss.what for loss in losses))
    things.sort(key=lambda thing: "EEG" not in thing)  # the EEG is never among the "more"
    more = f"; and {len(things) - MAX_LISTED} more" if len(things) > MAX_LISTED else ""
    return (
        f"Not saved: {'; '.join(things[:MAX_LISTED])}{more}.\n"
        f"{losses[0].reason}. Free some space, or choose another disk with --out."
    )


class _Syncer:
    """A thread that forces files to the disk about once a second, so that no writer waits."""

    def __init__(self) -> None:
        self._waiting: set[Path] = set()
        self._asked = threading.Event()
        self._adding, self.syncing = threading.Lock(), threading.Lock()
        self._thread: threading.Thread | None = None

    def add(self, paths: Sequence[Path]) -> None:
        with self._adding:
            self._waiting.update(paths)
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="sync", daemon=True)
                self._thread.start()
                atexit.register(self.sync)
            if not self._asked.is_set():
                self._asked.set()

    def sync(self) -> None:
        with self.syncing:
            with self._adding:
                paths, self._waiting = self._waiting, set()
                self._asked.clear()
            for path in sorted(paths, reverse=True):  # a file comes before its folder
                _sync(path)

    def _run(self) -> None:
        while self._asked.wait():
            time.sleep(SYNC_SECONDS)
            self.sync()


def _sync(path: Path) -> None:
    with contextlib.suppress(OSError):  # it has gone, or is a folder on Windows
        descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno in _LOSING_ERRORS:
                note_loss(f"perhaps part of {path}", error.strerror)
        finally:
            os.close(descriptor)


_syncer = _Syncer()


def sync_soon(*paths: Path) -> None:
    """Have files forced to the disk within about a second. A new name needs its folder too."""
    _syncer.add(paths)


def replace(draft: Path, path: Path) -> None:
    """Give `draft` the name `path`, in place of any file that has it."""
    retry_while_held(lambda: draft.replace(path))


def retry_while_held(change: Callable[[], object]) -> None:
    """Rename or delete something. Windows refuses both while anything has the file open.

    An antivirus or an indexer opens each new file for a moment, and so does our own syncing thread.
    """
    if sys.platform != "win32":
        change()
        return
    with contextlib.suppress(PermissionError):
        change()
        return
    with _syncer.syncing:
        for pause in RETRY_PAUSES:
            with contextlib.suppress(PermissionError):
                change()
                return
            time.sleep(pause)
        change()
