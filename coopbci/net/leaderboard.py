"""The day's fastest matches. Results are only ever ranked within one mode on one course."""

from datetime import date

from coopbci.files.sessions import Manifest
from coopbci.game.events import Ended
from coopbci.messages import Leader
from coopbci.settings.game import Course

PLACES = 8


class Leaderboard:
    def __init__(self) -> None:
        self._tables: dict[tuple[date, Course, str], tuple[Leader, ...]] = {}

    def add(self, manifest: Manifest, result: Ended) -> None:
        if result.outcome != "finished" or manifest.setup is None:
            return
        key = (manifest.created.date(), manifest.setup.course, result.mode)
        names = tuple(player.name for player in result.players)
        entry = Leader(session=manifest.id, names=names, seconds=result.seconds, bumps=result.bumps)
        ranked = sorted((*self._tables.get(key, ()), entry), key=lambda e: (e.seconds, e.bumps))
        self._tables[key] = tuple(ranked[:PLACES])

    def today(self, course: Course, mode: str) -> tuple[Leader, ...]:
        return self._tables.get((date.today(), course, mode), ())
