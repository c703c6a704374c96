"""Decides who may connect, by answering ZeroMQ's authentication requests (RFC 27).

pyzmq's own authenticator needs a thread or asyncio, and cannot limit the number of connections.
"""

from typing import get_args

import zmq
from zmq.utils.monitor import recv_monitor_message

from coopbci.net.address import Address, Rank
from coopbci.net.frames import Socket
from coopbci.net.keys import derive, public_key

MAX_CONNECTIONS = 400
HANDSHAKE_MILLISECONDS = 2000


class Doorkeeper:
    """With a `seed`, links are encrypted and a key gives its rank. Without, all are hosts."""

    def __init__(self, context: zmq.Context[Socket], seed: bytes | None) -> None:
        self._seed = seed
        self._ranks: dict[bytes, Rank] = {
            public_key(derive(seed, rank)): rank for rank in get_args(Rank) if seed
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
        """Put a socket behind this door. Do so before it is bound."""
        socket.zap_domain = b"coopbci"
        socket.handshake_ivl = HANDSHAKE_MILLISECONDS
        if self._seed:
            socket.curve_server = True
            socket.curve_secretkey = derive(self._seed, "server")
        self._monitors.append(
            socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        )

    def address(self, host: str, port: int, rank: Rank) -> Address:
        if not self._seed:
            return Address(host, port)
        return Address(
            host, port, public_key(derive(self._seed, "server")), derive(self._seed, rank)
        )

    def attend(self) -> None:
        for monitor in self._monitors:
            while monitor.poll(0):
                accepted = recv_monitor_message(monitor)["event"] == zmq.EVENT_ACCEPTED
                self._connections += 1 if accepted else -1
        if self._requests.poll(0):
            version, request, *rest = self._requests.recv_multipart()
            rank = self._ranks.get(rest[-1]) if self._seed else "host"
            if rank and self._connections <= MAX_CONNECTIONS:
                verdict = [b"200", b"OK", rank.encode()]
            else:
                verdict = [b"400", b"Full" if rank else b"Not invited", b""]
            self._requests.send_multipart([version, request, *verdict, b""])
