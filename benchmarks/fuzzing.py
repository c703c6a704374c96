"""Fuzz the parsers that read other people's bytes, with Atheris.

    pip install atheris
    python benchmarks/fuzzing.py [TARGET]... [--seconds 600] [--out DIR]

A parser may raise InputError or PeerError. Any other exception, a warning, a hang or a grab for
memory ends its run and leaves the input in --out. `--replay FILE` runs one such input again.
"""

import argparse
import asyncio
import contextlib
import functools
import socket
import struct
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
MAX_INPUT_BYTES = 16_384
MAX_INPUT_SECONDS = 60  # by the wall clock, on a machine that may be busy
MAX_MEGABYTES = 1500


class Target(NamedTuple):
    """A parser to call with any bytes, and usable inputs to start from.

    Each imports the product only when called, since Atheris traces a module as it is imported.
    """

    run: Callable[[bytes], object]
    seeds: Callable[[], Iterable[bytes]]


def named(place: str) -> Any:
    """Return what `module:name` names."""
    module, _, name = place.partition(":")
    return getattr(import_module(module), name)


def fed(place: str) -> Callable[[bytes], None]:
    """Return a check that a class with a `feed` method finds the same however bytes are split."""

    def run(data: bytes) -> None:
        whole, parser, size = named(place)().feed(data), named(place)(), 1 + len(data) % 23
        pieces = (data[start : start + size] for start in range(0, len(data), size))
        assert [found for piece in pieces for found in parser.feed(piece)] == whole

    return run


def osc(data: bytes) -> None:
    """Send `data` to a source on loopback: as one datagram, or as the packets that it frames."""
    packets = [data]
    if data.startswith((b"\0", b"\xc0")):
        packets = named("coopbci.headsets.osc.packets:TcpFramer")().feed(data)
    with (
        named("coopbci.headsets.urls:open_source")("osc://127.0.0.1:0") as source,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        for packet in packets[:64]:
            sender.sendto(packet, ("127.0.0.1", source.port.number))
        source.read()
        source.status()


def osc_seeds() -> list[bytes]:
    senders = import_module("tests.headsets.senders")
    message = senders.message
    built = [
        message("/muse/config", '{"eeg_output_frequency_hz": 220}'),
        senders.bundle(1.7e9, senders.eeg(1), senders.bundle(0, senders.eeg(2))),
        senders.petal(3),
        message("/muse/eeg", 1.0, 2.0, 3.0, 4.0, 1_700_000_000, 5),
        message("/muse/eeg/dropped_samples", 3),
        message("/muse/elements/horseshoe", 1.0, 2.0, 4.0, 1.0),
        message("/muse/elements/touching_forehead", True),
        message("/muse/elements/blink", 1),
        message("/muse/batt", 9000, 1, 2, 3),
        message("/Marker/1", 1),
        message("/muse/annotation", "go"),
    ]
    packets = [each.dgram for each in built]
    prefixed = b"".join(struct.pack(">I", len(packet)) + packet for packet in packets)
    return [*packets, prefixed, b"".join(map(named("pythonosc.slip:encode"), packets))]


def bluetooth(data: bytes) -> None:
    """Cut `data` into notifications, each after its characteristic's number and its length."""
    packets = import_module("coopbci.files.formats.muse_packets")
    parser, replies = packets.MuseParser(), named(f"{BLUETOOTH}.protocol:ReplyParser")()
    while len(data) > 1:
        number, piece, data = data[0], data[2 : 2 + data[1]], data[2 + data[1] :]
        if number == 1:
            replies.feed(piece)
        else:
            parser.feed(packets.characteristic(number), piece)
    parser.flush()


def bluetooth_seeds() -> list[bytes]:
    muses = import_module("tests.headsets.muses")
    classic = [(3 + n % 4, muses.classic_packet(n // 4, range(12))) for n in range(12)]
    athena = [(0x13, muses.athena_packet(n, muses.athena_eeg(n, range(16)))) for n in range(12)]
    others = [(1, b'\x0a{"bp":80,"'), (1, b'\x0cap":"head"}'), (0x0B, b"\0\1\x90\0")]
    return [
        b"".join(bytes([number, len(piece)]) + piece for number, piece in notifications)
        for notifications in (classic, athena, others)
    ]


def wire(data: bytes) -> None:
    """Whatever a side accepts, it must be able to send on."""
    messages = import_module("coopbci.messages")
    for decoder in (messages.TO_SERVER, messages.TO_PEER, messages.TO_DISPLAY):
        with contextlib.suppress(named("coopbci.errors:PeerError")):
            messages.encode(messages.decode(data, decoder))


def wire_seeds() -> list[bytes]:
    messages, staged = import_module("coopbci.messages"), named("tests.clients.staging:playing")(5)
    sent = [
        messages.Hello(player="A", secret="s" * 32, condition=messages.Condition()),
        messages.DecisionMessage(player="A", state="focus", sequence=1, stamp=2.0),
        messages.Command(action="pause"),
        messages.Order(player="A", action="leave"),
        messages.Refused(player="A", reason="full"),
        staged.scene(),
        staged.snapshot(),
    ]
    return [messages.encode(message) for message in sent]


@functools.cache
def gateway_routes() -> Any:
    cache = named("coopbci_clients.web.cache:MatchCache")("")
    routes = named("coopbci_clients.web.gateway:Routes")
    return routes(cache, "http://localhost/", True, lambda _: None)


def gateway(data: bytes) -> None:
    """Give `data` to the gateway's routes over a pair of sockets."""
    raised: list[Exception] = []

    async def answer(request: Any) -> Any:
        try:
            return await gateway_routes().answer(request)
        except Exception as error:  # aiohttp would only log it
            raised.append(error)
            raise

    async def exchange() -> None:
        server = named("aiohttp.web:Server")(answer, access_log=None, lingering_time=0)
        ours, theirs = socket.socketpair()
        with ours:
            ours.sendall(data)
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(server, theirs)
            for _ in range(12):  # turns of the loop, which is enough to read, route and reply
                await asyncio.sleep(0)
            transport.abort()
            await server.shutdown(0.1)

    named("logging:getLogger")("aiohttp").setLevel("CRITICAL")
    asyncio.run(exchange())
    for error in raised:
        if not isinstance(error, ConnectionError):
            raise error


def gateway_seeds() -> list[bytes]:
    upgrade = (
        "Origin: http://localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
    )
    requests = [
        ("GET /?match=a&player=B", ""),
        ("HEAD /page/qr.svg", ""),
        ("POST /", "Content-Length: 0\r\n"),
        ("GET /page/feed?match=main", upgrade),
    ]
    return [f"{line} HTTP/1.1\r\nHost: localhost\r\n{more}\r\n".encode() for line, more in requests]


def from_file(place: str) -> Callable[[bytes], None]:
    """Return a call of a function that takes a path."""

    def run(data: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "input")).write_bytes(data)
            named(place)(path)

    return run


def recordings(*, text: bool) -> Callable[[], list[bytes]]:
    return lambda: list(named(f"tests.files.seeds:{'TABLES' if text else 'BINARY'}").values())


def settings_seeds() -> list[bytes]:
    return [path.read_bytes() for path in sorted(ROOT.glob("configs/*.toml"))]


SERIAL, BLUETOOTH = "coopbci.headsets.serial", "coopbci.headsets.bluetooth"
THINKGEAR = b"\xaa\xaa\x04\x80\x02\x00\x01\x7c\xaa\xaa\x05\x02\x00\x55\x04\x30\x74"
CONNECTOR = b'{"rawEeg":-5}\r{"eSense":{"attention":3},"poorSignalLevel":0}\r'
OPENEEG = b"\xa5\x5a\x02\x07" + b"\x02\x00" * 6 + b"\x0f"

TARGETS = {
    "osc": Target(osc, osc_seeds),
    "thinkgear": Target(fed(f"{SERIAL}.thinkgear:PacketParser"), lambda: [THINKGEAR * 3]),
    "connector": Target(fed(f"{SERIAL}.thinkgear:ConnectorParser"), lambda: [CONNECTOR]),
    "openeeg": Target(fed(f"{SERIAL}.openeeg:P2Parser"), lambda: [OPENEEG * 3]),
    "bluetooth": Target(bluetooth, bluetooth_seeds),
    "wire": Target(wire, wire_seeds),
    "gateway": Target(gateway, gateway_seeds),
    "tables": Target(from_file("coopbci.files.reading:read"), recordings(text=True)),
    "binary": Target(from_file("coopbci.files.reading:read"), recordings(text=False)),
    "settings": Target(from_file("coopbci.files.settings:load_settings"), settings_seeds),
}


def attempt(target: Target, data: bytes) -> None:
    errors = import_module("coopbci.errors")
    with warnings.catch_warnings(), contextlib.suppress(errors.InputError, errors.PeerError):
        warnings.simplefilter("error", RuntimeWarning)
        target.run(data)


def fuzz(name: str, seconds: int, out: Path) -> None:
    """Run one target in this process, which libFuzzer then ends."""
    import atheris

    target, corpus = TARGETS[name], out / name
    corpus.mkdir(parents=True, exist_ok=True)
    with atheris.instrument_imports(include=["coopbci", "coopbci_clients"]):
        for number, seed in enumerate(target.seeds()):
            (corpus / f"seed-{number}").write_bytes(seed)
            attempt(target, seed)
    options = {
        "max_total_time": seconds,
        "max_len": MAX_INPUT_BYTES,
        "timeout": MAX_INPUT_SECONDS,
        "rss_limit_mb": MAX_MEGABYTES,
        "artifact_prefix": out / f"{name}-",
    }
    flags = [f"-{option}={value}" for option, value in options.items()]
    atheris.Setup([sys.argv[0], str(corpus), *flags], functools.partial(attempt, target))
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=600, help="for each target")
    parser.add_argument("--out", type=Path, default=Path(tempfile.gettempdir(), "coopbci-fuzzing"))
    parser.add_argument("--replay", type=Path, metavar="FILE")
    asked = parser.parse_args()
    names = asked.targets or list(TARGETS)
    if unknown := set(names) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}. Choose from: {', '.join(TARGETS)}.")
    sys.path.insert(0, str(ROOT))  # the seeds are made by the tests' helpers
    if asked.replay:
        for name in names:
            attempt(TARGETS[name], asked.replay.read_bytes())
    elif len(names) == 1:
        fuzz(names[0], asked.seconds, asked.out)
    else:
        command = [sys.executable, __file__, f"--seconds={asked.seconds}", f"--out={asked.out}"]
        if failed := [name for name in names if subprocess.run([*command, name]).returncode]:
            sys.exit(f"Faults in {', '.join(failed)}. Their inputs are in {asked.out}.")


if __name__ == "__main__":
    main()
