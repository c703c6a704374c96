"""Send driving commands over ZeroMQ, OSC or a serial line.

They repeat from the program's own loop, not from a thread, so that a program that hangs falls
silent, and a receiver that stops on silence stops.
"""

import contextlib
import math
import select
import socket
import sys
from collections.abc import Callable, Sequence
from typing import Protocol

import msgspec

from coopbci.errors import InputError
from coopbci.headsets.connections import Baud
from coopbci.headsets.source import host_and_port, options_of, place_of
from coopbci.hosts import address, is_loopback
from coopbci.language import N_
from coopbci.processes import Closing
from coopbci.settings.tasks import DriveCommand

REPEAT_SECONDS = 0.1
LAST_STOPS = 3
OSC_ADDRESS = "/coopbci/drive"
USUAL_ZMQ_PORT, USUAL_OSC_PORT = 5570, 9000
LETTERS: dict[DriveCommand, bytes] = {
    "forward": b"F",
    "reverse": b"B",
    "left": b"L",
    "right": b"R",
    "stop": b"S",
}
NOT_REACHING = N_("Commands are not reaching {url}. Check the connection.")


class CommandOutput(Protocol):
    def send(self, command: DriveCommand) -> None:
        """Return at once, or raise OSError."""

    def close(self) -> None: ...


class ZmqOutput:
    """Publishes the command's name."""

    def __init__(self, url: str) -> None:
        import zmq

        host, port = host_and_port(url, USUAL_ZMQ_PORT)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        # Not conflated: closing a conflated socket discards its last message, which is the stop.
        self._socket.linger, self._socket.ipv6 = 500, ":" in host
        try:
            self._socket.bind(f"tcp://{address(host, port)}")
        except zmq.ZMQError as error:
            self.close()
            raise OSError(error.errno, zmq.strerror(error.errno or 0)) from None

    def send(self, command: DriveCommand) -> None:
        self._socket.send(command.encode())

    def close(self) -> None:
        self._socket.close()
        self._context.term()


class OscOutput:
    """Sends the command's name to OSC_ADDRESS over UDP."""

    def __init__(self, url: str) -> None:
        place = host_and_port(url, USUAL_OSC_PORT)
        family, kind, _, _, peer = socket.getaddrinfo(*place, type=socket.SOCK_DGRAM)[0]
        self._peer, self._socket = peer, socket.socket(family, kind)
        self._socket.setblocking(False)

    def send(self, command: DriveCommand) -> None:
        from pythonosc.osc_message_builder import OscMessageBuilder

        message = OscMessageBuilder(OSC_ADDRESS)
        message.add_arg(command)
        self._socket.sendto(message.build().dgram, self._peer)

    def close(self) -> None:
        self._socket.close()


class SerialOptions(msgspec.Struct, forbid_unknown_fields=True):
    baud: Baud = 9600


class SerialOutput:
    """Writes the command's letter and a line feed. It reopens a port that was unplugged."""

    def __init__(self, url: str) -> None:
        import serial

        baud = options_of(url, SerialOptions).baud
        self._port = serial.Serial(place_of(url), baud, timeout=0, write_timeout=0.02)

    def send(self, command: DriveCommand) -> None:
        try:
            if not self._port.is_open:
                self._port.open()
            self._port.read(4096)  # a board that talks must not block on a full buffer
            self._write(LETTERS[command] + b"\n")
        except OSError:
            # Commands that are still queued would be obeyed late. A port that is gone fails here
            # with an error of the platform's own.
            with contextlib.suppress(Exception):
                self._port.reset_output_buffer()
            self.close()
            raise

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()

    def _write(self, line: bytes) -> None:
        import serial

        try:
            self._port.write(line)
        except serial.SerialTimeoutException:
            # pyserial also times out when the line is free, and only this process was held up.
            if sys.platform == "win32" or not select.select([], [self._port], [], 0)[1]:
                raise


def open_output(url: str) -> CommandOutput:
    kinds: dict[str, Callable[[str], CommandOutput]] = {
        "zmq": ZmqOutput,
        "osc": OscOutput,
        "serial": SerialOutput,
    }
    scheme = url.partition("://")[0].lower()
    if scheme not in kinds or not place_of(url):
        raise InputError(
            f"Cannot send commands to {url}. Use zmq://127.0.0.1:{USUAL_ZMQ_PORT}, "
            f"osc://127.0.0.1:{USUAL_OSC_PORT}, serial://COM3 or serial:///dev/ttyACM0."
        )
    try:
        return kinds[scheme](url)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot open {url}: {cause}.\nCheck its name, and that no other program is using it."
        ) from None


def leaves_computer(url: str) -> bool:
    """Say whether commands that are sent to `url` can be heard outside this computer."""
    if url.lower().startswith("serial:"):
        return True
    host, _port = host_and_port(url, USUAL_OSC_PORT)
    return not is_loopback(host)


def local_osc_ports(urls: Sequence[str]) -> set[int]:
    """Return the UDP ports of this computer that commands are sent to."""
    local = (url for url in urls if url.lower().startswith("osc:") and not leaves_computer(url))
    return {host_and_port(url, USUAL_OSC_PORT)[1] for url in local}


class Transmitter(Closing):
    """Sends each change at once, repeats it, and ends with stop. `trouble` names what fails."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._outputs: dict[str, CommandOutput] = {}
        self._command: DriveCommand = "stop"
        self._sent_at = -math.inf
        self.trouble = ""
        try:
            for url in dict.fromkeys(urls):
                self._outputs[url] = open_output(url)
        except InputError:
            self.close()
            raise

    def send(self, command: DriveCommand, now: float) -> None:
        """Call this several times in every REPEAT_SECONDS. `now` is in seconds."""
        if command != self._command or now - self._sent_at >= REPEAT_SECONDS:
            self._command, self._sent_at = command, now
            self._to_all(command)

    def close(self) -> None:
        for _ in range(LAST_STOPS):
            self._to_all("stop")
        while self._outputs:
            self._outputs.popitem()[1].close()

    def _to_all(self, command: DriveCommand) -> None:
        self.trouble = ""
        for url, output in self._outputs.items():
            try:
                output.send(command)
            except OSError:
                self.trouble = NOT_REACHING.format(url=url)
