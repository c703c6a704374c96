"""One OSC port, shared by every source that listens on it, and why no EEG arrives there."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from time import monotonic
from typing import Any, ClassVar, NamedTuple, Protocol

from coopbci.errors import InputError, PeerError
from coopbci.files.formats.labels import ColumnKind, kind_of
from coopbci.headsets.osc.packets import (
    BUNDLE,
    MessageKind,
    MessageLayout,
    header_of,
    layout_of,
    unbundle,
)
from coopbci.headsets.osc.sockets import Packet, SocketAddress, Tcp, Udp
from coopbci.headsets.senders import Sender
from coopbci.headsets.source import RECENT_SECONDS, with_options
from coopbci.language import N_, Text, combined
from coopbci.system.hosts import address, is_loopback

MAX_ROUTES = 4096  # a hundred headsets of forty addresses each

NOT_WORN = N_("The headset says that it is not on a head. Press it gently against the forehead.")
STOPPED = N_(
    "The EEG has stopped. Check that the headset is on and charged, and that its app is open and "
    "streaming, with the phone awake. It resumes by itself."
)


class Run(NamedTuple):
    """Consecutive whole messages of one layout. `tags` are their bundles' Unix times, or NaN."""

    layout: MessageLayout
    peer: SocketAddress
    values: list[tuple[Any, ...]]
    tags: list[float]


class Listener(Protocol):
    """Wants one prefix, or with None all that are not claimed. Claims ignore an onlooker."""

    prefix: str | None
    onlooker: bool

    def hear(self, run: Run) -> None: ...


@dataclass(slots=True)
class Route:
    """Who wants one kind of message, and when and from whom it last came."""

    layout: MessageLayout
    listeners: list[Listener]
    heard: float
    peer: SocketAddress


class Port:
    """Reads the socket for all its listeners, and remembers what else is arriving."""

    _open: ClassVar[dict[str, "Port"]] = {}

    def __init__(self, scheme: str, host: str, number: int) -> None:
        self.transport = (Tcp if scheme == "osc+tcp" else Udp)(host, number)
        self.host = host
        self.number: int = self.transport.socket.getsockname()[1]
        self.url = f"{scheme}://{address(host, self.number)}"
        self._listeners: list[Listener] = []
        self._routes: dict[bytes, Route] = {}
        self._garbled = -math.inf

    @classmethod
    def join(cls, scheme: str, host: str, number: int, listener: Listener) -> "Port":
        port = cls._open.get(f"{scheme}://{address(host, number)}") or cls(scheme, host, number)
        if not listener.onlooker and listener.prefix in port._claimed():
            raise InputError(
                f"Two players would share one headset on {port.url}. Give each a port of their "
                "own. In an app that can set a prefix, one each will do too, as in ?prefix=p1."
            )
        cls._open[port.url] = port
        port._listeners.append(listener)
        port._reroute()
        return port

    def leave(self, listener: Listener) -> None:
        if listener in self._listeners:
            self._listeners.remove(listener)
            self._reroute()
            if not self._listeners:
                del self._open[self.url]
                self.transport.close()

    def pump(self) -> None:
        """Hand every message that has arrived to those who want it."""
        if not (packets := self.transport.receive()):
            return
        now = monotonic()
        for header, peer, messages, tags in self._runs(packets):
            try:
                route = self._routes.get(header) or self._add_route(header, peer)
                if route.listeners:
                    run = Run(route.layout, peer, list(map(route.layout.unpack, messages)), tags)
                    for listener in route.listeners:
                        listener.hear(run)
                route.heard, route.peer = now, peer
            except (PeerError, struct.error):
                self._garbled = now

    def recent(self, *kinds: MessageKind) -> list[Route]:
        """Return the messages of the last few seconds: those of `kinds`, or all."""
        since = monotonic() - RECENT_SECONDS
        return [
            route
            for route in self._routes.values()
            if route.heard > since and (not kinds or route.layout.kind in kinds)
        ]

    @property
    def garbled(self) -> bool:
        """Whether something other than OSC is arriving."""
        return self.transport.broken or monotonic() - self._garbled < RECENT_SECONDS

    def _runs(
        self, packets: list[Packet]
    ) -> list[tuple[bytes, SocketAddress, list[bytes], list[float]]]:
        """Group consecutive messages of one sender, header and size, to handle a burst at once."""
        runs = []
        start, size, sender = b"", -1, None
        messages: list[bytes] = []
        tags: list[float] = []
        for packet, peer in packets:
            try:
                contents = unbundle(packet) if packet[:8] == BUNDLE else [(packet, math.nan)]
            except PeerError:
                self._garbled = monotonic()
                continue
            for message, tag in contents:
                if len(message) != size or peer != sender or not message.startswith(start):
                    header = header_of(message)
                    # Only a header that is whole shows that the next message is of its kind.
                    size = len(message) if header in self._routes else -1
                    start, sender = header + b"\0", peer
                    messages, tags = [], []
                    runs.append((header, peer, messages, tags))
                messages.append(message)
                tags.append(tag)
        return runs

    def _add_route(self, header: bytes, peer: SocketAddress) -> Route:
        layout = layout_of(header)
        if len(self._routes) >= MAX_ROUTES:
            self._routes.clear()
        self._routes[header] = route = Route(layout, self._wanting(layout), -math.inf, peer)
        return route

    def _reroute(self) -> None:
        for route in self._routes.values():
            route.listeners = self._wanting(route.layout)

    def _claimed(self) -> set[str | None]:
        return {listener.prefix for listener in self._listeners if not listener.onlooker}

    def _wanting(self, layout: MessageLayout) -> list[Listener]:
        if layout.kind in (MessageKind.OTHER, MessageKind.BANDS):
            return []
        if layout.kind is MessageKind.MARKER and not layout.prefix:
            return list(self._listeners)  # Mind Monitor may leave the prefix off its markers
        unclaimed = layout.prefix not in self._claimed()
        return [
            listener
            for listener in self._listeners
            if listener.prefix == layout.prefix
            or (listener.prefix is None and (unclaimed or listener.onlooker))
        ]


def why_silent(port: Port, prefix: str | None, *, started: bool) -> str:
    """Say why a source that wants `prefix` hears no EEG. `started` is whether it ever did."""
    where = {"transport": port.transport.name, "port": port.number}
    heard = port.recent()
    own = [route.layout for route in heard if prefix in (None, route.layout.prefix)]
    others = {route.layout.prefix for route in port.recent(MessageKind.EEG)} - {prefix}
    if started:
        return STOPPED
    if any(layout.kind is MessageKind.BANDS for layout in own):
        return N_(
            "Band powers arrive on {transport} port {port}, but no raw EEG. Switch raw EEG on in "
            "the app's OSC settings."
        ).format(**where)
    if others:
        wanted = N_("none for this player")
        if prefix is not None:
            wanted = N_("none with prefix {prefix}").format(prefix=repr(prefix))
        return N_(
            "EEG arrives on {transport} port {port} with prefix {others}, but {wanted}. End the "
            "source in {ending}, or give each phone its own port."
        ).format(
            **where,
            others=_some(others),
            wanted=Text(wanted),
            ending=with_options("", prefix=min(others)),
        )
    if heard:
        words = N_("OSC arrives on {transport} port {port}, but no EEG: only {addresses}.")
        found = words.format(**where, addresses=_some(r.layout.address for r in heard))
        return combined([found, _remedy([r.layout for r in heard])])
    if port.garbled:
        return N_(
            "What arrives on {transport} port {port} is not OSC, or is cut short. Set the app to "
            "send OSC."
        ).format(**where)
    if is_loopback(port.host):
        return N_(
            "Nothing arrives on {transport} port {port}, where only this computer's own programs "
            "are heard. For a phone, use the source osc://0.0.0.0:{port}; for muse-io, start it "
            "and use osc+tcp://{at}."
        ).format(**where, at=address(port.host, port.number))
    return N_(
        "Nothing arrives on {transport} port {port}. Start the app's OSC stream to this computer's "
        "address (coopbci scan lists it), on the same Wi-Fi, and let the port through the firewall."
    ).format(**where)


def _remedy(layouts: list[MessageLayout]) -> str:
    """Say what suits a sender of such messages, none of which is EEG as a Muse's apps send it."""
    if any("openbci" in layout.address.casefold() for layout in layouts):
        return N_(
            "For OpenBCI, choose LSL in the GUI's Networking widget and use the source lsl://, or "
            "close the GUI and use brainflow://cyton."
        )
    form = Text("four or more numbers in one message, at an address that ends in /eeg")
    unknown = [
        (len(layout.tags), kind_of(layout.address.rstrip("/").rpartition("/")[2]))
        for layout in layouts
        if layout.kind is MessageKind.OTHER and set(layout.tags) <= set("ihfd")
    ]
    if sum(kind in (ColumnKind.ELECTRODE, ColumnKind.NUMBERED) for _, kind in unknown) > 1:
        return N_(
            "Each electrode has an address of its own there. Set the sender to LSL and use the "
            "source lsl://, or make it send all together: {form}."
        ).format(form=form)
    if any(width >= 4 and kind is not ColumnKind.OTHER for width, kind in unknown):
        return N_(
            "If one of those is raw EEG, change its address in the sender: EEG is {form}."
        ).format(form=form)
    return N_("EEG is {form}. Switch it on in the app.").format(form=form)


def why_ignored(port: Port, holder: Sender, rivals: list[Sender]) -> str:
    """Report a clash."""
    if any(rival.prefix == holder.prefix for rival in rivals):
        return N_(
            "Two senders clash on port {port}, and only the first is used. Give each phone its own "
            "port."
        ).format(port=port.number)
    return N_(
        "Several headsets send to port {port}: prefix {used} is used and {others} ignored. To "
        "choose one, end the source in {ending}."
    ).format(
        port=port.number,
        used=repr(holder.prefix),
        others=_some(rival.prefix for rival in rivals),
        ending=with_options("", prefix=rivals[0].prefix),
    )


def _some(names: Iterable[str]) -> str:
    known = sorted(set(names))
    shown = ", ".join(repr(name[:60]) for name in known[:3])
    return N_("{names} and more").format(names=shown) if known[3:] else shown
