"""Who is sending EEG, for people who do not yet know what to type."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from coopbci.decoding.contact import ContactMonitor
from coopbci.eeg import Contact
from coopbci.errors import InputError
from coopbci.headsets.finders import Finder, finder_for
from coopbci.headsets.osc.source import USUAL_PORT
from coopbci.headsets.source import Source, Status
from coopbci.hosts import LOOPBACK, address, is_loopback

USUAL_UDP_PORTS = (5000, 7000, 9000)  # Mind Monitor's, Muse Direct's and Petal's
LONGEST_GAP_SECONDS = 2.0


def usual_urls(host: str = LOOPBACK) -> list[str]:
    """Return where the OSC apps send unless told otherwise."""
    udp = [f"osc://{address(host, port)}" for port in USUAL_UDP_PORTS]
    return [*udp, f"osc+tcp://{address(host, USUAL_PORT)}"]


def phone_instructions(urls: Sequence[str], addresses: Sequence[str]) -> str:
    """Say what to type into a phone's app, given where this computer listens and its addresses."""
    places = [urlsplit(url) for url in urls if url.startswith("osc://")]
    places = [place for place in places if not is_loopback(place.hostname or LOOPBACK)]
    if not places:
        return ""
    if not addresses:
        return "This computer is on no network, so no phone can reach it. Join the phones' Wi-Fi."
    first, *others = [one for one in addresses if one == places[0].hostname] or addresses
    ports = list(dict.fromkeys(place.port for place in places))
    spare = f" (or else {', '.join(others[:2])})" if others else ""
    further = f" A second phone takes port {ports[1]}." if ports[1:] else ""
    return f"In the phone's app, stream OSC to {first}{spare}, port {ports[0]}.{further}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Headset:
    """`url` opens just this one. `contact` is judged from the signal, for each of `channels`."""

    url: str
    status: Status
    rate: float | None
    channels: tuple[str, ...]
    contact: tuple[Contact, ...]
    samples: int


class Discovery:
    """Listens on `urls` and never blocks. Call `poll` every 50 ms or so.

    An OSC port with no prefix, or a bare `lsl://`, stands for every headset that shows up there.
    A URL that cannot be opened is an error, unless `lenient` and another one can. With no `urls`,
    it listens leniently on the usual ones.
    """

    def __init__(self, urls: Sequence[str] = (), *, lenient: bool = False) -> None:
        self._finders: list[Finder] = []
        self._problems: list[str] = []
        self._watches: dict[Source, _Watch] = {}
        with contextlib.ExitStack() as failure:
            failure.callback(self.close)
            for url in dict.fromkeys(urls or usual_urls()):
                try:
                    self._finders.append(finder_for(url))
                except InputError as error:
                    if urls and not lenient:
                        raise
                    self._problems.append(str(error))
            if not self._finders:
                raise InputError(self._problems[0])
            failure.pop_all()
        self.urls = [finder.url for finder in self._finders]

    def poll(self) -> None:
        for finder in self._finders:
            finder.look()
            for source in finder.sources:
                self._watches.setdefault(source, _Watch(source)).follow()

    def headsets(self) -> list[Headset]:
        """Return those heard so far, in that order. One that has fallen silent stays listed."""
        return [watch.headset() for watch in self._watches.values()]

    def advice(self) -> list[str]:
        """Say why nothing is heard. Once something is, a port that is merely unused is no news."""
        quiet = [finder for finder in self._finders if not finder.sources]
        telling = [finder for finder in quiet if finder.busy()]
        said = [finder.advice() for finder in telling or ([] if self._watches else quiet[:1])]
        return list(dict.fromkeys(self._problems + said))

    def close(self) -> None:
        for finder in self._finders:
            finder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Watch:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._monitor: ContactMonitor | None = None
        self._rate: float | None = None
        self._channels: tuple[str, ...] = ()
        self._samples = 0

    def follow(self) -> None:
        if chunk := self._source.read():
            self._rate, self._channels = chunk.rate, chunk.channels
            self._samples += len(chunk.samples)
            self._monitor = self._monitor or ContactMonitor(chunk.rate, chunk.channels)
            self._monitor.push(chunk.filled(LONGEST_GAP_SECONDS).samples)

    def headset(self) -> Headset:
        status = self._source.status()
        return Headset(
            url=self._source.url,
            status=status,
            rate=self._rate,
            channels=self._channels,
            contact=self._monitor.contact if self._monitor and status.live else (),
            samples=self._samples,
        )
