"""A flow's match on the display, and its screens on the host's page."""

from collections.abc import Iterator

from coopbci.errors import InputError
from coopbci.hosting.effects import Effect, OpenSite, Restart
from coopbci.hosting.events import Event, Fact, MatchNews, Note, Site
from coopbci.hosting.screen import Screen
from coopbci.hosting.state import At, State
from coopbci.language import Text, _
from coopbci.system.hosts import EVERYWHERE
from coopbci.system.processes import Closing
from coopbci.transport.links import Feed
from coopbci_clients.cli.display import Display
from coopbci_clients.cli.hosting.helpers import Supervisor, attempt
from coopbci_clients.cli.hosting.loop import Part
from coopbci_clients.view.model import match_screen
from coopbci_clients.view.screens import hints_of


class Showing(Part, Closing):
    """Follows the server's `feed`. `banner` is said of every match, where nothing else is."""

    def __init__(self, display: Display, feed: Feed, banner: str = "") -> None:
        self._display, self._feed, self._banner = display, feed, banner
        self.hints: dict[str, str] = {}  # beside the screen's own
        self._screen, self._supervisor = Screen(title=""), Supervisor("gateway")
        self._result = ""  # the session whose result stands

    def poll(self, state: State) -> Iterator[Event]:
        display, view = self._display, self._display.view
        display.sound_calibration = state.at is At.WATCH
        if (
            view.scene
            and view.snapshot
            and not (state.match and state.match.snapshot is view.snapshot)
        ):
            yield MatchNews(view.scene, view.snapshot)
        if (site := display.site) and (self._screen.staff or self._screen).name:
            if (facts := Site(not site.private, site.open_to_phones)) != state.site:
                yield facts
            matches = self._screen.view == "match"
            site.show(
                self._screen.staff
                or (
                    match_screen(self._screen, display.model, display.text())
                    if matches
                    else self._screen
                )
            )
            yield from site.answers()
            yield from self._supervisor.stopped(site.child, state)

    def perform(self, effect: Effect, state: State) -> Iterator[Fact]:
        self._result = state.result.session if state.result else ""
        if effect == Restart("gateway") and self._display.site:
            yield from attempt(self._display.site.restart, state)
        elif isinstance(effect, OpenSite):
            try:
                self._display.open_site(EVERYWHERE)
                yield Note(Text("The address for the host's tablet is in the terminal."))
            except InputError as error:
                yield Note(Text(error.message))

    def frame(self, screen: Screen) -> bool:
        display, self._screen = self._display, screen
        arrived = self._feed.receive()
        if self._result and (last := display.view.snapshot):  # a restarted server has forgotten it
            arrived = [one if one.session == self._result else last for one in arrived]
        display.update(arrived)
        if screen.view == "match":
            display.hints, display.banner = (
                self.hints | hints_of(screen),
                screen.advice or self._banner or screen.text,
            )
            display.banner_is = "news" if screen.advice or self._banner else "aside"
            if screen.asking:
                display.banner_is = "question"
            elif screen.staff:
                display.banner_is = "invitation"
            display.take_home = screen.link
            display.draw()
        return screen.view == "match"

    def close(self) -> None:
        if self._display.site:
            self._display.site.show(Screen(name="ended", title=_("The program has ended")))
        self._feed.close()
