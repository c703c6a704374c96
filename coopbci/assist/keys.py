"""Key presses in whichever program has the focus.

A helper process makes them, so that a key is let go even if its owner hangs or is killed. If the
helper is killed, its successor lets go.
"""

import contextlib
import importlib
import math
import signal
import sys
import time
from typing import Any

from coopbci.errors import InputError, suggest
from coopbci.system.processes import ChildProcess, Pipes, run_as_child

HELD_BY = ("forward", "left", "right", "reverse")  # in the order of a URL's keys
EDITS = {"\b": "backspace", "\n": "enter", " ": "space", "←": "left", "→": "right"}
SILENT_SECONDS = 2.0  # of the owner, after which the key is let go
ECHO_SECONDS = 0.5


class KeyOutput:
    """An output that holds a key down for a press or a command, and types text."""

    def __init__(self, names: list[str]) -> None:
        self._held_by: dict[object, str] = dict(zip(HELD_BY, names, strict=False))
        self._held_by[1] = self._held_by.get("forward", "")
        self._held = ""
        self._touched: dict[str, float] = {}
        self._child = ChildProcess(__name__, "keyboard")
        try:
            self._child.ask((names, ""))
        except BaseException:
            self.close()
            raise

    def echoes(self, key: str) -> bool:
        """Say whether a key that our own window has just got may have come from here."""
        return key == self._held or time.monotonic() < self._touched.get(key, -math.inf)

    def send(self, topic: str, value: object) -> None:
        if self._child.stopped:
            self._child.close()
            self._child = ChildProcess(__name__, "keyboard")
            self._child.send(([], self._held))
            raise OSError("the keyboard process has stopped")
        typed = [EDITS.get(one, one) for one in str(value)] if topic == "text" else []
        for name in (self._held, *typed):
            self._touched[name.lower()] = time.monotonic() + ECHO_SECONDS
        if topic in ("switch", "drive"):
            self._held = self._held_by.get(value, "")
        self._child.send((self._held, typed))

    def close(self) -> None:
        if self._held:
            with contextlib.suppress(OSError):
                self.send("switch", 0)
        self._child.close()


class _Keyboard:
    def __init__(self) -> None:
        try:
            self._pynput = importlib.import_module("pynput.keyboard")
        except ModuleNotFoundError:
            raise InputError('key:// needs an extra. Run: pip install "coopbci[keys]"') from None
        except ImportError:
            raise InputError(
                "key:// finds no desktop to press keys on. On Linux, it needs X11 and DISPLAY."
            ) from None
        self._controller = self._pynput.Controller()
        self._named = {**self._pynput.Key.__members__, "escape": self._pynput.Key.esc}

    def keys_for(self, name: str) -> list[Any]:
        """Return the keys to hold together. An empty name has none."""
        if len(name) != 1:
            if name and name not in self._named:
                raise InputError(f"There is no key {name[:40]!r}. {suggest(name, self._named)}")
            return [self._named[name]] if name else []
        if sys.platform == "linux" and ord(name) < 256:
            # By its character, pynput sends an X event that many programs ignore as made up.
            shifted = self._controller.keyboard_mapping.get(ord(name), (0, None))[1]
            if shifted in (0, 1):
                key = self._pynput.KeyCode.from_vk(ord(name))
                return [self._named["shift"], key] if shifted else [key]
        return [name]

    def touch(self, name: str, *, down: bool) -> None:
        keys = self.keys_for(name)
        for key in keys if down else reversed(keys):
            with contextlib.suppress(self._controller.InvalidKeyException):  # not on this layout
                self._controller.touch(key, down)


def _serve(first: list[Any], owner: Pipes) -> None:
    """The first message has the names to check, and the key that a killed helper has left down.

    A key that was let go is pressed again only by a new press.
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # a service is stopped with its helpers
    keyboard, held, (names, last_wanted) = _Keyboard(), "", first[0]
    for name in names:
        keyboard.keys_for(name)
    keyboard.touch(last_wanted, down=False)
    owner.send("ready")
    try:
        while (messages := owner.receive(SILENT_SECONDS)) or owner.open:
            if not messages:
                keyboard.touch(held, down=False)
                held = ""
            for wanted, typed in messages:
                if wanted != last_wanted:
                    keyboard.touch(held, down=False)
                    held = last_wanted = wanted
                    keyboard.touch(held, down=True)
                for name in typed:
                    keyboard.touch(name, down=True)
                    keyboard.touch(name, down=False)
    finally:
        keyboard.touch(held, down=False)


if __name__ == "__main__":
    run_as_child(_serve)
