"""The listening sockets: whole packets in, with the address of who sent each."""

import contextlib
import errno
import socket

from coopbci.errors import InputError, PeerError
from coopbci.headsets.osc.packets import MAX_PACKET_BYTES, TcpFramer
from coopbci.system.hosts import address

SocketAddress = tuple[str, int]
Packet = tuple[bytes, SocketAddress]

RECEIVE_BUFFER_BYTES = 2**23
MAX_BYTES_AT_ONCE = 2**21  # more than that buffer holds of EEG, yet a flood cannot hold us for ever
MAX_CONNECTIONS = 128


class Udp:
    name = "UDP"

    def __init__(self, host: str, port: int) -> None:
        self.socket = _listen(host, port, socket.SOCK_DGRAM)
        self.broken = False

    def receive(self) -> list[Packet]:
        packets, budget = list[Packet](), MAX_BYTES_AT_ONCE
        with contextlib.suppress(OSError):  # which says that it is drained
            while budget > 0:
                packets.append(packet := self.socket.recvfrom(MAX_PACKET_BYTES))
                budget -= len(packet[0]) + 16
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
        self._connections: dict[socket.socket, tuple[SocketAddress, TcpFramer]] = {}  # idlest first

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
