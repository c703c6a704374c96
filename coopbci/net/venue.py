"""A server, and whatever goes with it, as processes on this machine."""

import contextlib
import subprocess
from typing import Self

import msgspec

from coopbci.errors import InputError
from coopbci.net import child
from coopbci.net.address import Address, parse_invitation
from coopbci.net.server import ServerSpec
from coopbci.net.worker import spawn

STOP_SECONDS = 10.0


class Venue:
    """Leaving the `with` block stops every process, and each finishes its record first."""

    def __init__(self) -> None:
        self._children: list[tuple[str, subprocess.Popen[bytes]]] = []

    def serve(self, spec: ServerSpec) -> Address:
        """Start a server, and return the host's address of it."""
        return parse_invitation(self.start(spec)[0][0])

    def start(self, *specs: child.Spec) -> list[tuple[str, ...]]:
        """Start a process for each of `specs`, and return where each listens."""
        started = []
        for spec in specs:
            process = spawn(child.__name__)
            self._children.append((str(spec.__struct_config__.tag), process))
            started.append(self._children[-1])
            assert process.stdin
            process.stdin.write(msgspec.json.encode(spec) + b"\n")
            process.stdin.flush()
        return [_next_greeting(*entry) for entry in started]

    def check(self) -> None:
        """Raise InputError if a process has stopped."""
        for name, process in self._children:
            if process.poll() is not None:
                _next_greeting(name, process)

    def close(self) -> None:
        for _, process in self._children:
            assert process.stdin
            with contextlib.suppress(OSError):
                process.stdin.close()
        while self._children:
            with self._children.pop()[1] as process:
                try:
                    process.wait(STOP_SECONDS)
                except subprocess.TimeoutExpired:
                    process.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _next_greeting(name: str, process: subprocess.Popen[bytes]) -> tuple[str, ...]:
    assert process.stdout
    if not (line := process.stdout.readline()):
        raise InputError(f"The {name} process stopped. What was recorded until then is kept.")
    greeting = msgspec.json.decode(line, type=child.Greeting)
    if greeting.error:
        raise InputError(greeting.error)
    return greeting.listening
