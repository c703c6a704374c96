"""Draining a UDP socket. A headset sends 256 datagrams a second, so the cost of each one counts."""

import ctypes
import mmap
import socket
import struct
import sys
from collections.abc import Callable
from functools import lru_cache, partial

from coopbci.headsets.osc.packets import MAX_PACKET_BYTES

Peer = tuple[str, int]
Packet = tuple[bytes, Peer]

BATCH = 64
_SLOT_BYTES = MAX_PACKET_BYTES + 64  # slots a power of two apart would share one line of cache
_ADDRESS = struct.Struct(">2xH4s8x")  # sockaddr_in
_VECTOR = struct.Struct("PN")  # iovec
_HEADER = struct.Struct("PIPNPNi0PI0P")  # mmsghdr
_LENGTH_AT = struct.calcsize("PIPNPNi0P")  # of its msg_len


def batch_reader(udp: socket.socket) -> Callable[[], list[Packet]]:
    """Return a function that gives what a non-blocking socket holds, up to BATCH datagrams."""
    if sys.platform == "linux" and udp.family == socket.AF_INET:
        return _AllAtOnce(udp).read
    return partial(one_by_one, udp)


def one_by_one(udp: socket.socket) -> list[Packet]:
    packets: list[Packet] = []
    try:
        while len(packets) < BATCH:
            packets.append(udp.recvfrom(MAX_PACKET_BYTES))
    except OSError:
        pass  # drained
    return packets


class _AllAtOnce:
    """Linux's recvmmsg(2), which Python does not offer. It saves a node a tenth of its time."""

    def __init__(self, udp: socket.socket) -> None:
        self._udp, self._receive = udp, ctypes.CDLL(None).recvmmsg
        self._data = mmap.mmap(-1, BATCH * _SLOT_BYTES)  # only what is written takes memory
        self._starts = range(0, len(self._data), _SLOT_BYTES)
        self._senders = bytearray(BATCH * _ADDRESS.size)
        self._vectors = bytearray(BATCH * _VECTOR.size)
        self._headers = ctypes.create_string_buffer(BATCH * _HEADER.size)
        for slot, start in enumerate(self._starts):
            sender = _pointer(self._senders) + slot * _ADDRESS.size, _ADDRESS.size
            vector = _pointer(self._vectors) + slot * _VECTOR.size, 1
            space = _pointer(self._data) + start, MAX_PACKET_BYTES
            _VECTOR.pack_into(self._vectors, slot * _VECTOR.size, *space)
            _HEADER.pack_into(self._headers, slot * _HEADER.size, *sender, *vector, 0, 0, 0, 0)
        words = memoryview(self._headers).cast("B").cast("I")
        self._lengths = words[_LENGTH_AT // words.itemsize :: _HEADER.size // words.itemsize]

    def read(self) -> list[Packet]:
        count = self._receive(self._udp.fileno(), self._headers, BATCH, 0, None)
        if count <= 0:
            return []
        size, data = _ADDRESS.size, self._data
        senders = bytes(self._senders[: count * size])
        if senders == senders[:size] * count:
            peers = [_peer(senders[:size])] * count
        else:
            peers = [_peer(senders[at : at + size]) for at in range(0, len(senders), size)]
        return [
            (data[start : start + length], peer)
            for start, length, peer in zip(self._starts, self._lengths, peers, strict=False)
        ]


def _pointer(buffer: bytearray | mmap.mmap) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


@lru_cache(maxsize=1024)
def _peer(address: bytes) -> Peer:
    port, host = _ADDRESS.unpack(address)
    return socket.inet_ntoa(host), port
