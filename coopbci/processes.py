"""Helper processes that cannot outlive their owner.

Each runs until its standard input closes. That stops it cleanly on every system, even when its
owner is killed. Each has a session of its own, or on Windows a hidden console. So Ctrl-C,
Ctrl-Break and closing the terminal reach only the owner, who then closes the pipe.
"""

import contextlib
import gc
import logging
import os
import subprocess
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import msgspec

from coopbci import disk, log
from coopbci.errors import InputError

STOP_SECONDS = 10.0
PEEK_SECONDS = 0.05
MAX_LOSSES = 20  # their report has to fit in a pipe that nobody is reading yet

Alive = Callable[[], bool]

logger = logging.getLogger(__name__)


class Closing(ABC):
    """Something that a `with` block closes."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class StartupReport(msgspec.Struct, frozen=True):
    listening: Sequence[str] = ()
    error: str = ""
    losses: Sequence[disk.Loss] = ()  # in a last report, as the process ends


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


class ChildProcess:
    """The owner's end of a module that calls `run_as_child`, and where that is `listening`.

    `spawned` is a process of that module that was started ahead, and has had no spec yet.
    """

    def __init__(
        self, module: str, spec: msgspec.Struct, spawned: subprocess.Popen[bytes] | None = None
    ) -> None:
        self._name, self._process = spec.__struct_config__.tag, spawned or spawn(module)
        try:
            assert self._process.stdin
            self._process.stdin.write(msgspec.json.encode(spec) + b"\n")
            self._process.stdin.flush()
            self.listening = self._next_report()
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        """Raise InputError if the process has stopped."""
        if self._process.poll() is not None:
            self._next_report()

    def ask_to_stop(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def close(self) -> None:
        self.ask_to_stop()
        with contextlib.suppress(subprocess.TimeoutExpired, msgspec.DecodeError):
            self._process.wait(STOP_SECONDS)
            while self._read_report():
                pass
        kill(self._process)

    def _read_report(self) -> StartupReport | None:
        """Return the next report. What the process could not save counts as our own loss."""
        assert self._process.stdout
        if self._process.stdout.closed or not (line := self._process.stdout.readline()):
            return None
        report = msgspec.json.decode(line, type=StartupReport)
        for loss in report.losses:
            disk.note_loss(*loss)
        return report

    def _next_report(self) -> Sequence[str]:
        report = self._read_report()
        if report is None or report.losses:
            logger.error("The %s process stopped: status %s", self._name, self._process.poll())
            raise InputError(f"The {self._name} process stopped. What was recorded is kept.")
        if report.error:
            raise InputError(report.error)
        return report.listening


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
        return os.read(sys.stdin.fileno(), 2**16)
    except OSError:
        return b""


def run_as_child(kind: Any, work: Callable[[Any, Alive], None]) -> None:
    """Give `work` the owner's spec, of type `kind`.

    It calls `report_startup`, and then runs for as long as the owner is alive.
    """
    if not (line := sys.stdin.buffer.readline()):
        return
    dismissed = threading.Event()

    def await_owner() -> None:
        read_from_owner()
        dismissed.set()

    threading.Thread(target=await_owner, daemon=True).start()
    gc.freeze()  # a full collection would otherwise walk every module, and hold up play
    try:
        spec = msgspec.json.decode(line, type=kind)
        log.start(spec.__struct_config__.tag)
        work(spec, lambda: not dismissed.is_set())
    except InputError as error:
        report_startup(error=str(error))
        sys.exit(1)
    except Exception as error:
        log.report_bug(error)
        sys.exit(1)
    finally:
        if losses := disk.take_losses():
            _report(StartupReport(losses=losses[:MAX_LOSSES]))


def report_startup(*listening: str, error: str = "") -> None:
    _report(StartupReport(listening, error))


def _report(report: StartupReport) -> None:
    with contextlib.suppress(OSError):  # the owner has gone, and this process is about to
        os.write(sys.stdout.fileno(), msgspec.json.encode(report) + b"\n")
