"""Completion, next word and correction, from a word list and from what this person has typed."""

import heapq
import string
from collections import defaultdict
from dataclasses import dataclass
from itertools import takewhile

from coopbci.assist.speller.lexicon import (
    SENTENCE_END,
    START,
    Counts,
    Lexicon,
    is_letter,
    lexicon_of_text,
    words_in,
)
from coopbci.assist.speller.profanity import is_profane

OFFERS = 3
PAIR_WEIGHT = 1.5
"""Each weight is relative to that of the list's single words."""

OWN_WORD_WEIGHT, OWN_WORDS_TO_TRUST = 1.5, 200
OWN_PAIR_WEIGHT, OWN_PAIRS_TO_TRUST = 4.0, 6
SLIP = 0.003
"""How likely any one wrong, missing, extra or swapped letter is held to be."""

LEAST_TO_CORRECT = 3
MOST_LETTERS, ALPHABET_WORDS = 200, 20_000
CANDIDATES = 10  # from each source, some of which may not be fit to offer


@dataclass(frozen=True)
class Forecast:
    """What may come next. `offers` would each replace `prefix`, the word so far.

    `shares` are those of the offers, and `following` those of each next character, with a space
    for the end of the word. Together they make 1, or 0 in a word that is unknown.
    """

    prefix: str
    offers: tuple[str, ...]
    shares: tuple[float, ...]
    following: dict[str, float]


class Language:
    """`alphabet` has the letters of the list, commonest first. `history` was typed before."""

    def __init__(self, listed: Lexicon, history: str = "") -> None:
        self._listed = listed
        self._history = lexicon_of_text(history)
        letters: dict[str, float] = defaultdict(float)
        for word in listed.words.commonest("", ALPHABET_WORDS):
            for letter in word:
                letters[letter] += listed.words.share(word)
        letters.pop("'", None)
        common = heapq.nlargest(MOST_LETTERS, letters, key=letters.__getitem__)
        self.alphabet = "".join(dict.fromkeys([*common, *string.ascii_lowercase]))

    def forecast(self, before: str) -> Forecast:
        """Look ahead from the text before the cursor, whose finished words count as learnt."""
        typed = "".join(takewhile(is_letter, reversed(before)))[::-1].lstrip("'")
        finished, prefix = before[: len(before) - len(typed)], typed.lower()
        previous = [START, *words_in(SENTENCE_END.split(finished)[-1])][-1].lower()
        own = (self._history, lexicon_of_text(finished))
        sources = [(1.0, self._listed.words), (PAIR_WEIGHT, self._listed.after(previous))]
        for lexicon in own:
            sources.append(_trusted(lexicon.words, OWN_WORD_WEIGHT, OWN_WORDS_TO_TRUST))
            sources.append(_trusted(lexicon.after(previous), OWN_PAIR_WEIGHT, OWN_PAIRS_TO_TRUST))

        def chance(word: str) -> float:
            listed = sum(weight * counts.share(word) for weight, counts in sources)
            return listed if word.startswith(prefix) else SLIP * listed

        candidates = {
            word
            for start in (prefix, *self._slips(prefix))
            for _, counts in sources
            for word in counts.commonest(start, CANDIDATES)
            if not is_profane(word) or any(lexicon.words.share(word) for lexicon in own)
        }
        offered = heapq.nlargest(OFFERS, sorted(candidates), key=chance)
        following = {
            letter: sum(
                weight * counts.share_starting(prefix + letter) for weight, counts in sources
            )
            for letter in self.alphabet + "'"
        }
        following[" "] = chance(prefix)
        for word in offered:  # whoever wants an offered word will take it whole
            letter = word[len(prefix) :][:1] or " "
            if word.startswith(prefix) and letter in following:
                following[letter] = max(0.0, following[letter] - chance(word))
        total = sum(following.values()) + sum(map(chance, offered)) or 1
        spelt = {**self._listed.capitalised, **own[0].capitalised, **own[1].capitalised}
        return Forecast(
            prefix=typed,
            offers=tuple(spelt.get(word, word) for word in offered),
            shares=tuple(chance(word) / total for word in offered),
            following={letter: share / total for letter, share in following.items()},
        )

    def _slips(self, prefix: str) -> set[str]:
        """Return the beginnings that are one slip away from `prefix`."""
        if len(prefix) < LEAST_TO_CORRECT:
            return set()
        cuts = [(prefix[:i], prefix[i:]) for i in range(len(prefix))]
        letters = ["", "'", *self.alphabet]
        return {
            *(head + tail[1:2] + tail[0] + tail[2:] for head, tail in cuts),
            *(
                head + new + tail[skip:]
                for head, tail in cuts
                for new in letters
                for skip in (0, 1)
            ),
        }


def _trusted(counts: Counts, weight: float, enough: float) -> tuple[float, Counts]:
    return weight * counts.total / (counts.total + enough), counts
