"""What the host can see and do at one moment. The window, the terminal and the page all draw it.

Its words are `Text`. A plain string, such as a name, is shown as it is.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, TypeVar

import msgspec

from coopbci.eeg import Contact
from coopbci.hosting.events import Action, Do
from coopbci.language import with_count
from coopbci.messages import Stage

MAX_ROWS = 36
MAX_TYPED = 10_000

T = TypeVar("T", bound=bool | int | str)


class Button(msgspec.Struct, frozen=True):
    """An action and its key. With a question to `confirm`, the action waits for a yes.

    A `shortcut` does only what a row or an option does, so a touch screen leaves it out. One with
    no `label` is not shown at all.
    """

    key: str
    label: str
    action: Action
    confirm: str = ""
    shortcut: bool = False


class Panel(msgspec.Struct, frozen=True, kw_only=True):
    """What a window needs, beside their row, to draw one person's calibration."""

    index: int
    name: str
    stage: Stage
    contact: dict[str, Contact]
    tasks: tuple[str, ...]
    cue: str
    blocks: int
    checks: tuple[tuple[str, bool], ...]


class Row(msgspec.Struct, frozen=True):
    """One line of a list, or one option. A click or a tap on it is its `action`.

    `level` fills a bar from 0 to 1, which is a meter if it has a `threshold`. `details` are figures
    for the host alone. A row about the player of a `number` can be drawn as their head.
    """

    label: str
    note: str = ""
    action: Action | None = None
    current: bool = False
    contact: tuple[Contact, ...] = ()
    headline: str = ""
    emphasis: Literal["plain", "good", "warning"] = "plain"
    level: float | None = None
    threshold: float | None = None
    details: str = ""
    panel: Panel | None = None
    number: int = 0
    eyes_closed: bool = False


class Choice(msgspec.Struct, frozen=True):
    """A few short options, side by side."""

    label: str
    options: tuple[Row, ...]


class Entry(msgspec.Struct, frozen=True):
    """The text that is being typed."""

    label: str
    text: str
    multiline: bool = False


class Screen(msgspec.Struct, frozen=True, kw_only=True):
    """One screen. `text` says what to do, and `advice` what is wrong or is being asked.

    `name` changes when its question does, so that a late tap can be dropped. `view` is what a
    window draws: these words, the rows' heads or panels, the match, an exhibit's invitation, or a
    program's own picture. `link` is an address to show as a QR code. If the screen is for visitors,
    the one for `staff` takes its place on the host's page.
    """

    title: str
    name: str = ""
    view: Literal["words", "heads", "panels", "match", "attract", "own"] = "words"
    text: str = ""
    advice: str = ""
    rows: tuple[Row, ...] = ()
    choices: tuple[Choice, ...] = ()
    entry: Entry | None = None
    link: str = ""
    details: bool = False
    notes: tuple[str, ...] = ()  # beside the buttons
    buttons: tuple[Button, ...] = ()
    asking: bool = False  # whether the buttons are a yes and a no
    captions: tuple[str, str] = ("", "")  # of an invitation's tables, and of its link
    staff: "Screen | None" = None

    def actions(self) -> Iterator[Action]:
        options = (option for choice in self.choices for option in choice.options)
        yield from (row.action for row in (*self.rows, *options) if row.action)
        yield from (button.action for button in self.buttons)

    def action_for(self, key: str) -> Action | None:
        return next((button.action for button in self.buttons if button.key == key), None)


def button(key: str, label: str, do: Do, value: bool | int | str = "", confirm: str = "") -> Button:
    return Button(key, label, Action(do, value), confirm)


def shortcut(key: str, label: str, do: Do, value: bool | int | str) -> Button:
    return Button(key, label, Action(do, value), shortcut=True)


def choice(label: str, do: Do, options: Mapping[T, str], current: T | None) -> Choice:
    rows = (Row(words, "", Action(do, value), value == current) for value, words in options.items())
    return Choice(label, tuple(rows))


def beside(value: T, values: Sequence[T], step: int) -> T:
    return values[(values.index(value) + step) % len(values)]


def at_most(rows: Sequence[Row]) -> tuple[Row, ...]:
    if len(rows) <= MAX_ROWS:
        return tuple(rows)
    hidden = len(rows) - MAX_ROWS + 1
    return *rows[: MAX_ROWS - 1], Row(with_count("and {count} more", "and {count} more", hidden))
