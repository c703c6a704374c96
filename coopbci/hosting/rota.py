"""Whose turn it is in a class, and how each group has done."""

from collections.abc import Collection, Sequence

from msgspec.structs import replace

from coopbci.game.ranking import Result, ranked
from coopbci.store.classes import Pupil, SchoolClass, Turn


def groups(school_class: SchoolClass, size: int) -> list[tuple[Pupil, ...]]:
    """Return the groups that are still to play, in their order.

    One that would be too small is filled up with those who have played least. Partners change from
    turn to turn where they can.
    """
    present = {pupil.id: pupil for pupil in school_class.pupils if not pupil.away}
    played = [turn.group for turn in school_class.turns]
    while any(sum(id in group for group in played) < school_class.wanted for id in present):
        played.append(_next_group([*present], played, max(size, 1)))
    return [tuple(present[id] for id in group) for group in played[len(school_class.turns) :]]


def _next_group(
    present: Sequence[str], played: Sequence[tuple[str, ...]], size: int
) -> tuple[str, ...]:
    group: list[str] = []

    def turns_and_repeats(id: str) -> tuple[int, int]:
        theirs = [past for past in played if id in past]
        return len(theirs), sum(partner in past for past in theirs for partner in group)

    while len(group) < min(size, len(present)):
        group.append(min((id for id in present if id not in group), key=turns_and_repeats))
    return tuple(group)


def with_pupils(school_class: SchoolClass, ids: Collection[str], **changes: object) -> SchoolClass:
    pupils = (replace(one, **changes) if one.id in ids else one for one in school_class.pupils)
    return replace(school_class, pupils=tuple(pupils))


def postponed(school_class: SchoolClass, ids: Collection[str]) -> SchoolClass:
    """Let the others go first."""
    return replace(
        school_class, pupils=tuple(sorted(school_class.pupils, key=lambda p: p.id in ids))
    )


def with_result(
    school_class: SchoolClass, group: tuple[str, ...], result: Result, *, rematch: bool
) -> SchoolClass:
    """Count a match that was played to its end. The same people's rematches are one turn."""
    turns = school_class.turns
    if rematch and turns and set(turns[-1].group) == set(group):
        return replace(school_class, turns=(*turns[:-1], Turn(group, (*turns[-1].results, result))))
    return replace(school_class, turns=(*turns, Turn(group, (result,))))


def tables(school_class: SchoolClass) -> list[list[tuple[Result, tuple[str, ...]]]]:
    """Return a table for each mode, with each turn's best match in it and the ids of its group."""
    turns = school_class.turns
    entries = ((result, number) for number, turn in enumerate(turns) for result in turn.results)
    found = []
    for table in ranked(entries).values():
        best: dict[int, Result] = {}
        for result, number in table:
            best.setdefault(number, result)
        found.append([(result, turns[number].group) for number, result in best.items()])
    return found
