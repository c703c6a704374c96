"""Put what the screen showed on the EEG's own sample clock. Times are the caller's, in seconds."""

from collections import deque
from dataclasses import replace
from itertools import pairwise
from statistics import median

from coopbci.eeg import Marker, Recording

SLOTS = 60
"""The pace of the samples is judged over this many seconds, and their delay over the last few."""

RECENT_SLOTS = 3
LEAST_SLOTS = 8
MOST_DRIFT = 0.03


class SampleClock:
    """Says which row was being sampled at a given time.

    Samples come in bursts, each late by a varying amount but never early. So the least delayed
    arrival of each second is kept, and the clock runs through the earliest of the last few. Their
    median slope is the headset's true rate, which a loss that nobody reported does not bend.
    """

    def __init__(self, rate: float) -> None:
        self.rows = 0
        self._nominal = self._period = 1 / rate
        self._best: deque[tuple[float, int]] = deque(maxlen=SLOTS)
        self._slot_ends = 0.0

    def arrived(self, count: int, now: float) -> None:
        self.rows += count
        if self._best and now < self._slot_ends:
            self._best[-1] = min(self._best[-1], (now, self.rows), key=self._origin)
            return
        if len(self._best) >= LEAST_SLOTS:
            period = median((t1 - t0) / (n1 - n0) for (t0, n0), (t1, n1) in pairwise(self._best))
            if abs(period / self._nominal - 1) < MOST_DRIFT:
                self._period = period
        self._best.append((now, self.rows))
        self._slot_ends = now + 1

    def restart(self) -> None:
        """Forget the delay, after a gap of unknown length."""
        self._best.clear()

    def row_at(self, time: float) -> int:
        origin = min(map(self._origin, list(self._best)[-RECENT_SLOTS:]))
        return round((time - origin) / self._period)

    def _origin(self, arrival: tuple[float, int]) -> float:
        return arrival[0] - arrival[1] * self._period


class Aligner:
    """Holds each stamped label until the EEG of that moment arrives, and marks it there."""

    def __init__(self) -> None:
        self._clock: SampleClock | None = None
        self._waiting: deque[tuple[float, str]] = deque()

    def stamp(self, label: str, time: float) -> None:
        self._waiting.append((time, label))

    def mark(self, chunk: Recording, now: float) -> Recording:
        """Return `chunk`, which arrived at `now`, with the markers that fall in it."""
        if not len(chunk.samples):
            return chunk
        clock = self._clock = self._clock or SampleClock(chunk.rate)
        first = clock.rows
        if chunk.gaps:
            clock.restart()
        clock.arrived(len(chunk.samples), now)
        markers = []
        while self._waiting and (row := clock.row_at(self._waiting[0][0])) < clock.rows:
            # What was shown during a gap lands on its edge, where no epoch is taken.
            earliest = max((gap.sample for gap in chunk.gaps), default=0)
            markers.append(Marker(max(earliest, row - first), self._waiting.popleft()[1]))
        return replace(chunk, markers=tuple(markers))
