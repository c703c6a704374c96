"""The matches of a study, in their order, and what the stored sessions say is left of them."""

import contextlib
import random
from collections import Counter
from itertools import combinations, cycle, islice
from pathlib import Path
from typing import NamedTuple

from coopbci.errors import InputError
from coopbci.settings.session import StudySettings
from coopbci.store.sessions import find_sessions, load_manifest, load_result

REHEARSAL = "rehearsal"
"""The name of a match that `simulate` played, which leaves the real one still to play."""


class ScheduledMatch(NamedTuple):
    """One trial of a pair, whose `names` are in the order of the roles.

    Those swap with each `number`, counted from 1 in each `condition`. One of them may play `alone`.
    """

    names: tuple[str, str]
    number: int
    condition: str = ""
    alone: str = ""

    @property
    def players(self) -> tuple[str, ...]:
        return (self.alone,) if self.alone else self.names


def balanced_orders(count: int) -> list[list[int]]:
    """Return Williams's (1949) square: each is as often in each place, and after each other."""
    first = [(step + 1) // 2 if step % 2 else -step // 2 for step in range(count)]
    orders = [[(index + shift) % count for index in first] for shift in range(count)]
    return orders + [order[::-1] for order in orders] if count % 2 else orders


def schedule(study: StudySettings) -> list[ScheduledMatch]:
    """Return the matches pair by pair. The seed deals the orders of the conditions to the pairs."""
    conditions = [(one.name, one.solo) for one in study.conditions] or [("", False)]
    pairs, rng = list(combinations(study.people, 2)), random.Random(study.seed)
    rng.shuffle(conditions)
    orders = list(islice(cycle(balanced_orders(len(conditions))), len(pairs)))
    rng.shuffle(orders)
    return [
        ScheduledMatch(pair if number % 2 else (pair[1], pair[0]), number, name, alone)
        for pair, order in zip(pairs, orders, strict=True)
        for name, solo in (conditions[index] for index in order)
        for number in range(1, study.trials + 1)
        for alone in (pair if solo else [""])
    ]


def trials_left(study: StudySettings, root: Path) -> list[ScheduledMatch]:
    """A match that was aborted or cut off is played again."""
    played, left = _played(study.name, root), []
    for trial in schedule(study):
        played[key := (frozenset(trial.players), trial.condition)] -= 1
        if played[key] < 0:
            left.append(trial)
    return left


def trial_count(study: StudySettings) -> int:
    each_trial = sum(2 if condition.solo else 1 for condition in study.conditions) or 1
    return len(study.people) * (len(study.people) - 1) // 2 * study.trials * each_trial


def _played(study: str, root: Path) -> Counter[tuple[frozenset[str], str]]:
    matches = {}  # by id, so that a copied folder counts once
    for folder in find_sessions([root]):
        with contextlib.suppress(InputError):
            manifest = load_manifest(folder)
            if (setup := manifest.setup) and setup.study == study and setup.match != REHEARSAL:
                result = load_result(folder)
                if result and result.outcome != "aborted":
                    names = frozenset(player.name for player in result.players)
                    matches[manifest.id] = names, setup.condition
    return Counter(matches.values())
