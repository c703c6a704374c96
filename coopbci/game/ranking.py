"""Which results compare, and in which order. The day's best and the class table both use it."""

from collections.abc import Iterable
from typing import TypeVar

import msgspec

from coopbci.eeg import Control
from coopbci.language import N_, Text, combined
from coopbci.messages import Outcome, PlayerKind, Scene, Snapshot
from coopbci.settings.game import Course

NAMED_KINDS: dict[PlayerKind, str] = {
    "simulated": N_("simulated players"),
    "key": N_("keyboard player"),
}
NAMED_CONTROLS: dict[Control, str] = {
    "jaw": N_("jaw control (not brain)"),
    "blink": N_("blink control (not brain)"),
}


class Mode(msgspec.Struct, frozen=True, kw_only=True):
    """All that makes a result comparable: the game's own conditions, and who played and how."""

    rules: tuple[str, ...]
    revision: int
    computer_partner: bool
    kinds: frozenset[PlayerKind]
    controls: frozenset[Control]

    @property
    def text(self) -> Text:
        """Its English is the mode's name in records, and never changes."""
        revision = N_("revision {number}").format(number=self.revision) if self.revision > 1 else ""
        parts = [*self.rules, revision, N_("computer partner") if self.computer_partner else ""]
        parts += [words for kind, words in NAMED_KINDS.items() if kind in self.kinds]
        parts += [words for control, words in NAMED_CONTROLS.items() if control in self.controls]
        return combined(parts, ", ")


class Result(msgspec.Struct, frozen=True, kw_only=True):
    """How the match of one session ended. `score` is None in a game that is ranked by time."""

    session: str
    mode: str
    course: Course
    outcome: Outcome
    score: float | None
    seconds: float
    bumps: int

    @property
    def rank(self) -> tuple[float, bool, float, int]:
        """A key that sorts the best first. Leaving the trail sooner is not a better time."""
        timed = self.score is not None or self.outcome == "finished"
        return -(self.score or 0), not timed, self.seconds if timed else 0, self.bumps


def result_of(scene: Scene, snapshot: Snapshot) -> Result | None:
    """Return the result that a display shows, if it shows one."""
    return snapshot.outcome and Result(
        session=snapshot.session,
        mode=scene.mode,
        course=scene.course,
        outcome=snapshot.outcome,
        score=snapshot.score if scene.playfield.stars else None,
        seconds=snapshot.seconds,
        bumps=snapshot.bumps,
    )


T = TypeVar("T")


def ranked(entries: Iterable[tuple[Result, T]]) -> dict[tuple[str, Course], list[tuple[Result, T]]]:
    """Return a table for each mode and course, the best first. An aborted match is in none."""
    tables: dict[tuple[str, Course], list[tuple[Result, T]]] = {}
    for result, entrant in entries:
        if result.outcome != "aborted":
            tables.setdefault((result.mode, result.course), []).append((result, entrant))
    return {like: sorted(table, key=lambda one: one[0].rank) for like, table in tables.items()}
