"""The errors that are somebody else's to put right. Any other exception is our bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A user's file, setting or device is wrong. The message names the cause and the remedy."""

    @property
    def message(self) -> str:
        """As it was given, so that a display can still translate it."""
        return self.args[0] if self.args else ""


class PeerError(Exception):
    """Another program sent something that the protocol does not allow."""


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the nearest of `choices`, or lists them all."""
    known = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(wrong.casefold(), known, n=1):
        return f"Did you mean {known[nearest[0]]!r}?"
    return f"Choose from: {', '.join(known.values())}."
