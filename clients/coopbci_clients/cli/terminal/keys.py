"""Single keys from a terminal, named as a window names them, without waiting for Enter."""

import codecs
import ctypes
import os
import re
import struct
import sys
from typing import Any, Self

from coopbci_clients.view.screens import Stroke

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
WINDOWS_ARROWS = {0x26: "\x1b[A", 0x28: "\x1b[B", 0x27: "\x1b[C", 0x25: "\x1b[D"}
CONSOLE_EVENT = struct.Struct("<H2xi2xH2xH4x")  # its kind; a key's being down, code and letter
KEY_EVENT = 1
MAX_EVENTS = 256  # at one time
KEYSTROKE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*|O)([@-~])|.", re.DOTALL)


class TerminalKeys:
    """The keys pressed at the terminal. Use it in a `with` block, which restores the terminal.

    Ctrl-C still works. `active` is false, and no key ever comes, where standard input is not a
    terminal of ours.
    """

    def __init__(self) -> None:
        self.active = False
        self._before: Any = None

    def strokes(self) -> list[Stroke]:
        """Return the keys that were pressed since the last call: "a", "1", "space", "left"..."""
        pressed = []
        for found in KEYSTROKE.finditer(_read() if self.active else ""):
            if not found[1]:
                text = found[0] if found[0].isprintable() else ""
                pressed.append(Stroke(NAMES.get(found[0], found[0].lower()), text))
            elif found[1] in ARROWS:
                pressed.append(Stroke(ARROWS[found[1]]))
        return pressed

    def keys(self) -> list[str]:
        return [stroke.key for stroke in self.strokes()]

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


def scripted() -> bool:
    """Say whether a script, and not somebody at a terminal, started this program."""
    return not (sys.stdin and sys.stdin.isatty())


def _ours() -> bool:
    """A job in the background would be stopped for touching the terminal."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    if sys.platform == "win32":
        return _console_text() is not None  # NUL passes for a terminal there
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return True  # it is not our controlling terminal, so there is no job control


def console_text(kernel32: Any, console: object) -> str | None:
    """Return what was typed at a Windows console, as a terminal sends it. None is no console.

    This takes the console's events, and only as many as are waiting. `msvcrt.getwch` gives "à"
    the same code as the first half of an arrow key, so waiting for the other half could block.
    """
    count, events = ctypes.c_uint32(), ctypes.create_string_buffer(MAX_EVENTS * CONSOLE_EVENT.size)
    if not kernel32.PeekConsoleInputW(console, events, MAX_EVENTS, ctypes.byref(count)):
        return None
    if count.value:
        kernel32.ReadConsoleInputW(console, events, count.value, ctypes.byref(count))
    units = ""
    for kind, down, key, unit in CONSOLE_EVENT.iter_unpack(
        events.raw[: count.value * CONSOLE_EVENT.size]
    ):
        if kind == KEY_EVENT and down:
            units += chr(unit) if unit else WINDOWS_ARROWS.get(key, "")
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "ignore")


if sys.platform == "win32":
    import msvcrt

    def _console_text() -> str | None:
        console = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return console_text(ctypes.windll.kernel32, console)

    def _read() -> str:
        return _console_text() or ""

else:
    import select

    _DECODER = codecs.getincrementaldecoder("utf-8")("ignore")  # a read can end within a letter

    def _read() -> str:
        if not (_ours() and select.select([sys.stdin], [], [], 0)[0]):
            return ""
        try:
            return _DECODER.decode(os.read(sys.stdin.fileno(), 1024))
        except OSError:  # the terminal has just been closed
            return ""
