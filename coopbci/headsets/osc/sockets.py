"""The listening sockets: whole packets in, with the address of who sent each."""

import contextlib
import ctypes
import errno
import mmap
import socket
import struct
import sys
from collections.abc import Callable
from functools import lru_cache, partial

from coopbci.errors import InputError, PeerError
from coopbci.headsets.osc.packets import MAX_PACKET_BYTES, TcpFramer
from coopbci.hosts import address

SocketAddress = tuple[str, int]
Packet = tuple[bytes, SocketAddress]

BATCH = 64
_SLOT_BYTES = MAX_PACKET_BYTES + 64  # slots a power of two apart would share one line of cache
_ADDRESS = struct.Struct(">2xH4s8x")  # sockaddr_in
_VECTOR = struct.Struct("PN")  # iovec
_HEADER = struct.Struct("PIPNPNi0PI0P")  # mmsghdr
_LENGTH_AT = struct.calcsize("PIPNPNi0P")  # of its msg_len

RECEIVE_BUFFER_BYTES = 2**23
MAX_BYTES_AT_ONCE = 2**21  # more than that buffer holds of EEG, yet a flood cannot hold us for ever
MAX_CONNECTIONS = 128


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
def _peer(address: bytes) -> SocketAddress:
    port, host = _ADDRESS.unpack(address)
    return socket.inet_ntoa(host), port


class Udp:
    name = "UDP"

    def __init__(self, host: str, port: int) -> None:
        self.socket = _listen(host, port, socket.SOCK_DGRAM)
        self.broken = False
        self._read_batch = batch_reader(self.socket)

    def receive(self) -> list[Packet]:
        packets, budget = list[Packet](), MAX_BYTES_AT_ONCE
        while budget > 0:
            packets += (batch := self._read_batch())
            if len(batch) < BATCH:
                break
            budget -= sum(len(packet) + 16 for packet, _ in batch)
        return packets

    def fileno(self) -> int | None:
        return self.socket.fileno()

    def close(self) -> None:
        self.socket.close()


class Tcp:
    """muse-io is the client. `broken` says that the last to connect did not speak OSC."""

    name = "TCP"

    def __init__(self, host: str, port: int) -> None:
        self.socket = _listen(host, port, socket.SOCK_STREAM)
        self.broken = False
        self._connections: dict[
            socket.socket, tuple[SocketAddress, TcpFramer]
        ] = {}  # the idlest first

    def receive(self) -> list[Packet]:
        self._accept()
        packets = []
        for connection, (peer, frames) in list(self._connections.items()):
            try:
                for _ in range(MAX_BYTES_AT_ONCE // MAX_PACKET_BYTES):
                    if not (data := connection.recv(MAX_PACKET_BYTES)):
                        raise ConnectionResetError
                    packets += [(packet, peer) for packet in frames.feed(data)]
                    self._connections[connection] = self._connections.pop(connection)
                    self.broken = False
            except BlockingIOError:
                pass
            except (OSError, PeerError) as error:
                self.broken = isinstance(error, PeerError)
                self._hang_up(connection)
        return packets

    def fileno(self) -> int | None:
        return None  # connections come and go, so no one socket tells of them all

    def close(self) -> None:
        for connection in list(self._connections):
            self._hang_up(connection)
        self.socket.close()

    def _accept(self) -> None:
        for _ in range(MAX_CONNECTIONS // 2):
            try:
                connection, peer = self.socket.accept()
            except OSError:
                return
            connection.setblocking(False)
            self._connections[connection] = (peer, TcpFramer())
            if len(self._connections) > MAX_CONNECTIONS:
                self._hang_up(next(iter(self._connections)))

    def _hang_up(self, connection: socket.socket) -> None:
        del self._connections[connection]
        connection.close()


def _listen(host: str, port: int, kind: socket.SocketKind) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        if kind == socket.SOCK_STREAM:
            listener = socket.create_server((host, port), family=family)
        else:
            with contextlib.ExitStack() as failure:
                listener = failure.enter_context(socket.socket(family, kind))
                listener.bind((host, port))
                failure.pop_all()
    except OSError as error:
        raise InputError(_why_not(host, port, error, tcp=kind == socket.SOCK_STREAM)) from None
    listener.setblocking(False)
    for size in (RECEIVE_BUFFER_BYTES >> halvings for halvings in range(6)):
        with contextlib.suppress(OSError):  # macOS refuses a size that Linux would cut down
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
            break
    return listener


def _why_not(host: str, port: int, error: OSError, *, tcp: bool) -> str:
    if error.errno == errno.EADDRINUSE:
        name, usual = (Tcp.name, "a Mac's AirPlay receiver") if tcp else (Udp.name, "coopbci scan")
        return (
            f"{name} port {port} is in use. Close the program that listens there, such as MuseLab "
            f"or {usual}, or use another port here and in the app."
        )
    if error.errno in (errno.EADDRNOTAVAIL, socket.EAI_NONAME, socket.EAI_AGAIN):
        return (
            f"{host} is not an address of this computer. The source says where to listen, not "
            f"where the phone is: use 0.0.0.0:{port}."
        )
    return f"Cannot listen on {address(host, port)}: {error.strerror}. Try a port above 1024."
