"""Pick one of a list of phrases with yes and no alone."""

from collections.abc import Sequence
from pathlib import Path

from coopbci.assist.question import Word
from coopbci.errors import InputError
from coopbci.files.text import read_text

MOST_PHRASES = 16
LONGEST_PHRASE = 60
USUAL_PHRASES = (
    "I am thirsty",
    "I am hungry",
    "I am too hot",
    "I am too cold",
    "Please move me",
    "I would like to rest",
    "I would like company",
    "Thank you",
)


def read_phrases(path: Path) -> tuple[str, ...]:
    """Return the lines of a text file, without blank ones, repeats and `#` comments."""
    lines = (" ".join(line.split()) for line in read_text(path).splitlines())
    phrases = tuple(dict.fromkeys(line for line in lines if line and not line.startswith("#")))
    if not 1 <= len(phrases) <= MOST_PHRASES:
        raise InputError(
            f"{path} has {len(phrases)} phrases. Write 1 to {MOST_PHRASES}, one a line."
        )
    if long := next((phrase for phrase in phrases if len(phrase) > LONGEST_PHRASE), None):
        raise InputError(f"{path}: shorten {long[:30]!r}... to {LONGEST_PHRASE} characters.")
    return phrases


class PhrasePicker:
    """Halves the list with each answer, and takes a phrase only on a yes to that phrase alone.

    So a single wrong answer can waste a try, but to say the wrong thing takes two. Answering no
    throughout picks nothing.
    """

    def __init__(self, phrases: Sequence[str]) -> None:
        self.phrases = self.remaining = tuple(phrases)
        self.chosen: str | None = None

    @property
    def offered(self) -> tuple[str, ...]:
        """The phrases of which the next question asks whether it is one."""
        return self.remaining[: (len(self.remaining) + 1) // 2]

    @property
    def confirming(self) -> bool:
        return len(self.remaining) == 1

    @property
    def done(self) -> bool:
        return not self.remaining

    def hear(self, word: Word) -> None:
        if self.confirming:
            self.chosen, self.remaining = self.remaining[0] if word == "yes" else None, ()
        else:
            self.remaining = self.offered if word == "yes" else self.remaining[len(self.offered) :]
