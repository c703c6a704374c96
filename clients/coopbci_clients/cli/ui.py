"""Where screens go and keys come from: a window if there is one, and otherwise the terminal."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from rich.console import Group, RenderableType
from rich.text import Text

from coopbci_clients.cli.output import live_view, messages, plain, say
from coopbci_clients.cli.terminal.keys import TerminalKeys
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import legend
from coopbci_clients.desktop.window import NoScreenError, Window

QUIT_KEYS = frozenset({"escape", "q"})
WINDOW_SECONDS = 1 / 20
TERMINAL_SECONDS = 1 / 5
IDLE_OVER_DRAWING = 2  # so that a slow screen leaves most of the time to the headsets


class Quit(Exception):
    """The user has had enough, or there is nothing left to do."""


class Page(NamedTuple):
    """A screen as text. Where no terminal can redraw it, only new lines of `news` are printed."""

    lines: Sequence[Text]
    keys: Mapping[str, str]
    news: Sequence[str]


def scripted() -> bool:
    """Say whether a script, and not somebody at a terminal, started this program."""
    return not (sys.stdin and sys.stdin.isatty())


class Ui:
    """A window, or else the terminal. Use it in a `with` block.

    It is `attended` if there is any way to press a key.
    """

    def __init__(self, window: Window | None) -> None:
        self.window = window
        self._terminal = TerminalKeys()
        self._live = live_view()
        self._opened = contextlib.ExitStack()
        self._due = 0.0
        self._told: Sequence[str] = ()

    @property
    def attended(self) -> bool:
        return self.window is not None or self._terminal.active

    def keys(self) -> list[str]:
        """Closing the window counts as Escape."""
        if self.window is None:
            return self._terminal.keys()
        return self.window.keys() + ["escape"] * self.window.closed

    def typed(self) -> str:
        return (self.window or self._terminal).typed()

    def show(self, paint: Callable[[Canvas], None], page: Callable[[], Page]) -> None:
        """Draw, if it is time to."""
        if (began := time.monotonic()) < self._due:
            return
        if self.window:
            self.window.show(paint)
        else:
            self._print(page())
        least = WINDOW_SECONDS if self.window else TERMINAL_SECONDS
        self._due = began + max(least, (1 + IDLE_OVER_DRAWING) * (time.monotonic() - began))

    def show_text(self, screen: RenderableType) -> None:
        """Redraw an interactive terminal in place."""
        self._live.update(screen, refresh=True)

    def __enter__(self) -> Self:
        if self.window is None:
            self._opened.enter_context(self._terminal)
            if messages.is_interactive:
                self._opened.enter_context(self._live)
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def _print(self, page: Page) -> None:
        keys = legend(page.keys) if self.attended else ""
        if messages.is_interactive:
            self.show_text(Group(*page.lines, Text(), plain(keys, "bold")))
            return
        news = [*page.news, keys]
        for line in news:
            if line and line not in self._told:
                say(line)
        self._told = news


@contextlib.contextmanager
def open_ui(*, headless: bool = False, fullscreen: bool = False) -> Iterator[Ui]:
    """Open a window, unless `headless`. Where there is no screen, say so and use the terminal."""
    with contextlib.ExitStack() as stack:
        window = None
        if not headless:
            try:
                window = stack.enter_context(Window("coopbci", fullscreen=fullscreen))
            except NoScreenError as error:
                say(f"{error} Using the terminal.")
        yield stack.enter_context(Ui(window))
