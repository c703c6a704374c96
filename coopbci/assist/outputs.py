"""Send a switch, driving commands or text to other programs and devices.

A message is a topic and a value. All go out from the program's own loop, not from a thread, so that
a program that hangs falls silent, and a receiver that stops on silence stops.
"""

import contextlib
import json
import math
import select
import socket
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, Protocol
from urllib.parse import unquote

import msgspec

from coopbci.assist.bands import EDGES_HZ
from coopbci.assist.keys import HELD_BY, KeyOutput
from coopbci.errors import InputError
from coopbci.headsets.connections import Baud
from coopbci.headsets.lsl.library import load_pylsl
from coopbci.headsets.source import host_and_port, options_of, place_of
from coopbci.language import N_
from coopbci.settings.tasks import DriveCommand
from coopbci.system.hosts import address, is_loopback
from coopbci.system.processes import Closing

REPEAT_SECONDS = 0.1
LAST_STOPS = 3
USUAL_ZMQ_PORT, USUAL_OSC_PORT = 5570, 9000
LETTERS: dict[object, bytes] = {
    "forward": b"F",
    "reverse": b"B",
    "left": b"L",
    "right": b"R",
    "stop": b"S",
}
NOT_REACHING = N_("Commands are not reaching {url}. Check the connection.")
LSL_FORMATS = {"switch": "int32", "call": "int32", "level": "float32", "bands": "float32"}
LSL_LAST_SECONDS = 0.3  # for the last sample to leave, since closing an outlet drops it

Topic = Literal["switch", "level", "bands", "drive", "text", "call"]
Value = str | int | float | tuple[float, ...]


def _values(value: Value) -> list[Any]:
    return list(value) if isinstance(value, tuple) else [value]


def _line(topic: Topic, value: Value) -> bytes:
    """Return the topic and its values, each as in JSON, so that no text can end the line."""
    shown = (json.dumps(round(one, 3) if isinstance(one, float) else one) for one in _values(value))
    return " ".join([topic, *shown]).encode()


class Output(Protocol):
    def send(self, topic: Topic, value: Value) -> None:
        """Return at once, or raise OSError."""

    def close(self) -> None: ...


class ZmqOutput:
    """An output that publishes a command's name, or any other message's line."""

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

    def send(self, topic: Topic, value: Value) -> None:
        self._socket.send(str(value).encode() if topic == "drive" else _line(topic, value))

    def close(self) -> None:
        self._socket.close()
        self._context.term()


class OscOutput:
    """An output to the address /coopbci/TOPIC, over UDP."""

    def __init__(self, url: str) -> None:
        place = host_and_port(url, USUAL_OSC_PORT)
        family, kind, _, _, peer = socket.getaddrinfo(*place, type=socket.SOCK_DGRAM)[0]
        self._peer, self._socket = peer, socket.socket(family, kind)
        self._socket.setblocking(False)

    def send(self, topic: Topic, value: Value) -> None:
        from pythonosc.osc_message_builder import OscMessageBuilder

        message = OscMessageBuilder(f"/coopbci/{topic}")
        for one in _values(value):
            message.add_arg(one)
        self._socket.sendto(message.build().dgram, self._peer)

    def close(self) -> None:
        self._socket.close()


class LslOutput:
    """An output with a stream for each topic, named `NAME TOPIC`."""

    def __init__(self, url: str, topics: Sequence[Topic]) -> None:
        pylsl = load_pylsl()
        self._outlets: dict[Topic, Any] = {}
        for topic in topics:
            name = f"{place_of(url) or 'coopbci'} {topic}".replace("'", "’")  # liblsl's own quote
            labels = [*EDGES_HZ] if topic == "bands" else [topic]
            form = LSL_FORMATS.get(topic, "string")
            kind = "Control" if form == "float32" else "Markers"
            info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, form, name)
            info.set_channel_labels(labels)
            self._outlets[topic] = pylsl.StreamOutlet(info)

    def send(self, topic: Topic, value: Value) -> None:
        self._outlets[topic].push_sample(_values(value))

    def close(self) -> None:
        time.sleep(LSL_LAST_SECONDS)
        self._outlets.clear()


class SerialOptions(msgspec.Struct, forbid_unknown_fields=True):
    baud: Baud = 9600


class SerialOutput:
    """An output of lines, a command's being one letter. It reopens a port that was unplugged."""

    def __init__(self, url: str) -> None:
        import serial

        baud = options_of(url, SerialOptions).baud
        self._port = serial.Serial(place_of(url), baud, timeout=0, write_timeout=0.02)

    def send(self, topic: Topic, value: Value) -> None:
        try:
            if not self._port.is_open:
                self._port.open()
            self._port.read(4096)  # a board that talks must not block on a full buffer
            self._write((LETTERS[value] if topic == "drive" else _line(topic, value)) + b"\n")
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


def _open_keys(url: str, topics: Sequence[Topic]) -> KeyOutput:
    names = [name.strip().lower() for name in unquote(url.partition("://")[2]).split(",")]
    if "text" in topics:
        return KeyOutput([])
    most = len(HELD_BY) if "drive" in topics else 1
    if not all(names) or len(names) > most:
        example = "key://up,left,right,down" if most > 1 else "key://space"
        raise InputError(f"Cannot send to {url}. Name at most {most} of the keys: {example}")
    return KeyOutput(names)


def open_output(url: str, topics: Sequence[Topic]) -> Output:
    kinds: dict[str, Callable[[str], Output]] = {
        "zmq": ZmqOutput,
        "osc": OscOutput,
        "serial": SerialOutput,
        "lsl": partial(LslOutput, topics=topics),
        "key": partial(_open_keys, topics=topics),
    }
    scheme, found, _ = url.lower().partition("://")
    if not (found and scheme in kinds and (place_of(url) or scheme in ("lsl", "key"))):
        raise InputError(
            f"Cannot send to {url}. Use zmq://127.0.0.1:{USUAL_ZMQ_PORT}, "
            f"osc://127.0.0.1:{USUAL_OSC_PORT}, lsl://NAME, key://space, serial://COM3 or "
            "serial:///dev/ttyACM0."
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
    """Say whether `url` can be heard outside this computer. No setting confines an LSL outlet."""
    if (scheme := url.lower().partition(":")[0]) not in ("osc", "zmq"):
        return scheme != "key"
    host, _port = host_and_port(url, USUAL_OSC_PORT)
    return not is_loopback(host)


def local_osc_ports(urls: Sequence[str]) -> set[int]:
    """Return the UDP ports of this computer that commands are sent to."""
    local = (url for url in urls if url.lower().startswith("osc:") and not leaves_computer(url))
    return {host_and_port(url, USUAL_OSC_PORT)[1] for url in local}


class Transmitter(Closing):
    """The sender of `topics` to every URL. It ends with a release or a stop.

    A receiver that could not be reached is sent the release that it may have missed.
    """

    def __init__(self, urls: Sequence[str], topics: Sequence[Topic]) -> None:
        self._outputs: dict[str, Output] = {}
        self._topics, self._unreached = topics, set[str]()
        self._command: DriveCommand = "stop"
        self._pressed, self._sent_at = False, -math.inf
        try:
            for url in dict.fromkeys(urls):
                self._outputs[url] = open_output(url, topics)
        except BaseException:
            self.close()
            raise

    @property
    def trouble(self) -> str:
        return NOT_REACHING.format(url=min(self._unreached)) if self._unreached else ""

    def switch(self, *, pressed: bool) -> None:
        """Send a press or a release, if it is new."""
        if pressed != self._pressed:
            self._pressed = pressed
            self.send("switch", int(pressed))

    def drive(self, command: DriveCommand, now: float) -> None:
        """Send a change at once, and repeat it. Call this several times in every REPEAT_SECONDS."""
        if command != self._command or now - self._sent_at >= REPEAT_SECONDS:
            self._command, self._sent_at = command, now
            self.send("drive", command)

    def send(self, topic: Topic, value: Value) -> None:
        for url, output in self._outputs.items():
            try:
                if url in self._unreached and topic in ("level", "bands") and not self._pressed:
                    output.send("switch", 0)
                output.send(topic, value)
                self._unreached.discard(url)
            except OSError:
                self._unreached.add(url)

    def echoes(self, key: str) -> bool:
        """Say whether a key that our own window or terminal has got may be one that was sent."""
        return any(isinstance(one, KeyOutput) and one.echoes(key) for one in self._outputs.values())

    def close(self) -> None:
        self.switch(pressed=False)
        for _ in range(LAST_STOPS if "drive" in self._topics else 0):
            self.send("drive", "stop")
        while self._outputs:
            self._outputs.popitem()[1].close()
