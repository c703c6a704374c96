"""Both ends of a helper process that drives a device through somebody else's native library.

Such a library can hold a lock that stalls other devices, hang when it is stopped, or have the
system end its process. In a process of its own it does none of that to the game, and it still lets
go of the device when the game is killed. Its messages are typed JSON.
"""

import logging
import os
import sys
import threading
from collections.abc import Callable, Generator
from typing import Any, Generic, TypeVar

import msgspec

from coopbci.headsets.connections import POLL_SECONDS
from coopbci.system import log
from coopbci.system.processes import ChildProcess, pipes_to_owner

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
    child, decode, sent = ChildProcess(module, module), msgspec.json.Decoder(kind).decode, None
    try:
        while True:
            if (wanted := request()) != sent:
                child.send(msgspec.json.encode(sent := wanted))
            stopped = child.stopped
            yield [decode(message) for message in child.receive(POLL_SECONDS)]
            if stopped:
                logger.warning("The helper %s stopped: status %s", module, child.process.wait())
                raise HelperStopped(child.process.wait())
    finally:
        child.close(RELEASE_SECONDS)


class Owner(Generic[Request]):
    """The process that started this helper: its latest `request`, and whether it is `gone`."""

    def __init__(self, program: str, kind: type[Request]) -> None:
        self.request: Request | None = None
        self.gone = threading.Event()
        self._kind = kind
        self._pipes = pipes_to_owner()
        log.start(program)
        logging.getLogger().addHandler(logging.NullHandler())  # libraries in Python warn there
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: msgspec.Struct) -> None:
        self._pipes.send(msgspec.json.encode(message))

    def leave(self) -> None:
        """End this process now. A library's threads could hold up an ordinary exit."""
        self._pipes.hang_up()
        self._pipes.writer.join(RELEASE_SECONDS)
        sys.stderr.flush()
        os._exit(0)

    def _listen(self) -> None:
        while requests := self._pipes.receive(None):
            self.request = msgspec.json.decode(requests[-1], type=self._kind)
        self.gone.set()
        threading.Event().wait(RELEASE_SECONDS)
        os._exit(1)  # the library hangs, and an owner that was killed cannot end this process
