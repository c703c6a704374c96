"""Starts the browser gateway. It has a process of its own, so no browser can slow its owner."""

import contextlib
import time

import msgspec
import zmq
from msgspec.structs import replace

from coopbci import messages as msg
from coopbci.game.views import MatchView
from coopbci.hosts import LOOPBACK, is_loopback, reached_as
from coopbci.language import ENGLISH, current
from coopbci.processes import ChildProcess, Closing
from coopbci.store.sessions import Store
from coopbci.transport.invitations import Address, parse_host_port
from coopbci_clients.web.host_link import HostLinkSpec

DEFAULT_PORT = 7610  # assigned to nobody, and near those of the game server
REPEAT_SECONDS = 0.5


class GatewaySpec(msgspec.Struct, frozen=True, kw_only=True, tag="gateway"):
    """The gateway listens on the first free of `ports`. Others know it as `public_host`."""

    invitation: str
    host: str
    ports: tuple[int, ...]
    public_host: str
    store: Store | None = None  # where the sessions are, for its log
    link: HostLinkSpec | None = None  # to the program whose host gets a page
    language: str = ENGLISH


class WebGateway(Closing):
    """Serves the page at `listen`, a HOST:PORT. With no `server`, it shows what `follow` gets.

    Where `listen` names no port and the usual one is taken, any free one serves.
    """

    def __init__(
        self,
        listen: str,
        server: Address | None,
        match: str = msg.DEFAULT_MATCH,
        store: Store | None = None,
        link: HostLinkSpec | None = None,
    ) -> None:
        host, port = parse_host_port(listen, DEFAULT_PORT)
        port_named = parse_host_port(listen, 0)[1] == port
        public_host = reached_as(host)[0]
        self.private = is_loopback(host)
        self.open_to_phones = not is_loopback(public_host)  # false too with no network
        self._relay: _Relay | None = None
        if server is None:
            self._relay = _Relay()
            server = self._relay.address
        spec = GatewaySpec(
            invitation=server.invitation,
            host=host,
            ports=(port,) if port_named else (port, 0),
            public_host=public_host,
            store=store,
            link=link,
            language=current(),
        )
        with contextlib.ExitStack() as opened:
            if self._relay:
                opened.callback(self._relay.close)
            gateway = ChildProcess(f"{__package__}.gateway", spec)
            opened.callback(gateway.close)
            self._opened = opened.pop_all()
        self.url = gateway.listening[0] + f"?match={match}" * (match != msg.DEFAULT_MATCH)

    def close(self) -> None:
        self._opened.close()

    def follow(self, view: MatchView, *, changed: bool) -> None:
        if self._relay:
            self._relay.publish(view, changed)


class _Relay:
    """Stands in for a server's feed, on loopback."""

    def __init__(self) -> None:
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.PUB)
        self._socket.bind(f"tcp://{LOOPBACK}:0")
        feed_port = int(self._socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        self.address = Address(LOOPBACK, feed_port - 1)
        self._scene: msg.Scene | None = None
        self._scene_at = 0.0

    def publish(self, view: MatchView, changed: bool) -> None:
        if not (view.scene and view.snapshot):
            return
        now = time.monotonic()
        if view.scene is not self._scene or now - self._scene_at >= REPEAT_SECONDS:
            self._scene, self._scene_at, changed = view.scene, now, True
            self._send(replace(view.scene, path=tuple(view.path)))
        if changed:
            self._send(view.snapshot)

    def close(self) -> None:
        self._socket.close(linger=0)

    def _send(self, message: msg.Scene | msg.Snapshot) -> None:
        self._socket.send_multipart([msg.topic(message.match), msg.encode(message)])
