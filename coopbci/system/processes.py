"""Helper processes: one way to start one, talk to it, notice its end and stop it.

Each runs until its standard input closes. That stops it cleanly on every system, even when its
owner is killed. Each has a session of its own, or on Windows a hidden console of its own. So
Ctrl-C, Ctrl-Break and closing the terminal reach only the owner, who then closes the pipe.

Messages are pickled, as in `multiprocessing`. They go only down the private pipes of the two.
"""

import contextlib
import gc
import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import IO, Any, NamedTuple, Self

from coopbci.errors import InputError
from coopbci.system import disk, log

STOP_SECONDS = 10.0
PEEK_SECONDS = 0.05
READ_BYTES, LENGTH_BYTES = 2**16, 8
MAX_WAITING = 1000  # messages in each direction; beyond that, the other end has frozen

logger = logging.getLogger(__name__)


class Closing(ABC):
    """Something that a `with` block closes."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Pipes:
    """One end of a pair of pipes. Threads carry the messages, so neither end can stall the other.

    `open` is true until the other end has closed or ended.
    """

    def __init__(self, read: Callable[[], bytes], output: IO[bytes]) -> None:
        self.open = True
        self._arrived: deque[bytes] = deque(maxlen=MAX_WAITING)
        self._leaving: deque[bytes | None] = deque(maxlen=MAX_WAITING)
        self._came, self._sent = threading.Event(), threading.Event()
        self.reader = threading.Thread(target=self._read, args=(read,), daemon=True)
        self.writer = threading.Thread(target=self._write, args=(output,), daemon=True)
        self.reader.start()
        self.writer.start()

    def send(self, message: object) -> None:
        self._leaving.append(pickle.dumps(message))
        self._sent.set()

    def receive(self, seconds: float | None = 0.0) -> list[Any]:
        """Return what has come. Wait for `seconds`, or with None until a message or the end."""
        while seconds != 0 and self.open and not self._arrived:
            if not self._came.wait(seconds):
                break
            self._came.clear()
        return [pickle.loads(self._arrived.popleft()) for _ in range(len(self._arrived))]

    def hang_up(self) -> None:
        """Close our pipe, once all that was sent has gone."""
        self._leaving.append(None)
        self._sent.set()

    def _read(self, read: Callable[[], bytes]) -> None:
        data = bytearray()
        while more := read():
            data += more
            while len(data) >= (end := LENGTH_BYTES + int.from_bytes(data[:LENGTH_BYTES])):
                self._arrived.append(bytes(data[LENGTH_BYTES:end]))
                del data[:end]
                self._came.set()
        self.open = False
        self._came.set()

    def _write(self, output: IO[bytes]) -> None:
        with contextlib.suppress(OSError), output:  # that the other end has gone shows in `open`
            while self._sent.wait():
                self._sent.clear()
                while self._leaving:
                    if (message := self._leaving.popleft()) is None:
                        return
                    output.write(len(message).to_bytes(LENGTH_BYTES) + message)
                    output.flush()


class _Unsaved(NamedTuple):
    losses: list[disk.Loss]


def spawn(module: str) -> subprocess.Popen[bytes]:
    """Start `python -m module` with pipes."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OMP_NUM_THREADS": "1", **os.environ},  # on small matrices, more threads only spin
        start_new_session=os.name == "posix",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def kill(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass  # closes the pipes and waits


class ChildProcess(Closing):
    """The owner's end of a module that calls `run_as_child`. `name` is what errors call it.

    It loads its modules at once, and begins with the first message.
    """

    def __init__(self, module: str, name: str) -> None:
        self.name, self.process = name, spawn(module)
        assert self.process.stdin
        assert self.process.stdout
        read = partial(os.read, self.process.stdout.fileno(), READ_BYTES)
        self._pipes = Pipes(read, self.process.stdin)
        self._unread: list[Any] = []

    @property
    def stopped(self) -> bool:
        return not self._pipes.open

    def send(self, message: object) -> None:
        self._pipes.send(message)

    def receive(self, seconds: float | None = 0.0) -> list[Any]:
        """Return its messages, or raise its InputError. What it did not save is our own loss."""
        messages, self._unread = self._unread + self._pipes.receive(seconds), []
        for message in messages:
            for loss in message.losses if isinstance(message, _Unsaved) else ():
                disk.note_loss(*loss)
        if error := next((one for one in messages if isinstance(one, InputError)), None):
            raise error
        return [message for message in messages if not isinstance(message, _Unsaved)]

    def ask(self, message: object) -> Any:
        """Send `message`, and wait for the answer. Raises InputError if there can be none."""
        self.send(message)
        while not (answers := self.receive(None)):
            self.check()
        self._unread = answers[1:]
        return answers[0]

    def check(self) -> None:
        """Raise InputError if the process has stopped."""
        if self.stopped:
            self.receive()
            logger.error("The %s process stopped: status %s", self.name, self.process.poll())
            raise InputError(f"The {self.name} process stopped. What was recorded is kept.")

    def ask_to_stop(self) -> None:
        self._pipes.hang_up()

    def close(self, seconds: float = STOP_SECONDS) -> None:
        """Give it this long to end in good order."""
        self.ask_to_stop()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)
        self.process.kill()
        self._pipes.reader.join()
        self._pipes.writer.join()
        with contextlib.suppress(InputError):
            self.receive()
        kill(self.process)


def read_from_owner() -> bytes:
    """Wait in a thread for what the owner writes next, or for b"" once it has closed the pipe.

    On Windows, a read that waits on standard input blocks the loading of libraries that look at
    that pipe, as SciPy's do. So there it reads only what has already come.
    """
    try:
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(sys.stdin.fileno()))[0]:
                time.sleep(PEEK_SECONDS)
        return os.read(sys.stdin.fileno(), READ_BYTES)
    except OSError:
        return b""


def pipes_to_owner() -> Pipes:
    """Return a helper's end. What its libraries print goes nowhere, and cannot spoil a message."""
    output = os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)
    return Pipes(read_from_owner, output)


def run_as_child(work: Callable[[list[Any], Pipes], None]) -> None:
    """Give `work` the owner's first messages and the pipes. It runs while those are open."""
    owner = pipes_to_owner()
    gc.freeze()  # a full collection would otherwise walk every module, and hold up play
    try:
        if first := owner.receive(None):
            work(first, owner)
    except InputError as error:
        owner.send(error)
        sys.exit(1)
    except Exception as error:
        log.report_bug(error)
        sys.exit(1)
    finally:
        owner.send(_Unsaved(disk.take_losses()))
        owner.hang_up()
        owner.writer.join(STOP_SECONDS)
