"""The keys that type a given text, mistakes put right: for copy-spelling and simulated people."""

from coopbci.assist.speller.keyboard import (
    BACKSPACE,
    CASE,
    CLOSING,
    ENTER,
    PAGE,
    RIGHT,
    SPACE,
    WORDS,
    Keyboard,
)
from coopbci.errors import InputError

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
