"""Where screens go and keys come from: a window if there is one, and otherwise the terminal."""

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Self

from rich.console import Group, RenderableType
from rich.text import Text

from coopbci.errors import InputError
from coopbci.hosting.screen import Row, Screen
from coopbci.language import _
from coopbci.online.wearer import Signal
from coopbci_clients.cli.interrupts import terminal_may_close
from coopbci_clients.cli.output import contact_style, live_view, messages, plain, say
from coopbci_clients.cli.terminal.keys import TerminalKeys
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.dialog import paint_dialog
from coopbci_clients.desktop.spectator.lesson import paint_lesson
from coopbci_clients.desktop.style import Colour
from coopbci_clients.desktop.window import NoScreenError, Window
from coopbci_clients.view.cards import CONTACT_WORDS
from coopbci_clients.view.screens import Stroke, heading, hints_of, legend

QUIT_KEYS = frozenset({"escape", "q"})
WINDOW_SECONDS = 1 / 20
TERMINAL_SECONDS = 1 / 5
IDLE_OVER_DRAWING = 2  # so that a slow screen leaves most of the time to the headsets
MAX_IDLE_SECONDS = 0.3  # the first frame loads fonts, and the next should not pay for that
MAX_WITH_BARS = 4  # rows, in a terminal of 24 lines
BAR = 40
STYLES = {"plain": "bold", "good": "bold green", "warning": "bold yellow"}


class Ui:
    """A window, or else the terminal. Use it in a `with` block.

    With `echo`, the terminal also says what is new in the window. `signals` is the EEG to draw for
    each wearer, and `colours` fills their panel while a task is cued. A key that `echoes` what
    this program has itself pressed is dropped.
    """

    def __init__(self, window: Window | None, *, echo: bool = False) -> None:
        self.window, self._echo = window, echo
        self.signals: dict[int, Signal] = {}
        self.colours: Mapping[str, Colour] = {}
        self.echoes: Callable[[str], bool] = lambda _: False
        self.painters: dict[str, Callable[[Canvas, Screen], None]] = {"heads": paint_lesson}
        self._terminal, self._live, self._panels = TerminalKeys(), live_view(), Panels()
        self._opened = contextlib.ExitStack()
        self._due = 0.0
        self._told: Sequence[str] = ()

    @property
    def has_keyboard(self) -> bool:
        return self.window is not None or self._terminal.active

    @property
    def closed(self) -> bool:
        return self.window is not None and self.window.closed

    def strokes(self) -> list[Stroke]:
        strokes = (self.window or self._terminal).strokes()
        return [one for one in strokes if one.click or not (one.key and self.echoes(one.key))]

    def keys(self) -> list[str]:
        """Closing the window counts as Escape."""
        return [stroke.key for stroke in self.strokes()] + (["escape"] if self.closed else [])

    def show(self, screen: Screen) -> None:
        """Draw a screen that is in words, if it is time to."""
        if (began := time.monotonic()) < self._due:
            return
        if self.window and screen.view == "panels":
            self.window.show(lambda c: self._panels.paint(c, screen, self.signals, self.colours))
        elif self.window:
            paint = self.painters.get(screen.view, paint_dialog)
            self.window.show(lambda canvas: paint(canvas, screen))
        elif messages.is_interactive:
            keys = legend(hints_of(screen)) if self.has_keyboard else ""
            self.show_text(Group(*_lines(screen), Text(), plain(keys, "bold")))
        if self._echo or not (self.window or messages.is_interactive):
            self.tell(screen)
        least = WINDOW_SECONDS if self.window else TERMINAL_SECONDS
        took = time.monotonic() - began
        self._due = began + max(least, took + min(IDLE_OVER_DRAWING * took, MAX_IDLE_SECONDS))

    def tell(self, screen: Screen) -> None:
        """Print the lines of a screen that were not on the last, as a log would have them."""
        rows = (f"  {heading(row)}  {row.note}" for row in screen.rows)
        keys = legend(hints_of(screen)) if self.has_keyboard else ""
        news = [screen.title, screen.text, screen.advice, *rows, screen.link, keys]
        for line in news:
            if line and line not in self._told:
                say(line)
        self._told = news

    def show_text(self, screen: RenderableType) -> None:
        """Redraw an interactive terminal in place."""
        with terminal_may_close():
            self._live.update(screen, refresh=True)

    def __enter__(self) -> Self:
        if self.window is None:
            self._opened.enter_context(self._terminal)
            if messages.is_interactive:
                self._opened.enter_context(self._live)
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()


def _lines(screen: Screen) -> Iterator[Text]:
    yield from (plain(screen.title, "bold"), plain(screen.text), plain(screen.advice, "yellow"))
    for row in screen.rows:
        label = plain(heading(row), "reverse" if row.current else STYLES[row.emphasis])
        marks = "" if row.panel else " ".join(_(CONTACT_WORDS[one]) for one in row.contact)
        yield Text.assemble("  ", label, "  ", plain(f"{row.note}  {marks}"))
        if row.panel and len(screen.rows) <= MAX_WITH_BARS:
            yield plain(f"    {row.details if screen.details else _bar(row)}")
            contact = row.panel.contact.items()
            cells = (
                plain(f"{name} {_(CONTACT_WORDS[one])}", contact_style(one))
                for name, one in contact
            )
            yield Text.assemble("    ", Text.assemble("  ").join(cells))
    for choice in screen.choices:
        options = (f"[{one.label}]" if one.current else one.label for one in choice.options)
        yield plain(f"{choice.label}: {'  '.join(options)}")
    yield plain(screen.link)


def _bar(row: Row) -> str:
    if row.level is None:
        checks = row.panel.checks if row.panel else ()
        return "   ".join(f"[{'x' if passed else ' '}] {name}" for name, passed in checks)
    bar = ("█" * round(BAR * row.level)).ljust(BAR, "░")
    if row.threshold is None or not row.panel:
        return f"{bar} {row.level:.0%}"
    (rest, act), line = row.panel.tasks, round(BAR * row.threshold)
    return f"{_(rest)} {bar[:line]}|{bar[line:]} {_(act)}"


@contextlib.contextmanager
def open_ui(
    *, headless: bool = False, fullscreen: bool = False, or_terminal: bool = True
) -> Iterator[Ui]:
    """Open a window, unless `headless`. With no screen, `or_terminal` says so and goes on."""
    with contextlib.ExitStack() as stack:
        window = None
        if not headless:
            try:
                window = stack.enter_context(Window("coopbci", fullscreen=fullscreen))
            except NoScreenError as error:
                if not or_terminal:
                    raise InputError(f"{error} Or add --headless.") from None
                say(f"{error} Using the terminal.")
        yield stack.enter_context(Ui(window))
