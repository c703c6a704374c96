"""An exhibit's ledger: its best scores, the day's counts, and which sessions are its own."""

from collections.abc import Iterable
from datetime import date, timedelta

import msgspec
from msgspec.structs import replace

from coopbci.game.ranking import Result, ranked
from coopbci.language import Coded, Text
from coopbci.messages import SessionId

LEDGER_FILE = "kiosk.json"
PLACES = 3
WEEK = timedelta(days=7)


class Entry(msgspec.Struct, frozen=True):
    """A team's result. `mode` is the result's own, in a form that can be translated."""

    day: date
    names: tuple[str, ...]
    mode: Coded
    result: Result


class Ledger(msgspec.Struct, frozen=True, kw_only=True):
    """The counts are of `day`. `best` has only the results that a table can still show."""

    day: date = date.min
    visitors: int = 0
    games: int = 0
    wins: int = 0
    best: tuple[Entry, ...] = ()
    sessions: tuple[SessionId, ...] = ()  # the oldest first

    def on(self, day: date) -> "Ledger":
        return self if day == self.day else Ledger(day=day, best=self.best, sessions=self.sessions)

    def with_result(self, names: Iterable[str], result: Result) -> "Ledger":
        entries = (*self.best, Entry(self.day, tuple(names), Text(result.mode).coded, result))
        days = {one.day for one in entries if one.day > self.day - WEEK}
        groups = [entries, *([one for one in entries if one.day == day] for day in days)]
        kept = {one.result.session for group in groups for one in leaders(group)}
        return replace(
            self,
            games=self.games + 1,
            wins=self.wins + (result.outcome == "finished"),
            best=tuple(one for one in entries if one.result.session in kept),
        )


def leaders(entries: Iterable[Entry]) -> list[Entry]:
    """Return the first few of each mode, the best first."""
    tables = ranked((one.result, one) for one in entries).values()
    return [entry for table in tables for _, entry in table[:PLACES]]
