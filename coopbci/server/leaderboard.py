"""The day's best matches, under the names that their records have now."""

import contextlib
from datetime import date
from itertools import islice

from coopbci.errors import InputError
from coopbci.game.events import Ended
from coopbci.game.ranking import Result, ranked
from coopbci.messages import Leader
from coopbci.settings.game import Course
from coopbci.store.documents import edition
from coopbci.store.sessions import EVENTS, Manifest, Store, load_result

PLACES = 8


class Leaderboard:
    """Ranks the results that it is given. A match whose record is erased leaves it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._results: list[tuple[Result, date]] = []
        self._tables: dict[tuple[str, Course], list[tuple[Result, date]]] = {}
        self._names: dict[str, tuple[object, tuple[str, ...]]] = {}  # and the edition of their log

    def add(self, manifest: Manifest, ended: Ended) -> None:
        if self._results and max(day for _, day in self._results) < manifest.created.date():
            self._results, self._names = [], {}  # or a server that runs for months would grow
        names = tuple(player.name for player in ended.players)
        self._names[manifest.id] = edition(self._store.folder(manifest.id) / EVENTS), names
        if manifest.setup and (ended.outcome == "finished" or ended.score is not None):
            result = Result(
                session=manifest.id,
                mode=ended.mode,
                course=manifest.setup.course,
                outcome=ended.outcome,
                score=ended.score,
                seconds=ended.seconds,
                bumps=ended.bumps,
            )
            self._results.append((result, manifest.created.date()))
        self._tables = {}

    def today(self, course: Course, mode: str) -> tuple[Leader, ...]:
        self._tables = self._tables or ranked(self._results)
        leaders = (
            Leader(
                session=one.session,
                names=names,
                seconds=one.seconds,
                bumps=one.bumps,
                score=one.score,
            )
            for one, day in self._tables.get((mode, course), ())
            if day == date.today() and (names := self.names(one.session))
        )
        return tuple(islice(leaders, PLACES))

    def names(self, session: str) -> tuple[str, ...] | None:
        """Return who played a match that was added, or None if its record has been erased."""
        folder = self._store.folder(session)
        known, names = self._names.get(session, ((), ()))
        if (latest := edition(folder / EVENTS)) == known:
            return names
        if latest is None:
            return None
        with contextlib.suppress(InputError):
            if ended := load_result(folder):
                names = tuple(player.name for player in ended.players)
        self._names[session] = latest, names
        return names
