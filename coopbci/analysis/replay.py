"""Show a stored match at any moment of it."""

import math

from coopbci.analysis.stored_match import StoredMatch
from coopbci.errors import InputError
from coopbci.game import events as ev
from coopbci.game.views import scene_of, snapshot_of
from coopbci.messages import DEFAULT_MATCH, Scene, Snapshot
from coopbci.store.sessions import Session


class Playback:
    """A match at any time `t` from `start`, when it left the lobby, to `end`, its last line."""

    def __init__(self, session: Session) -> None:
        self.stored, self._id, self._log = StoredMatch(session), session.manifest.id, session.events
        moves = [
            event.t for event in self._log if isinstance(event, ev.PhaseChanged | ev.HalfSecond)
        ]
        if not moves:
            raise InputError(f"The match in {session.folder} never began. Choose another session.")
        self.start, self.end = moves[0], max(moves[-1], self._log[-1].t)
        self.t = math.inf  # so that the first seek is one backwards
        self._next = 0

    def seek(self, t: float) -> list[Scene | Snapshot]:
        """Go to `t`, and return what a display has to be sent."""
        t = min(max(t, self.start), self.end)
        if backwards := t < self.t:
            self.stored.rewind()
            self._next = 0
        match = self.stored.match
        points, playfield = len(match.ball.path), match.rules.playfield
        while self._next < len(self._log) and (event := self._log[self._next]).t <= t:
            self.stored.take(event)
            self._next += 1
        match.advance(t)
        self.t, snapshot = t, snapshot_of(match, DEFAULT_MATCH, self._id, {})
        jumped = backwards or len(match.ball.path) > points + 1  # snapshots would cut corners
        if jumped or match.rules.playfield is not playfield:
            return [scene_of(match, DEFAULT_MATCH, self._id), snapshot]
        return [snapshot]
