"""A session while it is being played."""

from collections.abc import Sequence
from typing import Self

from coopbci.game import events as ev
from coopbci.game.match import play_again
from coopbci.game.team import FRESH_SECONDS
from coopbci.store.sessions import Manifest, Session, SessionWriter, Setup, Store

STRIDE_SECONDS = 0.25


class LiveSession:
    """One session on the server: a match, its clock and its record.

    The record begins with the first input, so an empty lobby leaves nothing on the disk.
    """

    def __init__(
        self,
        manifest: Manifest,
        setup: Setup,
        store: Store,
        now: float,
        log: Sequence[ev.Logged] = (),
    ) -> None:
        self.manifest = manifest
        self.match = setup.new_match(log)
        self._speed, self._store = setup.speed, store
        self.opened = self._origin = self._now = now
        self._votes: dict[str, tuple[ev.DecisionEvent, float]] = {}  # the last, and when it came
        self._writer: SessionWriter | None = None

    @classmethod
    def resumed(cls, session: Session, setup: Setup, store: Store, now: float) -> Self:
        """Return a session that was cut off, as its log leaves it, paused for the host."""
        live = cls(session.manifest, setup, store, now, session.events)
        match = live.match
        for _ in play_again(match, session.events):
            pass
        live._origin = now - match.t / setup.speed
        live._writer = SessionWriter(session.folder, session.manifest, resume=True)
        if match.result:  # the last line was all that the crash took
            live._log([match.result])
        live.apply(ev.Commanded(t=match.t, action="pause"))
        return live

    @property
    def trouble(self) -> str:
        return self._writer.trouble if self._writer else ""

    def advance(self, now: float, signals_until: float | None = None) -> None:
        """Play on. A hurried match stays within a stride of its simulated players' signals."""
        t = (now - self._origin) * self._speed
        if self._speed > 1:
            # A busy machine is not a missing player. Sped-up time waits for the next decision,
            # for as long in real time as a match at real speed would.
            due = [
                vote.t + FRESH_SECONDS
                for vote, at in self._votes.values()
                if now - at < FRESH_SECONDS
            ]
            due += [] if signals_until is None else [signals_until + STRIDE_SECONDS]
            if due and min(due) < t:
                t = max(min(due), self.match.t)
                self._origin = now - t / self._speed
        self._now = now
        self._log(self.match.advance(t))

    def apply(self, event: ev.Input) -> None:
        over = self.match.result is not None
        if self._writer is None and isinstance(event, ev.Joined):
            self._writer = SessionWriter(self._store.folder(self.manifest.id), self.manifest)
        if isinstance(event, ev.DecisionEvent):
            self._votes[event.player] = event, self._now
        happened = self.match.apply(event)
        if not over:
            self._log([event, *happened])

    def _log(self, events: Sequence[ev.Logged]) -> None:
        if self._writer and events:
            self._writer.write(*events)
            if self.match.result:
                self._writer.close()
