"""Helper processes that cannot outlive their owner.

Each runs until its standard input closes. That stops it cleanly on every system, even when its
owner is killed. A Ctrl-C at the terminal reaches only the owner, who then closes the pipe.
"""

import contextlib
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

import msgspec

from coopbci.errors import InputError

STOP_SECONDS = 10.0

Alive = Callable[[], bool]


class Greeting(msgspec.Struct, frozen=True):
    listening: Sequence[str] = ()
    error: str = ""


def spawn(module: str) -> subprocess.Popen[bytes]:
    """Start `python -m module` with pipes."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OMP_NUM_THREADS": "1", **os.environ},  # on small matrices, more threads only spin
        start_new_session=os.name == "posix",
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def kill(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass  # closes the pipes and waits


class Child:
    """The owner's end of a module that calls `run_as_child`. `listening` is its greeting."""

    def __init__(self, module: str, spec: msgspec.Struct) -> None:
        self._name, self._process = spec.__struct_config__.tag, spawn(module)
        try:
            assert self._process.stdin
            self._process.stdin.write(msgspec.json.encode(spec) + b"\n")
            self._process.stdin.flush()
            self.listening = self._next_greeting()
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        """Raise InputError if the process has stopped."""
        if self._process.poll() is not None:
            self._next_greeting()

    def ask_to_stop(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def close(self) -> None:
        self.ask_to_stop()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(STOP_SECONDS)
        kill(self._process)

    def _next_greeting(self) -> Sequence[str]:
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            raise InputError(f"The {self._name} process stopped. What was recorded is kept.")
        greeting = msgspec.json.decode(line, type=Greeting)
        if greeting.error:
            raise InputError(greeting.error)
        return greeting.listening


def run_as_child(kind: Any, work: Callable[[Any, Alive], None]) -> None:
    """Give `work` the owner's spec, of type `kind`. It calls `greet`, and runs while alive."""
    if not (line := sys.stdin.buffer.readline()):
        return
    dismissed = threading.Event()

    def await_owner() -> None:
        with contextlib.suppress(OSError):
            os.read(sys.stdin.fileno(), 1)
        dismissed.set()

    threading.Thread(target=await_owner, daemon=True).start()
    gc.freeze()  # a full collection would otherwise walk every module, and hold up play
    try:
        work(msgspec.json.decode(line, type=kind), lambda: not dismissed.is_set())
    except InputError as error:
        greet(error=str(error))
        sys.exit(1)


def greet(*listening: str, error: str = "") -> None:
    with contextlib.suppress(OSError):  # the owner has gone, and this process is about to
        os.write(sys.stdout.fileno(), msgspec.json.encode(Greeting(listening, error)) + b"\n")
