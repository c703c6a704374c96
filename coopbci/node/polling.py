"""Waiting on many headsets at once, and waking no more often than decisions need."""

import math
import selectors
import time
from collections.abc import Mapping
from typing import Generic, TypeVar

from coopbci.itr import GRID_SECONDS

T = TypeVar("T")

POLL_SECONDS = 0.005  # for sources that have no socket to wait on
EARLY_SECONDS = 0.005  # by which a doze ends before the next decision can be due
SLACK_SECONDS = 0.012  # by which it may end sooner still, if that saves waking for it
CLOCK_ERROR = 0.02  # a headset may be this much slower than its stated rate
REAL_TIME = 0.6  # decisions that come in less than this share of their signal's time are sped up


class DecisionForecast:
    """When a decoder's next decision is due at the earliest. Bursts come late, but never early."""

    def __init__(self) -> None:
        self._decided = math.inf  # the signal's time of the last decision
        self._at = self._origin = math.inf  # when that was, and when the signal's time was 0

    def seconds_to_next(self, now: float, decided: float, heard: float) -> float:
        """Take a decision made `now`, at `decided` of the `heard` seconds of signal."""
        hop, elapsed = decided - self._decided, now - self._at
        steady = 0 < hop <= GRID_SECONDS and elapsed > REAL_TIME * hop
        self._origin = min(now - heard, self._origin + CLOCK_ERROR * hop if steady else math.inf)
        self._decided, self._at = decided, now
        return self._origin + decided + hop - now if steady else 0.0


class SourcePoller(Generic[T]):
    """Says whose source to read. Each item comes with its socket, or None; some may share one.

    Waking costs more than reading, and the bursts just after a decision cannot complete the next.
    So a socket is left to fill until that is nearly due.
    """

    def __init__(self, sockets: Mapping[T, int | None]) -> None:
        self._sockets = sockets
        self._polled = [item for item, socket in sockets.items() if socket is None]
        self._sharing: dict[int, list[T]] = {}
        for item, socket in sockets.items():
            if socket is not None:
                self._sharing.setdefault(socket, []).append(item)
        self._selector = selectors.DefaultSelector()
        for socket in self._sharing:
            self._selector.register(socket, selectors.EVENT_READ)
        self._skipped: dict[int, float] = {}  # until when

    def wait(self, longest_seconds: float) -> list[T]:
        now = time.monotonic()
        for socket in [one for one, until in self._skipped.items() if until <= now + SLACK_SECONDS]:
            del self._skipped[socket]
            self._selector.register(socket, selectors.EVENT_READ)
        longest_seconds = min(longest_seconds, min(self._skipped.values(), default=math.inf) - now)
        timeout = min(longest_seconds, POLL_SECONDS) if self._polled else longest_seconds
        if len(self._skipped) == len(self._sharing):  # Windows cannot select among no sockets
            time.sleep(timeout)
            return self._polled
        ready = self._selector.select(timeout)
        return [item for key, _ in ready for item in self._sharing[key.fd]] + self._polled

    def skip_for(self, item: T, seconds: float) -> None:
        """Note that `item` can have no decision for this long."""
        socket = self._sockets[item]
        if socket is not None and len(self._sharing[socket]) == 1 and seconds > EARLY_SECONDS:
            if socket not in self._skipped:
                self._selector.unregister(socket)
            self._skipped[socket] = time.monotonic() + seconds - EARLY_SECONDS

    def close(self) -> None:
        self._selector.close()
