"""Who may connect to the gateway, and for how long."""

import asyncio
import socket
from collections.abc import Callable
from typing import cast

from coopbci.hosts import is_loopback

MAX_CONNECTIONS = 500
MAX_FROM_ONE_ADDRESS = 32  # of another machine
REQUEST_SECONDS = 10.0
"""A connection that has not become a feed by then is closed, whatever it is doing."""

SEND_BUFFER_BYTES = 32_768  # what a slow browser can have queued, and will see late

_SORRY = b"Too many spectators. Try again soon.\n"
FULL = (
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n"
    b"Content-Type: text/plain\r\nContent-Length: %d\r\n\r\n%b" % (len(_SORRY), _SORRY)
)


class Door:
    """A protocol factory. It hands each connection to `inside`, or refuses it unread."""

    def __init__(self, inside: Callable[[], asyncio.BaseProtocol]) -> None:
        self._inside = inside
        self._open: dict[asyncio.Transport, tuple[str, asyncio.TimerHandle]] = {}

    def __call__(self) -> asyncio.Protocol:
        return _Arrival(self)

    def answer(self, transport: asyncio.Transport) -> None:
        address = (transport.get_extra_info("peername") or [""])[0]
        if not self._has_room(address):
            transport.write(FULL)
            transport.close()
            return
        deadline = asyncio.get_running_loop().call_later(REQUEST_SECONDS, transport.abort)
        self._open[transport] = address, deadline
        connection = transport.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        protocol = self._inside()
        transport.set_protocol(protocol)
        protocol.connection_made(transport)

    def let_stay(self, transport: asyncio.Transport) -> None:
        if transport in self._open:
            self._open[transport][1].cancel()

    def _has_room(self, address: str) -> bool:
        for transport in [transport for transport in self._open if transport.is_closing()]:
            if not transport.get_write_buffer_size():
                self._open.pop(transport)[1].cancel()
        theirs = sum(other == address for other, _ in self._open.values())
        fair = theirs < MAX_FROM_ONE_ADDRESS or is_loopback(address)
        return fair and len(self._open) < MAX_CONNECTIONS


class _Arrival(asyncio.Protocol):
    def __init__(self, door: Door) -> None:
        self._door = door

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._door.answer(cast(asyncio.Transport, transport))
