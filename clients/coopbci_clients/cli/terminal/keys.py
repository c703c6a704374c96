"""Single keys from a terminal, named as a window names them, without waiting for Enter."""

import os
import re
import sys
from typing import Any, Self

NAMES = {
    " ": "space",
    "\r": "enter",
    "\n": "enter",
    "\t": "tab",
    "\x1b": "escape",
    "\x7f": "backspace",
    "\x08": "backspace",
    "-": "minus",
    "+": "plus",
    "=": "equal",
    ",": "comma",
    ".": "period",
}
ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
WINDOWS_ARROWS = {"H": "\x1b[A", "P": "\x1b[B", "M": "\x1b[C", "K": "\x1b[D"}
KEYSTROKE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*|O)([@-~])|.", re.DOTALL)


class TerminalKeys:
    """Use it in a `with` block, which puts the terminal back as it was. Ctrl-C still works.

    `active` is false, and no key ever comes, where standard input is not a terminal of ours.
    """

    def __init__(self) -> None:
        self.active = False
        self._before: Any = None
        self._typed = ""

    def keys(self) -> list[str]:
        """Return the keys that were pressed since the last call: "a", "1", "space", "left"..."""
        pressed = []
        for stroke in KEYSTROKE.finditer(_read() if self.active else ""):
            if stroke[1]:
                pressed += [ARROWS[stroke[1]]] if stroke[1] in ARROWS else []
            else:
                pressed.append(NAMES.get(stroke[0], stroke[0].lower()))
                self._typed = (self._typed + stroke[0] * stroke[0].isprintable())[-200:]
        return pressed

    def typed(self) -> str:
        """Return the text that was typed up to the last call of `keys`."""
        typed, self._typed = self._typed, ""
        return typed

    def __enter__(self) -> Self:
        self.active = _ours()
        if self.active and sys.platform != "win32":
            import termios
            import tty

            self._before = termios.tcgetattr(sys.stdin)
            tty.setcbreak(sys.stdin)
        return self

    def __exit__(self, *_: object) -> None:
        if self.active and sys.platform != "win32":
            import termios

            if _ours():  # it may have hung up
                termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, self._before)
        self.active = False


def _ours() -> bool:
    """A job in the background would be stopped for touching the terminal."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    if sys.platform != "win32":
        try:
            return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
        except OSError:
            pass  # it is not our controlling terminal, so there is no job control
    return True


if sys.platform == "win32":
    import msvcrt

    def _read() -> str:
        text = ""
        while msvcrt.kbhit():
            letter = msvcrt.getwch()
            text += WINDOWS_ARROWS.get(msvcrt.getwch(), "") if letter in "\x00\xe0" else letter
        return text

else:
    import select

    def _read() -> str:
        if not (_ours() and select.select([sys.stdin], [], [], 0)[0]):
            return ""
        return os.read(sys.stdin.fileno(), 1024).decode(errors="ignore")
