"""Run the real command in a pseudo-terminal, and type at it."""

import contextlib
import os
import select
import subprocess
import time

import pytest

from coopbci.hosting.machine import SEEING_SECONDS
from tests.support import running_cli, wait_for

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")


class Terminal:
    def __init__(self, process, leader):
        self.process, self._leader = process, leader
        self.everything = self._unread = b""
        self._typed = ""

    def type(self, text):
        if text and self._typed.endswith(text[0]):
            time.sleep(SEEING_SECONDS)  # or the same key again would be taken for a slip
        self._typed += text
        os.write(self._leader, text.encode())

    def see(self, text):
        """Wait until `text` is drawn after whatever was seen last."""

        def drawn():
            running = self.process.poll() is None
            self.drain()
            found = text.encode() in self._unread
            assert found or running, self.everything.decode(errors="replace")[-3000:]
            return found

        wait_for(drawn, f"the terminal to show {text!r}")
        self._unread = self._unread.partition(text.encode())[2]

    def drain(self):
        with contextlib.suppress(OSError):
            while select.select([self._leader], [], [], 0)[0] and (
                new := os.read(self._leader, 2**16)
            ):
                self.everything, self._unread = self.everything + new, self._unread + new

    def finish(self):
        """Return the exit status and standard output."""
        wait_for(lambda: self.drain() or self.process.poll() is not None, "the command to end")
        self.drain()
        assert b"Traceback" not in self.everything, self.everything.decode()[-3000:]
        return self.process.returncode, self.process.stdout.read()


@contextlib.contextmanager
def in_terminal(*arguments):
    leader, follower = pty.openpty()
    env = {**os.environ, "TERM": "xterm", "COLUMNS": "200", "LINES": "50", "PYTHONUTF8": "1"}
    streams = {"stdin": follower, "stderr": follower, "stdout": subprocess.PIPE}
    try:
        with running_cli(*arguments, env=env, **streams) as process:
            yield Terminal(process, leader)
    finally:
        os.close(leader)
        os.close(follower)
