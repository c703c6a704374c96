"""Connections to devices that may block, fail or fall silent, kept open in the background."""

import contextlib
import os
import socket
import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Hashable, Sized
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Annotated, Generic, TypeVar

import msgspec

from coopbci.errors import InputError
from coopbci.headsets.source import Source
from coopbci.language import N_

POLL_SECONDS = 0.02
RETRY_SECONDS = 1.0
REOPEN_SECONDS = 10.0  # a Bluetooth link can die without any error
MAX_PIECES = 4096
PIECE_BYTES = 4096

Baud = Annotated[int, msgspec.Meta(ge=1200, le=4_000_000)]
Piece = TypeVar("Piece", bound=Sized)


@dataclass(frozen=True, slots=True)
class Device:
    """What a session has reached. One that cannot be recognised has a new `identity` each time."""

    name: str
    identity: Hashable


class DeviceConnection(Generic[Piece]):
    """Runs `session` in a thread, and again whenever it raises OSError or falls silent.

    A session opens the device, yields what arrives (or something empty every few milliseconds), and
    cleans up when closed. The thread is needed because opening a Bluetooth port takes seconds, and
    a serial port holds only about a second of data. `trouble` is the latest error.

    Where it could reach another device than before, a session yields the `Device` ahead of its
    first data. Only the first device's data is kept, until `accept_newcomer` is called.
    """

    def __init__(
        self,
        session: Callable[[], Generator[Piece | Device, None, None]],
        silent_seconds: float = REOPEN_SECONDS,
    ) -> None:
        self.trouble = ""
        self._session, self._silent_seconds = session, silent_seconds
        self._pieces: deque[Piece] = deque(maxlen=MAX_PIECES)
        self._holder: Device | None = None
        self._reached: Device | None = None
        self._tried = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="headset link", daemon=True)
        self._thread.start()
        self._tried.wait(RETRY_SECONDS)  # so that a device that opens at once loses nothing

    def take(self) -> list[Piece]:
        return [self._pieces.popleft() for _ in range(len(self._pieces))]

    @property
    def newcomer(self) -> str:
        """The name of the device that is connected, if that is not the holder."""
        reached = self._reached
        return reached.name if reached and reached != self._holder else ""

    def accept_newcomer(self) -> None:
        self._pieces.clear()
        self._holder = self._reached or self._holder

    def close(self) -> None:
        self._closing.set()
        self._thread.join(REOPEN_SECONDS)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with contextlib.closing(self._session()) as pieces:
                    self._gather(pieces)
            except OSError as error:
                self.trouble = str(error.strerror or error).rstrip(".")
            self._reached = None
            self._tried.set()
            self._closing.wait(RETRY_SECONDS)

    def _gather(self, pieces: Generator[Piece | Device, None, None]) -> None:
        heard = None
        for piece in pieces:
            if isinstance(piece, Device):
                self._holder = self._holder or piece
                self._reached = piece
                continue
            self.trouble = ""
            self._tried.set()
            if len(piece) and not self.newcomer:
                self._pieces.append(piece)
            if len(piece) or heard is None:
                heard = monotonic()
            if self._closing.is_set() or monotonic() - heard > self._silent_seconds:
                return


class ConnectedSource(Source, Generic[Piece]):
    """A source whose data comes over one DeviceConnection."""

    _link: DeviceConnection[Piece]

    @abstractmethod
    def _begin(self) -> None:
        """Forget all that any earlier device sent."""

    def accept_newcomer(self) -> None:
        if self.status().newcomer:
            self._link.accept_newcomer()
            self._begin()

    def close(self) -> None:
        self._link.close()


def serial_link(device: str, baud: int) -> DeviceConnection[bytes]:
    """Read a serial port. One that is not there now is a mistake; one that vanishes is retried."""
    import serial
    from serial.tools.list_ports import comports

    if not (device and Path(device).is_char_device()):
        ports = sorted(port.device for port in comports())
        if device.upper() not in map(str.upper, ports):
            raise InputError(
                f"There is no serial port {device!r}. Plug in or pair the headset, and name its "
                f"port. This computer has: {', '.join(ports[:8]) or 'none'}."
            )

    def session() -> Generator[bytes | Device, None, None]:
        try:
            port = serial.Serial(device, baud, timeout=POLL_SECONDS, exclusive=True)
            reached = _device_on(device)
        except Exception as error:  # pyserial lets termios.error and ValueError through
            raise OSError(getattr(error, "strerror", None) or error) from error
        with port:
            while not (first := port.read(PIECE_BYTES)):
                yield first
            yield reached
            yield first
            while True:
                yield port.read(PIECE_BYTES)

    return DeviceConnection(session)


def _device_on(port: str) -> Device:
    """A USB port's name goes to whatever is plugged in next. A Bluetooth one's stays paired."""
    from serial.tools.list_ports import comports

    names = {port.upper(), os.path.realpath(port).upper()}
    names |= {name.replace("/TTY.", "/CU.") for name in names}  # macOS lists only the second
    for listed in comports():
        if listed.device.upper() in names and listed.vid is not None:
            return Device(port, (listed.vid, listed.pid, listed.serial_number or object()))
    return Device(port, None)


def tcp_link(host: str, port: int, greeting: bytes) -> DeviceConnection[bytes]:
    def session() -> Generator[bytes, None, None]:
        with socket.create_connection((host, port), RETRY_SECONDS) as connection:
            connection.sendall(greeting)
            connection.settimeout(POLL_SECONDS)
            yield b""
            while True:
                try:
                    if not (data := connection.recv(PIECE_BYTES)):
                        raise ConnectionError("it hung up")
                except TimeoutError:
                    data = b""
                yield data

    return DeviceConnection(session)


def why_serial_silent(device: str, link: DeviceConnection[bytes], *, garbled: bool) -> str:
    """Say why a serial port gives no EEG. `garbled` is whether bytes come but no packets do."""
    if link.trouble:
        return N_(
            "Cannot read {device}: {reason}. Check that it is plugged in or paired, that no other "
            "program has it open, and that you may use it (on Linux, join the group dialout)."
        ).format(device=device, reason=link.trouble)
    if garbled:
        return N_(
            "What comes from {device} is not this kind of headset's data. Check the port, and try "
            "another speed, as in ?baud=115200."
        ).format(device=device)
    return N_("Nothing comes from {device}. Switch the headset on and check its battery.").format(
        device=device
    )
