"""Both ends of a helper process that drives a device through somebody else's native library.

Such a library can hold a lock that stalls other devices, hang when it is stopped, or have the
system end its process. In a process of its own it does none of that to the game, and it still lets
go of the device when the game is killed. The two ends exchange lines of typed JSON.
"""

import contextlib
import logging
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator
from typing import IO, Any, Generic, TypeVar

import msgspec

from coopbci import log
from coopbci.headsets.connections import POLL_SECONDS
from coopbci.processes import kill, read_from_owner, spawn

RELEASE_SECONDS = 4.0
"""A helper has this long to let go of its devices, and is then killed."""

Request = TypeVar("Request", bound=msgspec.Struct)

logger = logging.getLogger(__name__)


class HelperStopped(OSError):
    """A helper process has ended unasked, with the exit `status`."""

    def __init__(self, status: int) -> None:
        super().__init__(f"its helper process stopped with status {status}")
        self.status = status


def helper_session(
    module: str, request: Callable[[], msgspec.Struct], kind: Any
) -> Generator[list[Any], None, None]:
    """Run `module` as the session of a DeviceConnection, and yield its messages of type `kind`.

    The helper is sent `request()` at first, and again whenever that changes.
    """
    process, lines = spawn(module), queue.SimpleQueue[bytes]()
    assert process.stdin
    reader = threading.Thread(target=_pass_lines, args=(process.stdout, lines), daemon=True)
    reader.start()
    decode, sent = msgspec.json.Decoder(kind).decode, None
    try:
        while True:
            if (wanted := request()) != sent:
                sent = wanted
                with contextlib.suppress(OSError):  # that it has stopped shows in its output
                    process.stdin.write(msgspec.json.encode(wanted) + b"\n")
                    process.stdin.flush()
            try:
                line = lines.get(timeout=POLL_SECONDS)
            except queue.Empty:
                yield []
                continue
            if not line.endswith(b"\n"):
                logger.warning("The helper %s stopped: status %s", module, process.wait())
                raise HelperStopped(process.wait())
            yield [decode(line)]
    finally:
        with contextlib.suppress(OSError):
            process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(RELEASE_SECONDS)
        process.kill()
        reader.join()
        kill(process)


def _pass_lines(pipe: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    for line in pipe:
        lines.put(line)
    lines.put(b"")


class Owner(Generic[Request]):
    """The process that started this helper: its latest `request`, and whether it is `gone`."""

    def __init__(self, program: str, kind: type[Request]) -> None:
        self.request: Request | None = None
        self.gone = threading.Event()
        self._kind = kind
        self._output = os.fdopen(os.dup(1), "wb")
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 1)  # native libraries print there
        log.start(program)
        logging.getLogger().addHandler(logging.NullHandler())  # and those in Python warn
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: msgspec.Struct) -> None:
        with contextlib.suppress(OSError):  # it has gone, and this process is about to
            self._output.write(msgspec.json.encode(message) + b"\n")
            self._output.flush()

    def leave(self) -> None:
        """End this process now. A library's threads could hold up an ordinary exit."""
        sys.stderr.flush()
        os._exit(0)

    def _listen(self) -> None:
        rest = b""
        while data := read_from_owner():
            *lines, rest = (rest + data).split(b"\n")
            if lines:
                self.request = msgspec.json.decode(lines[-1], type=self._kind)
        self.gone.set()
        threading.Event().wait(RELEASE_SECONDS)
        os._exit(1)  # the library hangs, and an owner that was killed cannot end this process
