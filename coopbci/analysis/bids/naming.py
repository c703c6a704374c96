"""What people and channels are called in a data set that must hold no names."""

import re
from collections import Counter
from collections.abc import Sequence

from coopbci.analysis.export import random_codes
from coopbci.files.formats.labels import ColumnKind, kind_of, tidy
from coopbci.text import plain_text

Matches = Sequence[Sequence[str]]
"""The names of the players of each match."""

_CAP_LABEL = re.compile(r"[A-H]\d{1,3}")  # as on the caps of BioSemi and EGI
_UNNAMED = re.compile(r"\w+ \d+")  # "Player 1", in any language


def subject_labels(matches: Matches) -> dict[str, str]:
    """Number people at random. Names that look alike are one person's, unless they have met."""
    met = {
        spelling
        for names in matches
        for spelling, count in Counter(map(plain_text, names)).items()
        if count > 1
    }
    people = {
        name: name if plain_text(name) in met else plain_text(name)
        for names in matches
        for name in names
    }
    codes = random_codes(set(people.values()), "sub-")
    return {
        name: code for person, code in codes.items() for name in people if people[name] == person
    }


def who_may_be_several(matches: Matches) -> list[str]:
    """Return the names that players get who give none, where they are in more than one match."""
    counts = Counter(name for names in matches for name in names)
    return sorted(name for name, count in counts.items() if count > 1 and _UNNAMED.fullmatch(name))


def channel_labels(channels: Sequence[str]) -> tuple[str, ...]:
    """Keep the places on the head, and number the rest: a sender can call a channel anything."""
    labels: list[str] = []
    for number, channel in enumerate(channels, 1):
        label = tidy(channel)
        is_place = kind_of(label) is ColumnKind.ELECTRODE or _CAP_LABEL.fullmatch(label)
        labels.append(label if is_place and label not in labels else f"EEG{number}")
    return tuple(labels)
