"""Typing from one selection to the next, and the keys that copy a given text."""

from dataclasses import replace

from coopbci.assist.speller.keyboard import (
    BACK,
    BACKSPACE,
    CASE,
    CLOSING,
    ENTER,
    PAGE,
    RIGHT,
    SPACE,
    WORDS,
    Keyboard,
    boxes_of,
)
from coopbci.assist.speller.presenter import SelectionScreen, grid_screen
from coopbci.errors import InputError
from coopbci.settings.speller import SpellerMode

_BLANKS = {" ": SPACE, "\n": ENTER}


def copyable(text: str, keyboard: Keyboard) -> str:
    """Return `text` with the capital that a sentence starts with, if every character has a key."""
    text = text.strip()
    keys = {*"".join(keyboard.pages), *_BLANKS}
    known = keys | {key.title() for key in keys}
    if missing := [character for character in text if character not in known]:
        raise InputError(f"The keyboard has no {missing[0]!r}. Leave it out of the text to copy.")
    return text[:1].title() + text[1:]


def next_key(text: str, keyboard: Keyboard) -> str | None:
    """Return the key that best leads on to `text`, or None once it is typed."""
    if keyboard.after:
        return RIGHT
    if keyboard.before in (text, text + " "):
        return None
    if not _on_course(text, keyboard):
        return BACKSPACE
    for key in WORDS:
        if key in keyboard.grid and _on_course(text, keyboard.press(key)):
            return key
    typed = keyboard.before if text.startswith(keyboard.before) else keyboard.before[:-1]
    character = text[len(typed)]
    if character in _BLANKS:
        return _BLANKS[character]
    keys = (key for key in keyboard.pages[keyboard.page] if character in (key, key.title()))
    if (found := next(keys, None)) is None:
        return PAGE
    return found if keyboard.label(found) == character else CASE


def _on_course(text: str, keyboard: Keyboard) -> bool:
    """Whether all is right so far, but for a space that the next key takes back."""
    before = keyboard.before
    closings = () if keyboard.undone is None else [typed[0] for typed in CLOSING.values()]
    if text.startswith(tuple(before + closing for closing in closings)):
        return False  # the text wants that space kept
    spare_space = text.startswith(tuple(before[:-1] + closing for closing in closings))
    return spare_space or (text + " ").startswith(before)


class TypingState:
    """`scene` is the next selection and `prior` the chance of each of its choices.

    With a text to `copy`, `wanted` is the key that leads on to it, and None once it is typed.
    """

    def __init__(self, keyboard: Keyboard, mode: SpellerMode, copy: str = "") -> None:
        self._mode, self._copy = mode, copy
        self._set(keyboard)

    @property
    def copied(self) -> bool:
        return bool(self._copy) and self.wanted is None

    def take(self, choice: str) -> str | None:
        """Act on a key or a box. Return the key, if one was pressed."""
        keyboard = self.scene.keyboard
        if len(choice) > 1 or choice == BACK:
            self._set(keyboard, within=choice.replace(BACK, ""))
            return None
        self._set(keyboard.press(choice))
        return choice

    def _set(self, keyboard: Keyboard, within: str = "") -> None:
        self.wanted = target = next_key(self._copy, keyboard) if self._copy else None
        self.prior = keyboard.prior()
        if self._mode == "ssvep":
            scene = SelectionScreen(keyboard=keyboard, boxes=boxes_of(self.prior, within))
            self.prior = dict.fromkeys(scene.boxes, 1.0)
            target = BACK if target and within and target not in within else target
        else:
            scene = grid_screen(keyboard, hybrid=self._mode == "hybrid")
        self.scene = replace(scene, target=target)
