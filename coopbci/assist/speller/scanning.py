"""Choosing a key with one switch: a row, and then a key in it, each the likeliest first."""

import unicodedata

from coopbci.assist.speller.keyboard import (
    BACK,
    BACKSPACE,
    CASE,
    ENTER,
    LEFT,
    RIGHT,
    SIDE,
    SPACE,
    Keyboard,
)
from coopbci.assist.switch import Scanner, Switch
from coopbci.language import N_, _

ROUNDS = 3  # with no press, after which the scan sleeps
KEY_WORDS = {SPACE: N_("Space"), BACKSPACE: N_("Delete"), ENTER: N_("Enter"), BACK: N_("Back")}
SPOKEN = KEY_WORDS | {
    CASE: N_("Shift"),
    LEFT: N_("left"),
    RIGHT: N_("right"),
    ".": N_("full stop"),
    ",": N_("comma"),
    "?": N_("question mark"),
}


class KeyScanner:
    """The scan for one key of a `keyboard`.

    `scanner` is None while it sleeps, and a press wakes it. A row that goes round with no press is
    left again. `before` is what is still being spoken.
    """

    def __init__(self, keyboard: Keyboard, switch: Switch, before: str = "") -> None:
        self._keyboard, self._switch, self._prior = keyboard, switch, keyboard.prior()
        self.scanner: Scanner | None = None
        self.row = self.chosen = ""
        self._scan_all(before)

    def follow(self) -> str:
        """Call it after each push of the switch, until a key is `chosen`. Return what to say."""
        scanner = self.scanner
        if scanner is None:
            if self._switch.just_pressed:
                self._scan_all()
            return ""
        match scanner.follow(self._switch):
            case "offered":
                return scanner.words
            case "chosen" if self.row:
                self.chosen = scanner.item
                return scanner.words
            case "chosen":
                self.row = scanner.item
                ordered = sorted(self.row, key=self._chance, reverse=True)
                keys = {key: self._spoken(key) for key in ordered}
                self.scanner = Scanner(keys, self._switch.scan_seconds, rounds=1)
            case "over" if self.row:
                self._scan_all()
            case "over":
                self.scanner = None
                return _("Press to go on.")
        return ""

    def _scan_all(self, before: str = "") -> None:
        grid = self._keyboard.grid
        rows = (grid[start : start + SIDE].replace(" ", "") for start in range(0, len(grid), SIDE))
        ordered = sorted(filter(None, rows), key=self._chance, reverse=True)
        items = {row: self._spoken(row) for row in ordered}
        self.scanner, self.row = Scanner(items, self._switch.scan_seconds, ROUNDS, before), ""

    def _chance(self, keys: str) -> float:
        return sum(self._prior[key] for key in keys)

    def _spoken(self, keys: str) -> str:
        if len(keys) > 2 and (keys.isalpha() or keys.isdecimal()):
            return _("{first} to {last}").format(first=keys[0].title(), last=keys[-1].title())
        if len(keys) > 1:
            return ", ".join(map(self._spoken, keys))
        if keys in SPOKEN:
            return _(SPOKEN[keys])
        label = self._keyboard.label(keys)
        if len(label) > 1 or label.isalnum():
            return label.title() if label == keys else label  # or a voice reads "a" as a word
        return unicodedata.name(label, label).lower()
