"""What an OSC sample costs, from the socket to a Recording, beside a bare `recvfrom`.

Twenty headsets send bursts of 12 over loopback, and each source is read after each round of bursts.
"""

import contextlib
import socket
import time
from collections.abc import Callable

from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.osc_packet import OscPacket

from coopbci.headsets.osc.source import OscSource

HEADSETS = 20
BURST = 12
ROUNDS = 100
REPEATS = 5


def datagram(*, bundled: bool) -> bytes:
    message = OscMessageBuilder("/muse/eeg")
    for value in (850.5, 849.0, 851.25, 852.0, 600.0):
        message.add_arg(value)
    bundle = OscBundleBuilder(1_700_000_000)
    bundle.add_content(message.build())
    return bundle.build().dgram if bundled else message.build().dgram


def coopbci(source: OscSource) -> int:
    chunk = source.read()
    return len(chunk.samples) if chunk else 0


def drain(source: OscSource, parse: Callable[[bytes], object] | None = None) -> int:
    count, receive = 0, source.port.transport.socket.recvfrom
    try:
        while True:
            data, _ = receive(2048)
            count += 1
            if parse:
                parse(data)
    except BlockingIOError:
        return count


def microseconds(read: Callable[[OscSource], int], packet: bytes) -> float:
    """Return the CPU time of `read` for each datagram."""
    with contextlib.ExitStack() as stack:
        phone = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        url = "osc://127.0.0.1:0?rate=256"
        sources = [stack.enter_context(OscSource(url)) for _ in range(HEADSETS)]
        seconds, count = 0.0, 0
        for _ in range(ROUNDS):
            for source in sources * BURST:
                phone.sendto(packet, ("127.0.0.1", source.port.number))
            began = time.thread_time()
            count += sum(map(read, sources))
            seconds += time.thread_time() - began
    if count != HEADSETS * BURST * ROUNDS:
        raise SystemExit(f"Only {count} of {HEADSETS * BURST * ROUNDS} samples arrived.")
    return seconds / count * 1e6


def main() -> None:
    readers: dict[str, Callable[[OscSource], int]] = {
        "recvfrom alone": drain,
        "coopbci": coopbci,
        "python-osc, parsing only": lambda source: drain(source, OscPacket),
    }
    for bundled in (False, True):
        print("Each sample in a bundle:" if bundled else "Plain messages:")
        packet = datagram(bundled=bundled)
        runs = [[microseconds(read, packet) for read in readers.values()] for _ in range(REPEATS)]
        costs = [min(column) for column in zip(*runs, strict=True)]
        for name, cost in zip(readers, costs, strict=True):
            share = cost * HEADSETS * 256 / 1e6
            print(f"  {name:26}{cost:5.1f} µs{cost / costs[0]:6.1f} ×{share:7.1%} of a core")


if __name__ == "__main__":
    main()
