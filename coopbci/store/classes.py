"""The class that is being hosted, kept so that it outlasts the program."""

from pathlib import Path

import msgspec

from coopbci.game.ranking import Result
from coopbci.messages import GameChoice
from coopbci.store.documents import load_document

CLASS_FILE = "class.json"


class Pupil(msgspec.Struct, frozen=True):
    id: str
    name: str
    away: bool = False


class Turn(msgspec.Struct, frozen=True):
    """The ids of one group, and their matches from being called until the next group was."""

    group: tuple[str, ...]
    results: tuple[Result, ...]


class SchoolClass(msgspec.Struct, frozen=True, kw_only=True):
    """The pupils in the rota's order, each of whom is to have `wanted` turns.

    `game` and `raw_eeg` are what was chosen and agreed to for them.
    """

    pupils: tuple[Pupil, ...]
    wanted: int = 1
    turns: tuple[Turn, ...] = ()
    game: GameChoice = GameChoice("gates")
    raw_eeg: bool = True


def load_class(path: Path) -> SchoolClass:
    loaded: SchoolClass = load_document(path, SchoolClass, "class")
    return loaded
