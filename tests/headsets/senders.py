"""What the apps put on the wire, built with python-osc, and ways to collect what comes out."""

import os
import select
import socket
import struct
from urllib.parse import urlsplit

import pytest
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder

from coopbci import eeg as vocabulary
from tests.support import wait_for

EPOCH = 1_700_000_000


def message(address, *values, tags=None):
    builder = OscMessageBuilder(address)
    for index, value in enumerate(values):
        builder.add_arg(value, tags and tags[index])
    return builder.build()


def bundle(stamp, *contents):
    builder = OscBundleBuilder(stamp)
    for content in contents:
        builder.add_content(content)
    return builder.build()


def row(n):
    """Sample number `n`. The first channel counts, so that losses and repeats are provable."""
    return [float(n), 850.0 + n % 7, 851.0, 852.0 - n % 5]


def eeg(n, address="/muse/eeg"):
    return message(address, *row(n))


def petal(n):
    header = (n, EPOCH + n // 256, n % 256 / 256, 7000 + n // 256, n % 256 / 256)
    return message("/PetalStream/eeg", *header, *row(n), 0.0)


def framed(packet):
    return struct.pack(">I", packet.size) + packet.dgram


def address_of(url):
    return "127.0.0.1", urlsplit(url).port


class Phone(socket.socket):
    def __init__(self, url, host="127.0.0.1"):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind((host, 0))
        self.target = address_of(url)

    def say(self, *packets):
        for packet in packets:
            self.sendto(getattr(packet, "dgram", packet), self.target)


def arrived(source):
    """Read a UDP source, once something has reached its socket."""
    assert select.select([source.fileno()], [], [], 60)[0]
    return source.read()


def joined(chunks):
    """Return what a source's reads gave as one recording."""
    chunks = [chunk for chunk in chunks if chunk is not None]
    assert len({(chunk.rate, chunk.channels) for chunk in chunks}) == 1
    return vocabulary.joined(chunks)


def gather(source, count, meanwhile=lambda: None):
    """Read until `count` samples have come."""
    chunks = []

    def enough():
        meanwhile()
        if (chunk := source.read()) is not None:
            chunks.append(chunk)
        return sum(len(chunk.samples) for chunk in chunks) >= count

    wait_for(enough, f"{count} samples")
    return joined(chunks)


def in_real_time(source, clock, send, numbers, rate=256, burst=16):
    """Call `send` for each sample number at `rate`, in bursts, and return the chunks read."""
    chunks = []
    for start in range(0, len(numbers), burst):
        for n in numbers[start : start + burst]:
            send(n)
        clock.now += burst / rate
        chunks.append(arrived(source))
    return chunks


def counter(recording):
    return recording.samples[:, 0].tolist()


class Cable:
    """A pseudo-terminal behind a name that stays, like a USB serial port that can be unplugged."""

    def __init__(self, folder):
        self.path = folder / "ttyUSB0"
        self.plug()

    def plug(self):
        tty = pytest.importorskip("tty", reason="this system has no pseudo-terminals")
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.path.symlink_to(os.ttyname(self._ends[1]))

    def close(self):
        self.path.unlink()
        for end in self._ends:
            os.close(end)

    def write(self, data):
        """Send what fits, and return how many bytes that was."""
        try:
            return os.write(self._ends[0], data)
        except BlockingIOError:
            return 0

    def sending(self, data):
        """Return a function that sends some more of `data` each time that it is called."""
        rest = bytearray(data)

        def send():
            del rest[: self.write(rest[:65_536])]  # no more, or a quick reader's buffer overflows

        return send


def advised(source, words, meanwhile=lambda: None):
    """Read until the source's advice, or the details for the host, hold `words`."""

    def said():
        meanwhile()
        source.read()
        status = source.status()
        return words in f"{status.advice} {status.details}"

    wait_for(said, f"advice with {words!r}")


def fed_in_pieces(parser, data, size):
    return [item for at in range(0, len(data), size) for item in parser.feed(data[at : at + size])]
