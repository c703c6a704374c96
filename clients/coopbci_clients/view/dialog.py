"""The view model of what the host can see and do, which window, terminal and page all draw."""

from collections.abc import Mapping

import msgspec

from coopbci.eeg import Contact
from coopbci.language import N_, _

KEY_NAMES = {"Esc": "escape", "←": "left", "→": "right", "↑": "up", "↓": "down"}
NAMED_CAPS = (N_("Space"), N_("Backspace"))  # the keys whose names differ between languages

PASTE = "Ctrl-V"

CLEAR = "\x15"
"""In typed text, it discards what came before."""

EDITING_KEYS = {"enter": "\n", "tab": "\t", "backspace": "\b"}
"""Typed text holds these keys too, so that their order among the letters is known."""

MAX_TYPED = 10_000


class DialogRow(msgspec.Struct, frozen=True):
    """One line of a list, or one option. A click or a tap on it counts as its `key`.

    `level` fills a bar, from 0 to 1. `details` are figures for the host alone.
    """

    label: str
    note: str = ""
    contact: tuple[Contact, ...] = ()
    current: bool = False
    key: str = ""
    level: float | None = None
    details: str = ""


class Choice(msgspec.Struct, frozen=True):
    """A few short options, side by side."""

    label: str
    options: tuple[DialogRow, ...]


class Entry(msgspec.Struct, frozen=True):
    """The text that is being typed."""

    label: str
    text: str
    multiline: bool = False


class KeyGroup(msgspec.Struct, frozen=True):
    """What some keys do. `keys` pairs each key's cap with its name. With none, this is a note."""

    words: str
    keys: tuple[tuple[str, str], ...]


class Dialog(msgspec.Struct, frozen=True, kw_only=True):
    """One screen. `text` says what to do, `advice` what is wrong, and `keys` what each key does.

    `name` changes whenever a key comes to mean something else, so that a late tap can be dropped.
    `link` is an address to show as a QR code. `shortcuts` are those of `keys` that only do what a
    tap on a row or an option does, so a touch screen leaves them out.
    """

    name: str
    title: str
    text: str = ""
    advice: str = ""
    rows: tuple[DialogRow, ...] = ()
    choices: tuple[Choice, ...] = ()
    entry: Entry | None = None
    link: str = ""
    keys: Mapping[str, str] = {}
    shortcuts: tuple[str, ...] = ()

    def offers(self, key: str) -> bool:
        rows = (*self.rows, *(option for choice in self.choices for option in choice.options))
        pressable = (name for group in key_groups(self.keys) for _cap, name in group.keys)
        return key in {*pressable, *(row.key for row in rows)} - {""}


def key_groups(keys: Mapping[str, str]) -> list[KeyGroup]:
    """`keys` maps a key, or several as in "← →", to what it does. One with no words is a note."""
    return [
        KeyGroup(words, tuple(map(_key, caps.split()))) if words else KeyGroup(caps, ())
        for caps, words in keys.items()
    ]


def legend(keys: Mapping[str, str]) -> str:
    """Return one line that names the keys."""
    return " · ".join(
        " ".join([*(cap for cap, _name in group.keys), group.words]) for group in key_groups(keys)
    )


def _key(cap: str) -> tuple[str, str]:
    return _(cap) if cap in NAMED_CAPS else cap, KEY_NAMES.get(cap, cap.lower())
