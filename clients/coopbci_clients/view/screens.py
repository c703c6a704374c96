"""What every display of the host's screens shares: keys, their names, and the screen in words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import asdict, replace

from coopbci.hosting.events import Action, Answer
from coopbci.hosting.screen import Row, Screen
from coopbci.language import N_, Text, _

CAPS = {"escape": "Esc", "left": "←", "right": "→", "up": "↑", "down": "↓"}
NAMED_CAPS = (N_("Space"), N_("Backspace"))  # the keys whose names differ between languages
PASTE = "Ctrl-V"


class Stroke(NamedTuple):
    """A key and the `text` that it types, text alone, or a `click` on what that name stands for."""

    key: str
    text: str = ""
    click: bool = False


class KeyGroup(msgspec.Struct, frozen=True):
    """What some keys do. `keys` pairs each key's cap with its name. With none, this is a note."""

    words: str
    keys: tuple[tuple[str, str], ...]


def name_of(action: Action | None) -> str:
    """Return what a window's click on a row or an option is called."""
    return f"{action.do} {action.value}" if action else ""


def answer_to(screen: Screen, stroke: Stroke) -> Answer | None:
    """Return what a stroke means on a screen, if anything."""
    if (entry := screen.entry) and not stroke.click:
        breaks = {"enter": "\n", "tab": "\t"} if entry.multiline else {}
        if stroke.key == "backspace":
            return Answer(screen.name, text=entry.text[:-1], key=stroke.key)
        if text := breaks.get(stroke.key, stroke.text):
            return Answer(screen.name, text=entry.text + text, key="text")
    clicked = (action for action in screen.actions() if name_of(action) == stroke.key)
    action = screen.action_for(stroke.key) or next(clicked, None)
    return Answer(screen.name, action, key="" if stroke.click else stroke.key) if action else None


def in_words(part: Any) -> Any:
    """Return a screen, or a part of one, in the current language."""
    if isinstance(part, Text):
        return _(part)
    if isinstance(part, tuple):
        return tuple(map(in_words, part))
    if not isinstance(part, msgspec.Struct) or isinstance(part, Action):
        return part
    part = replace(part, **{name: in_words(value) for name, value in asdict(part).items()})
    if isinstance(part, Row):
        return replace(part, headline=part.headline[:1].upper() + part.headline[1:])
    return part


def heading(row: Row) -> str:
    return ": ".join(filter(None, [row.label, row.headline]))


def hints_of(screen: Screen) -> dict[str, str]:
    """Return what each key does, for `key_groups`. Keys that share their words stand together."""
    caps: dict[str, list[str]] = {}
    for one in screen.buttons:
        if one.label:
            caps.setdefault(one.label, []).append(CAPS.get(one.key, one.key.capitalize()))
    return dict.fromkeys(screen.notes, "") | {" ".join(keys): words for words, keys in caps.items()}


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
    names = {shown: name for name, shown in CAPS.items()}
    return _(cap) if cap in NAMED_CAPS else cap, names.get(cap, cap.lower())
