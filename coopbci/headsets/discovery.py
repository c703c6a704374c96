"""Who is sending EEG, for people who do not yet know what to type."""

import contextlib
import ipaddress
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from coopbci.decoding.contact import ContactMonitor
from coopbci.eeg import Contact
from coopbci.errors import InputError
from coopbci.headsets.finders import Finder, finder_for
from coopbci.headsets.options import LOOPBACK, address
from coopbci.headsets.osc.source import USUAL_PORT
from coopbci.headsets.source import Source, Status

USUAL_UDP_PORTS = (5000, 7000, 9000)  # Mind Monitor's, Muse Direct's and Petal's
LONGEST_GAP_SECONDS = 2.0


def usual_urls(host: str = LOOPBACK) -> list[str]:
    """Return where the OSC apps send unless told otherwise."""
    udp = [f"osc://{address(host, port)}" for port in USUAL_UDP_PORTS]
    return [*udp, f"osc+tcp://{address(host, USUAL_PORT)}"]


def local_addresses() -> list[str]:
    """Return this computer's IPv4 addresses that a phone might reach, the likeliest first."""
    import psutil

    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = {
        ipaddress.IPv4Address(entry.address)
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if name in up and entry.family == socket.AF_INET
    }
    # Home routers hand out 192.168.x.x, while 172.x.x.x is more often a container's bridge.
    order = {192: 0, 10: 1, 172: 3, 169: 4}
    reachable = [ip for ip in found if not ip.is_loopback]
    return [str(ip) for ip in sorted(reachable, key=lambda ip: (order.get(ip.packed[0], 2), ip))]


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
