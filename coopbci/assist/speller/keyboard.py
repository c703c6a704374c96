"""The 36 keys: what each does, how likely it is next, and how three boxes narrow them down.

A key is one character, so that a flash can be named by a string of them.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, combinations

from coopbci.assist.speller.language import Language, Prediction

SIDE = 6
WORDS = "①②③"
SPACE, BACKSPACE, ENTER, CASE, PAGE, LEFT, RIGHT = "␣⌫⏎⇧⇄←→"
NAMES = {SPACE: "Space", BACKSPACE: "Delete", ENTER: "Enter", CASE: "Aa", LEFT: "←", RIGHT: "→"}
SIGNS = "1234567890.,?!'-:;\"()/@&+="
CLOSING = {ENTER: "\n", **{sign: sign + " " for sign in ".,?!:;"}}
"""These keys take back the space that follows a whole word, and type this instead."""

PAGE_KEYS = len(SIGNS)

EVEN_SHARE = 0.2
"""This much of the prior is spread over all keys, so that no spelling is ever out of reach."""

FIXED_SHARES = {BACKSPACE: 0.07, PAGE: 0.02, SPACE: 0.01, ENTER: 0.01}

_SENTENCE_START = re.compile(r"(\A|[.?!] |\n) *\Z")

BACK = "↩"
"""Offered once the keys have been narrowed, to undo a wrong box."""

BACK_SHARE = 0.1


@dataclass(frozen=True)
class Keyboard:
    """The text on each side of the cursor, and the keys on offer. `press` makes the next state.

    `undone` is what `before` was until a whole word was taken, just now.
    """

    language: Language
    before: str = ""
    after: str = ""
    page: int = 0
    shifted: bool = False
    undone: str | None = None

    @property
    def text(self) -> str:
        return self.before + self.after

    @cached_property
    def pages(self) -> list[str]:
        """The commonest letters, then digits and signs, then any letters that are left."""
        alphabet = self.language.alphabet
        first, *rest = (
            "".join(sorted(alphabet[start : start + PAGE_KEYS]))
            for start in range(0, len(alphabet), PAGE_KEYS)
        )
        return [first, SIGNS, *rest]

    @cached_property
    def forecast(self) -> Prediction:
        return self.language.forecast(self.before)

    @property
    def capital(self) -> bool:
        """Whether the next letter is a capital. A sentence starts with one."""
        return bool(_SENTENCE_START.search(self.before)) != self.shifted

    @cached_property
    def grid(self) -> str:
        """The keys row by row, with a blank where there is none."""
        words = WORDS[: len(self.forecast.offers)].ljust(len(WORDS))
        top = words[0] + BACKSPACE + words[1] + SPACE + words[2] + ENTER
        return top + self.pages[self.page].ljust(PAGE_KEYS) + CASE + PAGE + LEFT + RIGHT

    def label(self, key: str) -> str:
        if key in WORDS:
            word, prefix = self.forecast.offers[WORDS.index(key)], self.forecast.prefix
            capital = prefix[0].isupper() if prefix else self.capital
            return word[0].upper() + word[1:] if capital else word
        if key == PAGE:
            following = (self.page + 1) % len(self.pages)
            return "123" if following == 1 else self.pages[following][:3]
        return NAMES.get(key) or (key.title() if self.capital else key)

    def prior(self) -> dict[str, float]:
        """Return the probability of each key, in the order of the grid."""
        forecast = self.forecast
        wanted = {key: 0.0 for key in self.grid if key != " "}
        wanted.update(zip(WORDS, forecast.shares, strict=False))
        for character, share in forecast.following.items():
            key = SPACE if character == " " else character
            wanted[key if key in wanted else PAGE] += share
        if self.page:  # whoever turned the page wants something on it
            wanted |= {key: wanted[key] + 3 / PAGE_KEYS for key in self.pages[self.page]}
        spare = 1 - EVEN_SHARE - sum(FIXED_SHARES.values())
        scale = spare / (sum(wanted.values()) or 1)
        shares = {
            key: share * scale + EVEN_SHARE / len(wanted) + FIXED_SHARES.get(key, 0)
            for key, share in wanted.items()
        }
        return {key: share / sum(shares.values()) for key, share in shares.items()}

    def press(self, key: str) -> "Keyboard":
        before, after = self.before, self.after
        fresh = Keyboard(self.language, before, after)
        if key in WORDS:
            stem = before.removesuffix(self.forecast.prefix)
            return replace(fresh, before=f"{stem}{self.label(key)} ", undone=before)
        if key == BACKSPACE:
            return replace(fresh, before=before[:-1] if self.undone is None else self.undone)
        if key == CASE:
            return replace(self, shifted=not self.shifted)
        if key == PAGE:
            return replace(self, page=(self.page + 1) % len(self.pages))
        if key == LEFT:
            return replace(fresh, before=before[:-1], after=before[-1:] + after)
        if key == RIGHT:
            return replace(fresh, before=before + after[:1], after=after[1:])
        if key in CLOSING and self.undone is not None:
            return replace(fresh, before=before[:-1] + CLOSING[key])
        typed = {SPACE: " ", ENTER: "\n"}.get(key) or self.label(key)
        return replace(fresh, before=before + typed, page=self.page if key.isdigit() else 0)


def boxes_of(prior: Mapping[str, float], within: str = "") -> tuple[str, ...]:
    """Split the keys, or those `within` a chosen box, into boxes that are about equally likely.

    Keys keep their order, words first and controls last, so that they are easy to find.
    """
    keys = sorted(
        (key for key in prior if key in within or not within),
        key=lambda key: (key not in WORDS, not key.isascii() and not key.isalpha()),
    )
    shares = [prior[key] for key in keys]
    if within:
        keys.append(BACK)
        shares.append(BACK_SHARE * sum(shares))
    if len(keys) <= 3:
        return tuple(keys)
    upto = [0.0, *accumulate(shares)]
    first, second = min(
        combinations(range(1, len(keys)), 2),
        key=lambda cut: (
            upto[cut[0]] ** 2 + (upto[cut[1]] - upto[cut[0]]) ** 2 + (upto[-1] - upto[cut[1]]) ** 2
        ),
    )
    return "".join(keys[:first]), "".join(keys[first:second]), "".join(keys[second:])
