"""Whose turn it is in a class, and how each group has done."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from coopbci.messages import Outcome


class Result(NamedTuple):
    """How a match ended. `score` is None in a game that is ranked by time."""

    names: tuple[str, ...]
    outcome: Outcome
    score: float | None
    seconds: float

    @property
    def rank(self) -> tuple[float, bool, float]:
        """A key that sorts the best first."""
        finished = self.outcome == "finished"
        return -(self.score or 0), not finished, self.seconds if finished else 0


class Rota:
    """Gives each of `names` as many turns as are `wanted`.

    A group that would be too small is filled up with those who played longest ago. Partners change
    from turn to turn where they can.
    """

    def __init__(self, names: Sequence[str], wanted: int = 1) -> None:
        self.names, self.wanted = list(names), wanted
        self.turns: list[Result] = []  # the best match of each
        self.away: set[str] = set()
        self._called_anew = True

    def groups(self, size: int) -> list[tuple[str, ...]]:
        """Return the groups that are still to play, in their order."""
        present = [name for name in self.names if name not in self.away]
        played, planned = [turn.names for turn in self.turns], 0
        while any(sum(name in group for group in played) < self.wanted for name in present):
            played.append(_next_group(present, played, size))
            planned += 1
        return played[len(played) - planned :]

    def postpone(self, group: Iterable[str]) -> None:
        """Let the others go first."""
        later = set(group)
        self.names.sort(key=later.__contains__)

    def call(self) -> None:
        """Begin a turn. The same people's rematches count as one turn."""
        self._called_anew = True

    def add(self, result: Result) -> None:
        """Count a match, if all its players are of the class and it was played to its end."""
        names = set(result.names)
        if result.outcome == "aborted" or not names or not names <= set(self.names):
            return
        if self._called_anew or names != set(self.turns[-1].names):
            self.turns.append(result)
        else:
            self.turns[-1] = min(self.turns[-1], result, key=attrgetter("rank"))
        self._called_anew = False

    def rename(self, names: dict[str, str]) -> None:
        self.names = list(dict.fromkeys(names.get(name, name) for name in self.names))
        self.turns = [
            turn._replace(names=tuple(names.get(name, name) for name in turn.names))
            for turn in self.turns
        ]

    def table(self) -> list[Result]:
        return sorted(self.turns, key=attrgetter("rank"))


def _next_group(
    present: Sequence[str], played: Sequence[tuple[str, ...]], size: int
) -> tuple[str, ...]:
    group: list[str] = []

    def claim(name: str) -> tuple[int, int]:
        theirs = [past for past in played if name in past]
        return len(theirs), sum(partner in past for past in theirs for partner in group)

    while len(group) < min(size, len(present)):
        group.append(min((name for name in present if name not in group), key=claim))
    return tuple(group)
