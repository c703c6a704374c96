"""Completion, next word and correction, from a word list and from what this person has typed."""

import heapq
import re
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

# English words that are not offered until the person has typed them; any can be spelt out. Plain
# words for the body and its needs are not here: a person who cannot speak needs them most.
_ANYWHERE = (
    "fuck|shit(?!e?ake)|cocksuck|whore|bitch|goddam|dickhead|jackass|dumbass|blowjob|handjob"
)
_AT_THE_START = (
    "cunt|nigg(?:er|a[sz]?$)|fagg|slut|wank(?!el)|piss(?!arro)|porn|twat|bastard|bollock|bugger"
    "|damn|crap(?!e|pie$)|arsehole|asshole|dildo|cumshot|gangbang|milf(?!o)|hentai|shemale|jizz"
    "|wetback|raghead|towelhead|douchebag"
)
_WHOLE = (
    "ass|arse|arsed|cock|dick|prick|tit|titty|titties|puss(?:y|ies)|fag|dyke|coon|spic|chink|kike"
    "|gook|wop|dago|paki|jap|negro|trann(?:y|ies)|retard|retarded|cum|cumming|boob|boobies|horny"
    "|tosser|skank|shag|shagging|poof|homo|lesbo|honky|darkie|spaz"
)
_PROFANE = re.compile(f"{_ANYWHERE}|^(?:{_AT_THE_START})|^(?:{_WHOLE})(?:s|(?<=[so])es)?$")

OFFERS = 3
PAIR_WEIGHT = 1.5
"""Each weight is relative to that of the list's single words."""

OWN_WORD_WEIGHT, OWN_WORDS_TO_TRUST = 1.5, 200
OWN_PAIR_WEIGHT, OWN_PAIRS_TO_TRUST = 4.0, 6
SLIP = 0.003
"""How likely any one wrong, missing, extra or swapped letter is held to be."""

MIN_TO_CORRECT = 3
MAX_LETTERS, ALPHABET_WORDS = 200, 20_000
CANDIDATES = 10  # from each source, some of which may not be fit to offer


def is_profane(word: str) -> bool:
    return bool(_PROFANE.search(word))


@dataclass(frozen=True)
class Prediction:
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
        common = heapq.nlargest(MAX_LETTERS, letters, key=letters.__getitem__)
        self.alphabet = "".join(dict.fromkeys([*common, *string.ascii_lowercase]))

    def forecast(self, before: str) -> Prediction:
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
        return Prediction(
            prefix=typed,
            offers=tuple(spelt.get(word, word) for word in offered),
            shares=tuple(chance(word) / total for word in offered),
            following={letter: share / total for letter, share in following.items()},
        )

    def _slips(self, prefix: str) -> set[str]:
        """Return the beginnings that are one slip away from `prefix`."""
        if len(prefix) < MIN_TO_CORRECT:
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
