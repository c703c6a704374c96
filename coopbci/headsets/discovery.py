"""Who is sending EEG, for people who do not yet know what to type."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit

from coopbci.dsp.contact import ContactMonitor
from coopbci.eeg import Contact
from coopbci.errors import InputError
from coopbci.headsets.lsl.inlet import Identity, identity_of
from coopbci.headsets.lsl.source import LslSource, StreamResolver
from coopbci.headsets.osc.packets import MessageKind
from coopbci.headsets.osc.port import Port, Run, why_silent
from coopbci.headsets.osc.source import USUAL_PORT, OscOptions, OscSource
from coopbci.headsets.source import Source, Status, flag, host_and_port, options_of, with_options
from coopbci.headsets.urls import open_source
from coopbci.language import N_, combined
from coopbci.system.hosts import LOOPBACK, is_loopback
from coopbci.system.processes import Closing

MAX_HEADSETS = 128  # in one place

USUAL_UDP_PORTS = (5000, 7000, 9000, 14739)  # Mind Monitor's, Muse Direct's and Petal's two
LONGEST_GAP_SECONDS = 2.0

logger = logging.getLogger(__name__)


class Finder:
    """Holds the `sources` found so far. This plain one holds those that it was given."""

    def __init__(self, url: str, *sources: Source) -> None:
        self.url = url
        self.sources = list(sources)

    def look(self) -> None:
        """Add to `sources`, without waiting."""

    def busy(self) -> bool:
        """Say whether anything at all arrives here."""
        return False

    def advice(self) -> str:
        """Say why there are no sources."""
        return ""

    def close(self) -> None:
        for source in self.sources:
            source.close()


class OscFinder(Finder):
    """Opens a source for each prefix. It is itself a listener that hears the whole port."""

    prefix: str | None = None
    onlooker = True

    def __init__(self, url: str, options: OscOptions) -> None:
        self._port = Port.join(url.partition(":")[0].lower(), *host_and_port(url, USUAL_PORT), self)
        self._rate, self._aux = f"{options.rate:g}" if options.rate else None, flag(options.aux)
        self._opened: dict[str, OscSource] = {}
        super().__init__(self._port.url)

    def hear(self, run: Run) -> None:
        """Listen from a prefix's first message, which may be the rate, but list it only for EEG."""
        layout = run.layout
        source = self._opened.get(layout.prefix)
        if (
            source is None
            and layout.kind is not MessageKind.MARKER
            and len(self._opened) < MAX_HEADSETS
        ):
            url = with_options(self.url, prefix=layout.prefix, rate=self._rate, aux=self._aux)
            source = self._opened[layout.prefix] = OscSource(url, onlooker=True)
            source.hear(run)
        if source and layout.kind is MessageKind.EEG and source not in self.sources:
            self.sources.append(source)

    def look(self) -> None:
        self._port.pump()

    def busy(self) -> bool:
        return self._port.garbled or bool(self._port.recent())

    def advice(self) -> str:
        return why_silent(self._port, None, started=False)

    def close(self) -> None:
        for source in self._opened.values():
            source.close()
        self._port.leave(self)


class LslFinder(Finder):
    """Opens a source for each name and source id."""

    def __init__(self) -> None:
        super().__init__("lsl://")
        self._lookout = StreamResolver()
        self._opened: dict[Identity, LslSource] = {}

    def look(self) -> None:
        found = self._lookout.look()
        for identity in dict.fromkeys(map(identity_of, found)):
            if identity not in self._opened and len(self._opened) < MAX_HEADSETS:
                self._opened[identity] = LslSource(identity.url, self._lookout)
                self.sources.append(self._opened[identity])
            if identity in self._opened:
                self._opened[identity].consider(found)

    def busy(self) -> bool:
        return bool(self._lookout.others)

    def advice(self) -> str:
        return self._lookout.advice()

    def close(self) -> None:
        super().close()
        self._lookout.close()


def finder_for(url: str) -> Finder:
    source: Source
    if url.lower() == "lsl://":
        return LslFinder()
    if url.lower().startswith(("osc://", "osc+tcp://")):
        options = options_of(url, OscOptions)
        if options.prefix is None:
            return OscFinder(url, options)
        source = OscSource(url, onlooker=True)
    else:
        source = open_source(url)
    return Finder(source.url, source)


def usual_urls() -> list[str]:
    """Return where the OSC apps send unless told otherwise."""
    udp = [f"osc://{LOOPBACK}:{port}" for port in USUAL_UDP_PORTS]
    return [*udp, f"osc+tcp://{LOOPBACK}:{USUAL_PORT}"]


def is_often_taken(url: str) -> bool:
    """Say whether this is the usual TCP port. Every Mac's AirPlay has it; only muse-io needs it."""
    return url.startswith("osc+tcp://") and url.endswith(f":{USUAL_PORT}")


def phone_instructions(urls: Sequence[str], addresses: Sequence[str]) -> str:
    """Say what to type into a phone's app, given where this computer listens and its addresses."""
    places = [urlsplit(url) for url in urls if url.startswith("osc://")]
    places = [place for place in places if not is_loopback(place.hostname or LOOPBACK)]
    if not places:
        return ""
    if not addresses:
        return N_(
            "This computer is on no network, so no phone can reach it. Join the phones' Wi-Fi."
        )
    first, *others = [one for one in addresses if one == places[0].hostname] or addresses
    ports = list(dict.fromkeys(place.port for place in places))
    if others:
        said = N_("In the phone's app, stream OSC to {address} (or else {others}), port {port}.")
    else:
        said = N_("In the phone's app, stream OSC to {address}, port {port}.")
    said = said.format(address=first, others=", ".join(others[:2]), port=ports[0])
    if ports[1:]:  # a prefix would do as well, but the Muse app cannot set one
        if ports[2:]:
            more = N_(
                "A second phone takes port {port}, and further ones {later}: each needs its own."
            )
        else:
            more = N_("A second phone takes port {port}: each needs its own.")
        said = combined([said, more.format(port=ports[1], later=", ".join(map(str, ports[2:])))])
    return said


@dataclass(frozen=True, slots=True, kw_only=True)
class Headset:
    """`url` opens just this one. `contact` is judged from the signal, for each of `channels`."""

    url: str
    status: Status
    rate: float | None
    channels: tuple[str, ...]
    contact: tuple[Contact, ...]
    samples: int


class Discovery(Closing):
    """Listens on `urls` and never blocks. Call `poll` every 50 ms or so.

    An OSC port with no prefix, or a bare `lsl://`, stands for every headset that shows up there.
    A URL that cannot be opened is an error, unless `lenient` and another one can. With no `urls`,
    it listens leniently on the usual ones.
    """

    def __init__(self, urls: Sequence[str] = (), *, lenient: bool = False) -> None:
        self._finders: list[Finder] = []
        self._problems: list[str] = []
        self._watches: dict[Source, SourceMonitor] = {}
        with contextlib.ExitStack() as failure:
            failure.callback(self.close)
            for url in (wanted := dict.fromkeys(urls or usual_urls())):
                try:
                    self._finders.append(finder_for(url))
                except InputError as error:
                    if urls and not lenient:
                        raise
                    if is_often_taken(url) and len(wanted) > 1:
                        logger.info("TCP port %s is taken, so muse-io is not heard", USUAL_PORT)
                    else:
                        self._problems.append(str(error))
            if not self._finders:
                raise InputError(next(iter(self._problems), f"TCP port {USUAL_PORT} is in use."))
            failure.pop_all()
        self.urls = [finder.url for finder in self._finders]

    def poll(self) -> None:
        for finder in self._finders:
            finder.look()
            for source in finder.sources:
                self._watches.setdefault(source, SourceMonitor(source)).follow()

    def headsets(self) -> list[Headset]:
        """Return those heard so far, in that order. One that has fallen silent stays listed."""
        return [watch.headset() for watch in self._watches.values()]

    def advice(self, *, of_silence: bool = True) -> list[str]:
        """Say why nothing is heard. Once something is, a port that is merely unused is no news."""
        quiet = [finder for finder in self._finders if not finder.sources]
        telling = [finder for finder in quiet if finder.busy()]
        said = [
            finder.advice()
            for finder in telling or (quiet[:1] if of_silence and not self._watches else [])
        ]
        return list(dict.fromkeys(self._problems + said))

    def close(self) -> None:
        for finder in self._finders:
            finder.close()


class SourceMonitor:
    """Reads a source that nobody plays with yet, to judge its contact.

    It keeps nothing, so it shows whoever sends now.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self._monitor: ContactMonitor | None = None
        self._rate: float | None = None
        self._channels: tuple[str, ...] = ()
        self._samples = 0

    def follow(self) -> None:
        if chunk := self.source.read():
            self._rate, self._channels = chunk.rate, chunk.channels
            self._samples += len(chunk.samples)
            self._monitor = self._monitor or ContactMonitor(chunk.rate, chunk.channels)
            self._monitor.push(chunk.filled(LONGEST_GAP_SECONDS).samples)
        elif self.source.status().newcomer:
            self.source.accept_newcomer()
            self._monitor, self._samples = None, 0

    def headset(self) -> Headset:
        status = self.source.status()
        return Headset(
            url=self.source.url,
            status=status,
            rate=self._rate,
            channels=self._channels,
            contact=self._monitor.contact if self._monitor and status.live else (),
            samples=self._samples,
        )
