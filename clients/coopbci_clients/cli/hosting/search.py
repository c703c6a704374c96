"""The search for headsets, on ports and over Bluetooth."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack

from coopbci.errors import InputError
from coopbci.headsets.bluetooth.protocol import RadioState
from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import Discovery, Headset, phone_instructions, usual_urls
from coopbci.headsets.nearby import NearbyHeadband, NearbyHeadbands
from coopbci.headsets.urls import open_source
from coopbci.hosting.effects import Effect, Search
from coopbci.hosting.events import Fact, Found, Heard
from coopbci.hosting.state import State
from coopbci.hosting.steps.headsets import LSL, reachable
from coopbci.language import Text, combined
from coopbci.settings.session import HeadsetSettings
from coopbci.system.hosts import local_addresses
from coopbci.system.processes import Closing
from coopbci_clients.cli.hosting.loop import Part


def try_source(url: str) -> ExitStack:
    """Open a source early, so that a mistake in it is reported before anybody is asked anything.

    It stays open until the result is closed, so that a second one can show a clash.
    """
    opened = ExitStack()
    if url and not url.startswith("brainflow:"):  # such a board takes long to connect and let go
        opened.enter_context(open_source(url))
    return opened


def search_urls(settings: HeadsetSettings) -> list[str]:
    urls = [url for url in settings.search or usual_urls() if url.lower() != MUSE]
    return [reachable(url, phones=True) for url in urls] if settings.phones else urls


class HeadsetSearch(Part, Closing):
    """Listens while the flow wants a search. A port that is taken is advice, and no error."""

    def __init__(self) -> None:
        self._wanted = Search()
        self._discovery: Discovery | None = None
        self._nearby: NearbyHeadbands | None = None
        self._problem, self._phones = "", ""

    def perform(self, effect: Effect, state: State) -> Iterable[Fact]:
        if isinstance(effect, Search):
            self._want(effect)
        return ()

    def poll(self, state: State) -> Iterator[Fact]:
        discovery, nearby = self._discovery, self._nearby
        if not (settings := self._wanted.settings):
            return
        heard, advice = list[Heard](), [self._problem]
        if nearby:
            nearby.poll()
            heard += map(_headband, nearby.headbands())
        if discovery:
            discovery.poll()
            heard += map(_stream, discovery.headsets())
            advice += discovery.advice(of_silence=False)
        if nearby and not any(one.live for one in heard):
            advice.append(nearby.advice(expected=MUSE in map(str.lower, settings.search)))
        yield Found(
            headsets=tuple(heard),
            places=tuple(discovery.urls) if discovery else (),
            phones=self._phones,
            bluetooth=bool(nearby and nearby.state is RadioState.WORKING),
            advice=tuple(advice),
        )

    def close(self) -> None:
        self._want(Search())

    def _want(self, search: Search) -> None:
        before, self._wanted = self._wanted, search
        if search.settings != before.settings:
            self._listen(search.settings)
        if nearby := self._nearby:
            nearby.ask_batteries = search.batteries
            for one in nearby.headbands():
                if (one.address in search.connect) != bool(one.headset):
                    nearby.toggle(one.address)

    def _listen(self, settings: HeadsetSettings | None) -> None:
        """Begin again with the streams, whose URLs may change. The headbands stay as they are."""
        if self._discovery:
            self._discovery.close()
        self._discovery, self._problem, self._phones = None, "", ""
        if settings is None:
            if self._nearby:
                self._nearby.close()
            self._nearby = None
            return
        usual = settings.search in ((), (*usual_urls(), LSL))
        if not self._nearby and (usual or MUSE in map(str.lower, settings.search)):
            self._nearby = NearbyHeadbands()
        try:
            if urls := search_urls(settings):
                self._discovery = Discovery(urls, lenient=True)
                self._phones = phone_instructions(self._discovery.urls, local_addresses())
        except InputError as error:
            self._problem = error.message


def _stream(headset: Headset) -> Heard:
    status = headset.status
    return Heard(
        key=headset.url,
        url=headset.url,
        label=combined([status.app or Text("A headset"), status.sender], " · "),
        present=status.live,
        live=status.live,
        contact=headset.contact,
        battery=status.battery,
        advice=status.advice if headset.samples else "",
    )


def _headband(band: NearbyHeadband) -> Heard:
    """That it is connecting is no advice: its row says so, and advice would move the rows."""
    headset = band.headset
    return Heard(
        key=band.address,
        url=band.url,
        label=band.name,
        bluetooth=True,
        present=band.in_sight,
        live=bool(headset and headset.status.live),
        contact=headset.contact if headset else (),
        battery=band.battery,
        advice=headset.status.advice if headset and not band.connecting else "",
    )
