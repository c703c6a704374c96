"""An exhibit's headbands, which stay open from one visitor to the next."""

import time
from collections.abc import Iterator, Sequence
from itertools import count

from coopbci.dsp.wearing import DOUBT_SECONDS, WearMonitor
from coopbci.eeg import Recording
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.headsets.simulated.visitors import Crowd
from coopbci.headsets.source import Source
from coopbci.headsets.urls import open_source
from coopbci.node.orders import HeadbandState


class Headband:
    """A source, and the number of its present `wearing`, which is 0 while nobody has it on."""

    def __init__(self, source: Source, numbers: Iterator[int]) -> None:
        self.source, self.wearing, self._numbers = source, 0, numbers
        self._monitor: WearMonitor | None = None
        self._shape: tuple[float, tuple[str, ...]] = (0, ())
        self._heard = time.monotonic()

    def hear(self, chunk: Recording, *, by_jaw: bool = False) -> None:
        """Take what has been read from the source."""
        if not self._monitor or self._shape != (chunk.rate, chunk.channels):
            self._monitor = WearMonitor(chunk.rate, len(chunk.channels))
            self._shape, self.wearing = (chunk.rate, chunk.channels), 0
        self._heard, removals = time.monotonic(), self._monitor.removals
        self._monitor.push(chunk.samples, by_jaw=by_jaw)
        if self._monitor.removals != removals:
            self.wearing = 0
        if self._monitor.worn and not self.wearing:
            self.wearing = next(self._numbers)

    def listen(self) -> None:
        """Read the source, while no player does."""
        if isinstance(self.source, SimulatedSource):
            self.source.calibrate_for(None)
            self.source.follow(None)
        if chunk := self.source.read():
            self.hear(chunk)

    def state(self) -> HeadbandState:
        """Call it often. Once a silence has ended the visit, another sender may take over."""
        status = self.source.status()
        if not status.live and time.monotonic() - self._heard > DOUBT_SECONDS:
            self._monitor, self.wearing = None, 0
            self.source.accept_newcomer()
        contact = self._monitor.contact if self._monitor and status.live else ()
        return HeadbandState(
            wearing=self.wearing,
            live=status.live,
            contact=dict(zip(self._shape[1], contact, strict=False)),
            battery=status.battery,
            advice=status.advice,
        )


def open_headbands(urls: Sequence[str]) -> list[Headband]:
    sources = [open_source(url) for url in urls]
    numbers = count(time.time_ns())  # which no earlier node has used
    Crowd([source for source in sources if isinstance(source, SimulatedSource)])
    return [Headband(source, numbers) for source in sources]
