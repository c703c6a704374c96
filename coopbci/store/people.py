"""Which players of different sessions are one person, and how to tell namesakes apart."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import chain, count
from typing import NamedTuple

from coopbci.language import Text, available, in_language
from coopbci.settings.session import UNNAMED_WEARER
from coopbci.text import plain_text


class Identity(NamedTuple):
    """What all of one person's appearances have in common, and nobody else's."""

    id: str = ""
    name: str = ""
    session: str = ""


class Appearance(NamedTuple):
    """One player in one session, under the name that they had there."""

    session: str
    name: str


def identity_of(id: str, name: str, session: str) -> Identity:
    """A person is their id, or else their name. One who gave neither is new in each session."""
    if id:
        return Identity(id=id)
    return Identity(name=plain_text(name), session=session if _is_placeholder(name) else "")


def _is_placeholder(name: str) -> bool:
    numbered = [Text("Player {number}", number=n) for n in re.findall(r"\d+", name)[:1]]
    given = (in_language(text, code) for text in numbered for code in available())
    return plain_text(name) in map(plain_text, chain([UNNAMED_WEARER], numbered, given))


def identify(ids: Mapping[Appearance, str]) -> dict[Appearance, Identity]:
    """Return who each player is. Two who have met are two people, however alike their names."""
    people = {one: identity_of(id, one.name, one.session) for one, id in ids.items()}
    together = Counter((one.session, person) for one, person in people.items())
    met = {person for (_, person), players in together.items() if players > 1}
    return {
        one: person._replace(name=one.name) if person in met else person
        for one, person in people.items()
    }


def distinct_names(people: Mapping[Appearance, Identity]) -> dict[Identity, str]:
    """Return each person's latest name. Namesakes are numbered as they first appear."""
    names = {person: one.name for one, person in people.items()}
    taken = Counter(map(plain_text, names.values()))
    for person, name in names.items():
        if taken[plain_text(name)] > 1:
            numbered = (f"{name} ({number})" for number in count(1))
            names[person] = next(one for one in numbered if plain_text(one) not in taken)
            taken[plain_text(names[person])] = 1
    return names
