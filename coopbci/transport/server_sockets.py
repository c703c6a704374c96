"""The server's sockets: who may connect, and the limits that keep one peer from delaying others."""

import logging
import time
from dataclasses import dataclass
from typing import NamedTuple, cast, get_args

import zmq
from zmq.utils.monitor import recv_monitor_message

from coopbci import messages as msg
from coopbci.errors import InputError, PeerError
from coopbci.transport.invitations import Address, Permission, derive, public_key
from coopbci.transport.links import Socket, drain

MAX_CONNECTIONS = 400
HANDSHAKE_MILLISECONDS = 2000

MAX_REQUEST_BYTES = 16_384
MESSAGES_PER_SECOND = 50
"""For each player on a connection, or for a connection with none. The rest are dropped unread."""

QUEUE_MESSAGES = 1000
BATCH = 64  # read between two looks at the clock
GATHER_SECONDS = 0.001  # after one batch, for the next: waking costs more than a message
FORGET_SECONDS = 10.0

logger = logging.getLogger(__name__)


class ZapAuthenticator:
    """Decides who may connect, by answering ZeroMQ's authentication requests (RFC 27).

    With a `seed`, links are encrypted and a key gives its permission. Without, all are hosts.
    pyzmq's own authenticator needs a thread or asyncio, and cannot limit the connections.
    """

    def __init__(self, context: zmq.Context[Socket], seed: bytes | None) -> None:
        self._seed = seed
        self._permissions: dict[bytes, Permission] = {
            public_key(derive(seed, permission)): permission
            for permission in get_args(Permission)
            if seed
        }
        self._connections = 0
        self._requests = context.socket(zmq.REP)
        self._requests.bind("inproc://zeromq.zap.01")
        self._monitors: list[Socket] = []

    @property
    def sockets(self) -> list[Socket]:
        """Call `attend` when one of these is readable."""
        return [self._requests, *self._monitors]

    def guard(self, socket: Socket) -> None:
        """Have a socket ask this authenticator. Do so before it is bound."""
        socket.zap_domain = b"coopbci"
        socket.handshake_ivl = HANDSHAKE_MILLISECONDS
        if self._seed:
            socket.curve_server = True
            socket.curve_secretkey = derive(self._seed, "server")
        self._monitors.append(
            socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        )

    def address(self, host: str, port: int, permission: Permission) -> Address:
        if not self._seed:
            return Address(host, port)
        return Address(
            host, port, public_key(derive(self._seed, "server")), derive(self._seed, permission)
        )

    def attend(self) -> None:
        asked = self._requests.poll(0)  # before the count, which must include whoever asks
        for monitor in self._monitors:
            while monitor.poll(0):
                accepted = recv_monitor_message(monitor)["event"] == zmq.EVENT_ACCEPTED
                self._connections += 1 if accepted else -1
        if asked:
            version, request, *rest = self._requests.recv_multipart()
            permission = self._permissions.get(rest[-1]) if self._seed else "host"
            if permission and self._connections <= MAX_CONNECTIONS:
                verdict = [b"200", b"OK", permission.encode()]
            else:
                logger.warning("Refused a connection, with %d open", self._connections)
                verdict = [b"400", b"Full" if permission else b"Not invited", b""]
            self._requests.send_multipart([version, request, *verdict, b""])


class Peer(NamedTuple):
    """One connection. A node that reconnects is a new peer."""

    route: bytes
    permission: Permission


@dataclass
class TokenBucket:
    """A token bucket that holds two seconds' worth."""

    players: int
    tokens: float
    at: float


class ServerSockets:
    """Port 0 takes any free pair of ports. `speed` scales the rate limit, for fast simulations."""

    def __init__(self, host: str, port: int, seed: bytes | None, speed: float) -> None:
        self._context = zmq.Context()
        self._context.linger = 200  # for a last result to get out
        self._authenticator = ZapAuthenticator(self._context, seed)
        self._control, self._feed = self._socket(zmq.ROUTER), self._socket(zmq.XPUB)
        self._feed.setsockopt(zmq.XPUB_VERBOSE, 1)
        try:
            self.port = self._bind(host, port)
        except zmq.ZMQError as error:
            self.close()
            in_use = error.errno == zmq.EADDRINUSE
            other = "Stop the other server, or choose another port."
            raise InputError(
                f"Cannot listen on {host}, ports {port} and {port + 1}: "
                f"{zmq.strerror(error.errno or 0)}. {other if in_use else 'Check the address.'}"
            ) from None
        self._poller = zmq.Poller()
        for socket in (self._control, self._feed, *self._authenticator.sockets):
            self._poller.register(socket, zmq.POLLIN)
        self._rate = MESSAGES_PER_SECOND * max(1.0, speed)
        self._allowances: dict[Peer, TokenBucket] = {}
        self._tidied = self._gathered = time.monotonic()
        self.newly_watched: set[bytes] = set()  # topics, for the server to empty

    def address(self, host: str, permission: Permission) -> Address:
        return self._authenticator.address(host, self.port, permission)

    def receive(
        self, timeout_seconds: float
    ) -> list[tuple[Peer, msg.Hello | msg.DecisionMessage | msg.Command]]:
        """Wait for messages, and return the well-formed ones, taken from each peer in turn."""
        if (early := self._gathered - time.monotonic()) > 0:
            time.sleep(early)
        ready = dict(self._poller.poll(round(timeout_seconds * 1000)))
        if any(socket in ready for socket in self._authenticator.sockets):
            self._authenticator.attend()
        for frames in drain(self._feed, BATCH) if self._feed in ready else ():
            if frames[0].bytes.startswith(b"\x01"):
                self.newly_watched.add(frames[0].bytes[1:])
        received = []
        batch = drain(self._control, BATCH) if self._control in ready else []
        self._gathered = time.monotonic() + GATHER_SECONDS * (0 < len(batch) < BATCH)
        for route, *body in batch:
            peer = Peer(route.bytes, cast(Permission, body[-1].get("User-Id")))
            if not self._allows(peer):
                continue
            try:
                received.append((peer, msg.decode(body[-1].bytes, msg.TO_SERVER)))
            except PeerError as error:
                logger.debug("Refused a message: %s", type(error).__name__)
                final = isinstance(error, msg.VersionError)
                self.send(peer, msg.Refused(reason=str(error), final=final))
        return received

    def allow_players(self, peer: Peer, players: int) -> None:
        if allowance := self._allowances.get(peer):
            allowance.tokens += self._rate * max(0, players - allowance.players)
            allowance.players = max(1, players)

    def send(self, peer: Peer, message: msg.Cue | msg.Order | msg.Refused) -> None:
        """A ROUTER drops what a peer is too slow to take, so this never waits."""
        _send(self._control, peer.route, message)

    def publish(self, message: msg.Snapshot | msg.Scene) -> None:
        _send(self._feed, msg.topic(message.match), message)

    def close(self) -> None:
        for socket in (self._control, self._feed):
            socket.disable_monitor()
        self._context.destroy()

    def _socket(self, kind: int) -> Socket:
        socket: Socket = self._context.socket(kind)
        socket.maxmsgsize = MAX_REQUEST_BYTES
        socket.hwm = QUEUE_MESSAGES
        socket.tcp_keepalive = 1  # frees the place of a laptop that vanished
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 10
        self._authenticator.guard(socket)
        return socket

    def _bind(self, host: str, port: int) -> int:
        while True:
            self._control.bind(f"tcp://{host}:{port}")
            endpoint = self._control.getsockopt_string(zmq.LAST_ENDPOINT)
            bound = int(endpoint.rpartition(":")[2])
            try:
                self._feed.bind(f"tcp://{host}:{bound + 1}")
            except zmq.ZMQError:
                if port:
                    raise
                self._control.unbind(endpoint)
            else:
                return bound

    def _allows(self, peer: Peer) -> bool:
        now = time.monotonic()
        if now - self._tidied > FORGET_SECONDS:
            self._allowances = {p: a for p, a in self._allowances.items() if a.at > self._tidied}
            self._tidied = now
        allowance = self._allowances.setdefault(peer, TokenBucket(1, 2 * self._rate, now))
        rate = self._rate * allowance.players
        allowance.tokens = min(allowance.tokens + (now - allowance.at) * rate, 2 * rate)
        allowance.at = now
        allowed = allowance.tokens >= 1
        allowance.tokens -= allowed
        return allowed


def _send(socket: Socket, first: bytes, message: msg.Message) -> None:
    socket.send(first, zmq.SNDMORE)
    socket.send(msg.encode(message))
