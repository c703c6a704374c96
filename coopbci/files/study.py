"""What is left of a round robin. The stored sessions are its only memory."""

import contextlib
from collections import Counter
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from coopbci.errors import InputError
from coopbci.files.sessions import find_sessions, load_manifest, load_session
from coopbci.settings.session import StudySettings


class Trial(NamedTuple):
    """`names` are in the order of the roles, which swap with each `number`, counted from 1."""

    names: tuple[str, str]
    number: int


def trials_left(study: StudySettings, root: Path) -> list[Trial]:
    """Return them pair by pair. A match that was aborted or cut off is played again."""
    played = _played(study.name, root)
    return [
        Trial((first, second) if number % 2 else (second, first), number)
        for first, second in combinations(study.people, 2)
        for number in range(played[frozenset((first, second))] + 1, study.trials + 1)
    ]


def trial_count(study: StudySettings) -> int:
    return len(study.people) * (len(study.people) - 1) // 2 * study.trials


def _played(study: str, root: Path) -> Counter[frozenset[str]]:
    pairs: dict[str, frozenset[str]] = {}  # by id, so that a copied folder counts once
    for folder in find_sessions([root]):
        with contextlib.suppress(InputError):
            manifest = load_manifest(folder)
            if manifest.setup and manifest.setup.study == study:
                result = load_session(folder).result
                if result and result.outcome != "aborted":
                    pairs[manifest.id] = frozenset(player.name for player in result.players)
    return Counter(pairs.values())
