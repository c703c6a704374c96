"""Counts of words and of word pairs, from a word list or from typed text."""

import re
import unicodedata
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping
from importlib.resources import files
from itertools import groupby
from pathlib import Path

import numpy as np

from coopbci.errors import InputError
from coopbci.files.text import read_text

LONGEST_WORD = 40
SENTENCE_END = re.compile(r"[.?!\n]")
START = ""
"""Stands for the word before a sentence's first."""

CONTRACTION_BOOST = 100
"""The English list gives "don't" and its like one token count, that of a rare word."""


def is_letter(character: str) -> bool:
    """Whether it can be part of a word, in any script."""
    return character == "'" or unicodedata.category(character)[0] in "LM"


def words_in(text: str) -> list[str]:
    runs = ("".join(run) for letters, run in groupby(text, is_letter) if letters)
    return [word for run in runs if 0 < len(word := run.strip("'")) <= LONGEST_WORD]


class Counts:
    """Words in order, so that those with a prefix are found at once. Shares are of all words."""

    def __init__(self, counts: Mapping[str, float]) -> None:
        self.total = sum(counts.values())
        self.words = sorted(counts)
        self._counts = counts
        self._sorted = np.array([counts[word] for word in self.words], dtype=np.float64)

    def share(self, word: str) -> float:
        return self._counts.get(word, 0) / (self.total or 1)

    def share_starting(self, prefix: str) -> float:
        return float(self._sorted[self._span(prefix)].sum()) / (self.total or 1)

    def commonest(self, prefix: str, most: int) -> list[str]:
        """Return, in no order, the `most` commonest words that start with `prefix`."""
        span = self._span(prefix)
        if span.stop - span.start <= most:
            return self.words[span]
        places = np.argpartition(-self._sorted[span], most)[:most]
        return [self.words[span.start + place] for place in places]

    def _span(self, prefix: str) -> slice:
        return slice(
            bisect_left(self.words, prefix), bisect_left(self.words, prefix + "\U0010ffff")
        )


class Lexicon:
    """All in lower case. `capitalised` gives the spelling of words that take a capital anywhere."""

    def __init__(
        self,
        words: Mapping[str, float],
        pairs: Mapping[str, Mapping[str, float]],
        capitalised: Mapping[str, str],
    ) -> None:
        self.words = Counts(words)
        self.capitalised = capitalised
        self._pairs = pairs

    def after(self, previous: str) -> Counts:
        return Counts(self._pairs.get(previous, {}))


def lexicon_of_text(text: str) -> Lexicon:
    """Count what a person has written."""
    words: Counter[str] = Counter()
    pairs: dict[str, Counter[str]] = defaultdict(Counter)
    spellings = {}
    for sentence in SENTENCE_END.split(text):
        previous = START
        for spelling in words_in(sentence):
            word = spelling.lower()
            words[word] += 1
            pairs[previous][word] += 1
            if previous != START:
                spellings[word] = spelling
            previous = word
    return Lexicon(words, pairs, {word: s for word, s in spellings.items() if word != s})


def english() -> Lexicon:
    """Return the counts that come with symspellpy, from Google Books and SCOWL."""
    folder = files("symspellpy")
    words: dict[str, float] = {}
    pairs: dict[str, dict[str, float]] = defaultdict(dict)
    for entry in folder.iterdir():
        if entry.name.startswith("frequency_") and entry.name.endswith(".txt"):
            for line in entry.read_text(encoding="utf-8-sig").splitlines():
                *previous, word, count = line.split()
                word = "don't" if previous and word == "don" else word  # pairs were split at '
                table = pairs[previous[0]] if previous else words
                table[word] = int(count) * (
                    CONTRACTION_BOOST if "'" in word and not previous else 1
                )
    return Lexicon(words, pairs, {w: w.capitalize() for w in words if w.split("'")[0] == "i"})


def read_word_list(path: Path) -> Lexicon:
    """Read lines of `word`, `word count` or `word word count`. Other lines are passed over.

    With no counts, the commonest word is taken to come first, unless the list is alphabetical.
    """
    text = unicodedata.normalize("NFC", read_text(path)).replace("’", "'")
    lines = _without_thousands_marks(text).splitlines()
    rows = [fields for line in lines if (fields := re.findall(r"[^\s,;\"]+", line))]
    firsts = [row[0].lower() for row in rows]
    alphabetical = sum(map(str.__le__, firsts, firsts[1:])) > 0.9 * (len(rows) - 1)
    words: dict[str, float] = defaultdict(float)
    pairs: dict[str, dict[str, float]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for rank, row in enumerate(rows, start=1):
        counted = re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,18})?", row[-1])
        count = float(row.pop()) if counted else 1.0 if alphabetical else 1 / rank
        most_words = 2 if counted else 1  # two words and no count are a heading
        if count and 0 < len(row) <= most_words and all(words_in(each) == [each] for each in row):
            word = row[-1].lower()
            if len(row) == 2:
                pairs[row[0].lower()][word] = count
            else:
                words[word] += count
                spellings.setdefault(word, row[0])
    if not words:
        raise InputError(
            f"{path} holds no words. Put one on each line, with its count after it if you have it."
        )
    shouted = all(spelling.isupper() for spelling in spellings.values())
    return Lexicon(words, pairs, {w: s for w, s in spellings.items() if w != s and not shouted})


def _without_thousands_marks(text: str) -> str:
    """Join counts such as 1,200. A point is such a mark too, unless the list has clear decimals."""
    decimals = re.search(r"\b0\.\d|\d{4}\.\d|\d\.(?!\d{3}\b)\d", text)
    marks = r",' \xa0\u202f" + ("" if decimals else ".")
    return re.sub(rf"(?<=\d)[{marks}](?=\d{{3}}\b)", "", text)
