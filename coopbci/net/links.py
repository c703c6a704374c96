"""The client's end of the server's two sockets."""

import contextlib
import time
from typing import Generic, Self

import msgspec
import zmq

from coopbci import messages as msg
from coopbci.errors import PeerError
from coopbci.net.address import Address
from coopbci.net.frames import Socket, drain, has_message
from coopbci.net.keys import public_key

QUIET_SECONDS = 3.0
"""A link that has been quiet for this long is made anew: TCP alone is slow to heal a partition."""

MAX_MESSAGE_BYTES = 2**20
BATCH = 1000


class _Link(Generic[msg.M]):
    def __init__(self, address: Address, kind: int, expected: msgspec.json.Decoder[msg.M]) -> None:
        self.address = address
        self._kind, self._expected = kind, expected
        self._heard = -QUIET_SECONDS
        self._connect()

    @property
    def connected(self) -> bool:
        return time.monotonic() - self._heard < QUIET_SECONDS

    def receive(self, timeout_seconds: float = 0.0) -> list[msg.M]:
        """Return what has arrived, waiting for a first message. What is malformed is dropped."""
        socket, milliseconds = self._socket, round(timeout_seconds * 1000)
        if not (has_message(socket) or (milliseconds and socket.poll(milliseconds))):
            if time.monotonic() - max(self._heard, self._made) > QUIET_SECONDS:
                self.close()
                self._connect()
            return []
        self._heard = time.monotonic()
        received: list[msg.M] = []
        for frames in drain(socket, BATCH):
            with contextlib.suppress(PeerError):
                received.append(msg.decode(frames[-1].bytes, self._expected))
        return received

    def close(self) -> None:
        self._socket.close(linger=200)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self) -> None:
        self._made = time.monotonic()
        self._socket: Socket = zmq.Context.instance().socket(self._kind)
        self._socket.set(zmq.MAXMSGSIZE, MAX_MESSAGE_BYTES)
        if self.address.server_key:
            self._socket.set(zmq.CURVE_SERVERKEY, self.address.server_key)
            self._socket.set(zmq.CURVE_SECRETKEY, self.address.secret_key)
            self._socket.set(zmq.CURVE_PUBLICKEY, public_key(self.address.secret_key))
        self._attach()

    def _attach(self) -> None:
        raise NotImplementedError


class Uplink(_Link[msg.Cue | msg.Order | msg.Refused]):
    """A player's or the host's line to the server."""

    def __init__(self, address: Address) -> None:
        super().__init__(address, zmq.DEALER, msg.TO_PEER)

    def send(self, message: msg.Hello | msg.Decided | msg.Command, wait_seconds: float = 0) -> bool:
        """Say whether it could be sent. Nothing is kept for later, when it would be wrong."""
        try:
            if wait_seconds:
                self._socket.poll(round(wait_seconds * 1000), zmq.POLLOUT)
            self._socket.send(msg.encode(message), zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def _attach(self) -> None:
        self._socket.immediate = 1
        self._socket.connect(self.address.control)


class Feed(_Link[msg.Snapshot | msg.Scene]):
    """What the server publishes about one match, or about all of them if `match` is None."""

    def __init__(self, address: Address, match: str | None = msg.DEFAULT_MATCH) -> None:
        self._topic = b"" if match is None else msg.topic(match)
        super().__init__(address, zmq.SUB, msg.TO_DISPLAY)

    def _attach(self) -> None:
        self._socket.subscribe(self._topic)
        self._socket.connect(self.address.feed)
