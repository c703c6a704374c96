"""`sim://`: a simulated person as a live source."""

import time
from typing import Annotated

import msgspec

from coopbci.eeg import Recording
from coopbci.headsets.head import Head, MakeHead
from coopbci.headsets.options import options_of
from coopbci.headsets.source import Source, Status

BURST = 12  # a Muse delivers this many samples at a time
LONGEST_BACKLOG_SECONDS = 2.0


class Options(msgspec.Struct, forbid_unknown_fields=True):
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0
    skill: Annotated[float, msgspec.Meta(ge=0, le=1)] = 1.0
    speed: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0


class SimulatedSource(Source):
    """Paces a head by the clock, at `speed` times real time. It waits for a reader that stalls."""

    simulated = True

    def __init__(self, head: Head, speed: float = 1.0) -> None:
        self.head = head
        self._rate = head.rate * speed
        self._sent_until = time.monotonic()

    def read(self) -> Recording | None:
        now = time.monotonic()
        longest = max(LONGEST_BACKLOG_SECONDS * self.head.rate, BURST) / self._rate
        self._sent_until = max(self._sent_until, now - longest)
        count = int((now - self._sent_until) * self._rate) // BURST * BURST
        if not count:
            return None
        self._sent_until += count / self._rate
        return Recording(self.head.emit(count), self.head.rate, self.head.channels)

    def status(self) -> Status:
        return Status(live=True, app="simulation")

    def cue(self, label: str) -> None:
        self.head.cue(label)


def open_simulated(url: str, person: MakeHead) -> SimulatedSource:
    """Open `sim://?seed=0&skill=1&speed=1`."""
    options = options_of(url, Options)
    source = SimulatedSource(person(options.seed, options.skill), options.speed)
    source.url = url
    return source
