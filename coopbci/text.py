"""Other people's text, made safe to show and to compare."""

import unicodedata
from collections.abc import Sequence

# Soft hyphens, marks of direction and spaces of no width go. Curled apostrophes are straightened.
_UNSEEN = {
    **dict.fromkeys((0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF, *range(0x202A, 0x202F))),
    0x2019: "'",
}


def printable(text: str, keep: str = "") -> str:
    """Return `text` with a space for each control character but those in `keep`.

    They would command a terminal, end a cell or an annotation, or make a drawing invalid.
    """
    return "".join(letter if letter.isprintable() or letter in keep else " " for letter in text)


def plain_text(text: str) -> str:
    """Return one spelling for all that look alike: in any case, width, or kind of space."""
    text = unicodedata.normalize("NFKC", text).translate(_UNSEEN)
    return " ".join(text.casefold().split())


def listed(texts: Sequence[str], most: int = 6, *, between: str = ", ", letters: int = 40) -> str:
    """Return the first few of some labels or names, short enough for a message."""
    shown = between.join(" ".join(text.split())[:letters] for text in texts[:most])
    return shown + (f" and {len(texts) - most} more" if len(texts) > most else "")
