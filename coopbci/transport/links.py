"""The client's end of the server's two sockets."""

import contextlib
import logging
import time
from typing import Generic, cast

import msgspec
import zmq

from coopbci import messages as msg
from coopbci.errors import PeerError
from coopbci.system.processes import Closing
from coopbci.transport.invitations import Address, public_key

Socket = zmq.Socket[bytes]

_EVENTS, _READABLE = zmq.EVENTS.value, zmq.POLLIN.value

QUIET_SECONDS = 3.0
"""A link that has been quiet for this long is made anew: TCP alone is slow to heal a partition."""

MAX_MESSAGE_BYTES = 2**20
MAX_BATCH = 1000

logger = logging.getLogger(__name__)


def has_message(socket: Socket) -> bool:
    """Ask the socket directly: pyzmq's polls and exceptions cost more than a small message."""
    return bool(cast(int, socket.get(_EVENTS)) & _READABLE)


def drain(socket: Socket, most: int) -> list[list[zmq.Frame]]:
    """Return the frames of each message that is waiting, up to `most` messages."""
    batch: list[list[zmq.Frame]] = []
    while len(batch) < most and has_message(socket):
        batch.append(frames := [socket.recv(copy=False)])
        while frames[-1].more:
            frames.append(socket.recv(copy=False))
    return batch


class _Link(Closing, Generic[msg.M]):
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
                if self._heard > self._made:
                    logger.warning("The server has gone quiet; connecting again")
                self.close()
                self._connect()
            return []
        self._heard = time.monotonic()
        received: list[msg.M] = []
        for frames in drain(socket, MAX_BATCH):
            with contextlib.suppress(PeerError):
                received.append(msg.decode(frames[-1].bytes, self._expected))
        return received

    def close(self) -> None:
        self._socket.close(linger=200)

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


class ControlLink(_Link[msg.Cue | msg.Order | msg.Refused]):
    """A player's or the host's line to the server."""

    def __init__(self, address: Address) -> None:
        super().__init__(address, zmq.DEALER, msg.TO_PEER)

    def send(
        self, message: msg.Hello | msg.DecisionMessage | msg.Command, wait_seconds: float = 0
    ) -> bool:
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
