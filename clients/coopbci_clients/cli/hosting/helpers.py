"""The processes beside a flow: the node, the server if it is ours, and the lines to them."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from msgspec.structs import replace

from coopbci.analysis.alpha import Alpha, alpha_of
from coopbci.errors import InputError
from coopbci.headsets.discovery import phone_instructions
from coopbci.hosting.effects import Effect, Restart
from coopbci.hosting.events import Fact, Headbands, Helper, Note, Stopped
from coopbci.hosting.screen import Screen
from coopbci.hosting.seating import PLAYER_KEYS
from coopbci.hosting.state import At, State
from coopbci.language import Text
from coopbci.launch.group import ProcessGroup
from coopbci.messages import Command, Refused
from coopbci.node.directed import NodeSpec
from coopbci.node.orders import KEY_SOURCE, NodeReport, Order, Seating
from coopbci.server.server import ServerSpec
from coopbci.system.hosts import local_addresses
from coopbci.system.processes import ChildProcess, Closing
from coopbci.transport.invitations import Address
from coopbci.transport.links import ControlLink
from coopbci_clients.cli.hosting.loop import Part
from coopbci_clients.cli.ui import Ui
from coopbci_clients.view.screens import Stroke

MAX_RESTARTS, WITHIN_SECONDS = 5, 60.0
PAUSE_SECONDS, FROZEN_SECONDS = 3.0, 30.0
CONNECT_SECONDS = 1.5
ANSWER_SECONDS = 8.0  # for which a refusal is waited for, and stays in view


class Supervisor:
    """Notices that a helper has stopped. One that keeps stopping ends the program.

    An exhibit never ends. It tries again after a pause, and also ends a helper that has frozen.
    """

    def __init__(self, helper: Helper) -> None:
        self._helper, self._stops = helper, deque[float](maxlen=MAX_RESTARTS)
        self._news: object = None
        self._news_at = time.monotonic()

    def stopped(self, child: ChildProcess, state: State, news: object = None) -> Iterator[Fact]:
        """`news` is another object whenever the helper has been heard from, if it can be."""
        now, kiosk = time.monotonic(), state.plan.kiosk
        if news is None or news is not self._news or child.stopped:
            self._news, self._news_at = news, now
        elif kiosk and now - self._news_at > FROZEN_SECONDS:
            child.process.kill()
        if not child.stopped:
            return
        often = len(self._stops) == MAX_RESTARTS and now - self._stops[0] < WITHIN_SECONDS
        if not kiosk:
            child.receive()  # raises a mistake of the user's, which a restart would not mend
        if often and not kiosk:
            child.check()
        if not often or now - self._stops[-1] > PAUSE_SECONDS:
            self._stops.append(now)
            yield Stopped(self._helper)


def attempt(work: Callable[[], object], state: State) -> Iterator[Note]:
    """What would end any other program is only news for an exhibit's staff."""
    try:
        work()
    except InputError as error:
        if not state.plan.kiosk:
            raise
        yield Note(Text(error.message))


class ServerProcess(Part):
    """A server of our own, at `address`. Started again there, it takes up its match."""

    def __init__(self, processes: ProcessGroup, spec: ServerSpec) -> None:
        self.address = processes.serve(spec)
        self._processes, self._spec = processes, replace(spec, port=self.address.port)
        self._child, self._supervisor = processes.children[-1], Supervisor("server")

    def poll(self, state: State) -> Iterable[Fact]:
        if self._spec.store.single:  # its one folder cannot take another session
            self._child.check()
        return self._supervisor.stopped(self._child, state, None if state.result else state.match)

    def perform(self, effect: Effect, state: State) -> Iterator[Fact]:
        if effect == Restart("server"):
            self._processes.remove(self._child)
            yield from attempt(partial(self._processes.serve, self._spec), state)
            self._child = self._processes.children[-1]


class Commands(Part, Closing):
    """Sends the host's commands, and shows why the server refused one.

    Each has a new link: the server answers only to refuse, so an old one could be dead.
    """

    def __init__(self, address: Address) -> None:
        self._address, self._sent_at = address, 0.0
        self._link: ControlLink | None = None

    def perform(self, effect: Effect, state: State) -> Iterator[Fact]:
        if isinstance(effect, Command):
            self.close()
            self._link, self._sent_at = ControlLink(self._address), time.monotonic()
            if not self._link.send(effect, CONNECT_SECONDS):
                yield Note(Text("The server cannot be reached. Try again when it is back."))

    def poll(self, state: State) -> Iterator[Fact]:
        for answer in self._link.receive() if self._link else ():
            if isinstance(answer, Refused):
                yield Note(Text(answer.reason))
        if self._link and time.monotonic() - self._sent_at > ANSWER_SECONDS:
            self.close()
            yield from [Note("")] if state.at is At.WATCH else ()

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None


class NodeProcess(Part):
    """The node, with its keyboard players' keys. `alpha` has each seated person's, by their id."""

    def __init__(self, processes: ProcessGroup, spec: NodeSpec, ui: Ui) -> None:
        self.alpha: dict[str, Alpha] = {}
        self._processes, self._spec, self._ui, self._supervisor = (
            processes,
            spec,
            ui,
            Supervisor("node"),
        )
        self._seating, self._pressed, self._sent = Seating(), set[str](), 0
        self._start()

    def poll(self, state: State) -> Iterator[Fact]:
        """A report from before the last order would undo what the flow knows to be so."""
        reports: list[NodeReport] = []
        yield from attempt(lambda: reports.extend(self._child.receive()), state)
        headbands = reports[-1].headbands if reports else ()
        reports = [report for report in reports if report.orders >= self._seated_at]
        for index, signal in (pair for report in reports for pair in report.signals.items()):
            self._ui.signals[index] = signal
            if "focus" in signal.blocks and (
                alpha := alpha_of(signal.blocks["relax"], signal.blocks["focus"], signal.used)
            ):
                self.alpha[self._seating.entrants[index].key] = alpha
        if reports and reports[-1].orders == self._sent:
            yield replace(reports[-1], signals={})
        if headbands:  # after the report, since they may bring new orders about
            yield Headbands(headbands)
        yield from self._supervisor.stopped(self._child, state, state.headbands)

    def perform(self, effect: Effect, state: State) -> Iterator[Fact]:
        if effect == Restart("node"):
            self._processes.remove(self._child)
            yield from attempt(self._start, state)
        elif isinstance(effect, Order):
            self._send(effect)
        elif isinstance(effect, Seating):
            self._send(effect)
            self._seating, self._seated_at, self._pressed = effect, self._sent, set()
            self._ui.signals.clear()
            staying = {person.id for *_, person in state.players}
            self.alpha = {id: alpha for id, alpha in self.alpha.items() if id in staying}
            if At.LOBBY in state.plan.steps:
                sources = self._spec.headbands or [one.player.source for one in effect.entrants]
                yield Note(phone_instructions(sources, local_addresses()), "footnote")

    def press(self, stroke: Stroke, screen: Screen) -> None:
        """A terminal cannot tell what is held, so there each press switches focus on or off."""
        if not self._ui.window:
            self._hold(self._pressed ^ {stroke.key})

    def frame(self, screen: Screen) -> bool:
        if self._ui.window:
            self._hold(self._ui.window.held)
        return False

    def _hold(self, held: set[str]) -> None:
        entrants = enumerate(self._seating.entrants)
        keyboards = (index for index, one in entrants if one.player.source == KEY_SOURCE)
        for index, key in zip(keyboards, PLAYER_KEYS, strict=False):
            if (key in held) != (key in self._pressed):
                self._send(Order(index, "press" if key in held else "release"))
        self._pressed = set(held)

    def _send(self, order: Order | Seating) -> None:
        self._sent += 1
        self._child.send(order)

    def _start(self) -> None:
        self._seating, self._sent, self._seated_at = Seating(), 0, 0
        try:
            self._processes.start(self._spec)
        finally:
            self._child: ChildProcess = self._processes.children[-1]
