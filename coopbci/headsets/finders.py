"""Turn one place where headsets may show up into a source for each that does."""

from coopbci.headsets.lsl import Lookout, LslSource
from coopbci.headsets.lsl_feed import Identity, identity_of
from coopbci.headsets.options import host_and_port, options_of, with_options
from coopbci.headsets.osc.advice import why_silent
from coopbci.headsets.osc.layouts import Kind
from coopbci.headsets.osc.port import Port, Run
from coopbci.headsets.osc.source import USUAL_PORT, Options, OscSource
from coopbci.headsets.source import Source
from coopbci.headsets.urls import open_source

MAX_HEADSETS = 128  # in one place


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

    def __init__(self, url: str, rate: float | None) -> None:
        self._port = Port.join(url.partition(":")[0].lower(), *host_and_port(url, USUAL_PORT), self)
        self._rate = f"{rate:g}" if rate else None
        self._opened: dict[str, OscSource] = {}
        super().__init__(self._port.url)

    def hear(self, run: Run) -> None:
        """Listen from a prefix's first message, which may be the rate, but list it only for EEG."""
        layout = run.layout
        source = self._opened.get(layout.prefix)
        if source is None and layout.kind is not Kind.MARKER and len(self._opened) < MAX_HEADSETS:
            url = with_options(self.url, prefix=layout.prefix, rate=self._rate)
            source = self._opened[layout.prefix] = OscSource(url, onlooker=True)
            source.hear(run)
        if source and layout.kind is Kind.EEG and source not in self.sources:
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
        self._lookout = Lookout()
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
        options = options_of(url, Options)
        if options.prefix is None:
            return OscFinder(url, options.rate)
        source = OscSource(url, onlooker=True)
    else:
        source = open_source(url)
    return Finder(source.url, source)
