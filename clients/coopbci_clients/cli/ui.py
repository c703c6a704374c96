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
from coopbci_clients.desktop.dialog import paint_dialog
from coopbci_clients.desktop.window import NoScreenError, Window
from coopbci_clients.view.dialog import CLEAR, EDITING_KEYS, Dialog, DialogRow, legend
from coopbci_clients.web.host_link import HostLink

QUIT_KEYS = frozenset({"escape", "q"})
WINDOW_SECONDS = 1 / 20
TERMINAL_SECONDS = 1 / 5
REMOTE_SECONDS = 1 / 10
IDLE_OVER_DRAWING = 2  # so that a slow screen leaves most of the time to the headsets
MAX_IDLE_SECONDS = 0.3  # the first frame loads fonts, and the next should not pay for that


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

    With a `remote`, the host's page shows the same dialogs, and its taps count as keys.
    """

    def __init__(self, window: Window | None) -> None:
        self.window = window
        self._terminal = TerminalKeys()
        self._live = live_view()
        self._opened = contextlib.ExitStack()
        self.remote: HostLink | None = None
        self._due = self._remote_due = 0.0
        self._mirrored = False  # whether the host's page has been updated since the last key
        self._entered = ""
        self._told: Sequence[str] = ()

    @property
    def has_keyboard(self) -> bool:
        return self.window is not None or self._terminal.active

    def keys(self) -> list[str]:
        """Closing the window counts as Escape."""
        if self.window:
            pressed = self.window.keys() + ["escape"] * self.window.closed
        else:
            pressed = self._terminal.keys()
        if self.remote and self._mirrored and not pressed and (tap := self.remote.tap()):
            text = "" if tap.text is None else CLEAR + tap.text
            self._entered = text + EDITING_KEYS.get(tap.key, "")
            pressed = [tap.key] if tap.key else []
        if pressed:
            self._mirrored = False  # the next tap waits, to be judged by what this has led to
        return pressed

    def typed(self) -> str:
        """Return the text that was typed up to the last call of `keys`, with its editing keys."""
        entered, self._entered = self._entered, ""
        return (self.window or self._terminal).typed() + entered

    def show_dialog(self, dialog: Callable[[], Dialog]) -> None:
        self.mirror(dialog)
        self.show(lambda canvas: paint_dialog(canvas, dialog()), lambda: _page(dialog()))

    def mirror(self, dialog: Callable[[], Dialog]) -> None:
        """Update the host's page, if there is one and it is time to."""
        now = time.monotonic()
        if self.remote and (now >= self._remote_due or not self._mirrored):
            self._remote_due, self._mirrored = now + REMOTE_SECONDS, True
            self.remote.show(dialog())

    def show(self, paint: Callable[[Canvas], None], page: Callable[[], Page]) -> None:
        """Draw, if it is time to."""
        if (began := time.monotonic()) < self._due:
            return
        if self.window:
            self.window.show(paint)
        else:
            self._print(page())
        least = WINDOW_SECONDS if self.window else TERMINAL_SECONDS
        took = time.monotonic() - began
        self._due = began + max(least, took + min(IDLE_OVER_DRAWING * took, MAX_IDLE_SECONDS))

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
        keys = legend(page.keys) if self.has_keyboard else ""
        if messages.is_interactive:
            self.show_text(Group(*page.lines, Text(), plain(keys, "bold")))
            return
        news = [*page.news, keys]
        for line in news:
            if line and line not in self._told:
                say(line)
        self._told = news


def _page(dialog: Dialog) -> Page:
    lines = [plain(dialog.title, "bold"), plain(dialog.text), plain(dialog.advice, "yellow")]
    for row in dialog.rows:
        label = plain(row.label, "reverse" if row.current else "bold")
        contact = " ".join(state.value for state in row.contact)
        lines.append(Text.assemble("  ", label, "  ", plain(f"{row.note}  {contact}")))
    for choice in dialog.choices:
        lines.append(plain(f"{choice.label}: {'  '.join(map(_option, choice.options))}"))
    lines += [plain(dialog.link)] if dialog.link else []
    rows = (f"  {row.label}  {row.note}" for row in dialog.rows)
    return Page(lines, dialog.keys, [dialog.title, dialog.text, dialog.advice, *rows, dialog.link])


def _option(option: DialogRow) -> str:
    return f"[{option.label}]" if option.current else option.label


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
