"""Ten questions with known answers, to measure how far the answers can be trusted today."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from coopbci.assist.question import Answer, Word
from coopbci.itr import wolpaw_bits

EACH_WAY = 5
KNOWN: dict[Word, tuple[str, ...]] = {
    "yes": (
        "Is ice cold?",
        "Do fish swim?",
        "Is two and two four?",
        "Does a week have seven days?",
        "Is the sun bright?",
        "Do birds have feathers?",
        "Is sugar sweet?",
        "Is ten more than three?",
    ),
    "no": (
        "Is fire cold?",
        "Do cows fly?",
        "Is two and two five?",
        "Is the moon made of cheese?",
        "Is snow black?",
        "Do fish climb ladders?",
        "Is a mouse bigger than a horse?",
        "Is a circle square?",
    ),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Tally:
    """`accuracy` is of the answers given, and None with none. `seconds` is the mean of all asked.

    `bits_per_minute` is Wolpaw's rate over the time spent listening, in which a "not sure" takes
    its time and carries nothing.
    """

    asked: int
    answered: int
    right: int
    accuracy: float | None
    seconds: float
    bits_per_minute: float

    def __str__(self) -> str:
        share = "" if self.accuracy is None else f" ({self.accuracy:.0%})"
        return (
            f"{self.right} of {self.answered} right{share}, {self.asked - self.answered} not sure, "
            f"{self.bits_per_minute:.1f} bit/min"
        )


def known_questions(rng: random.Random) -> list[tuple[str, Word]]:
    """Return five questions of each answer, shuffled."""
    chosen = [(text, word) for word, texts in KNOWN.items() for text in rng.sample(texts, EACH_WAY)]
    rng.shuffle(chosen)
    return chosen


def tally(results: Sequence[tuple[Word, Answer]]) -> Tally:
    """Score at least one pair of the true answer and the one given."""
    answered = sum(answer.word is not None for _, answer in results)
    right = sum(answer.word == truth for truth, answer in results)
    seconds = sum(answer.seconds for _, answer in results)
    accuracy = right / answered if answered else None
    return Tally(
        asked=len(results),
        answered=answered,
        right=right,
        accuracy=accuracy,
        seconds=seconds / len(results),
        bits_per_minute=wolpaw_bits(2, accuracy or 0.0) * answered * 60 / seconds,
    )
