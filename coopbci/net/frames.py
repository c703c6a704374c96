"""Reading a ZeroMQ socket. pyzmq's polls, exceptions and enums cost more than a small message."""

from typing import cast

import zmq

Socket = zmq.Socket[bytes]

_EVENTS, _READABLE = zmq.EVENTS.value, zmq.POLLIN.value


def has_message(socket: Socket) -> bool:
    return bool(cast(int, socket.get(_EVENTS)) & _READABLE)


def drain(socket: Socket, most: int) -> list[list[zmq.Frame]]:
    """Return the frames of each message that is waiting, up to `most` messages."""
    batch: list[list[zmq.Frame]] = []
    while len(batch) < most and has_message(socket):
        batch.append(frames := [socket.recv(copy=False)])
        while frames[-1].more:
            frames.append(socket.recv(copy=False))
    return batch
