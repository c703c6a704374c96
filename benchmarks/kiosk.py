"""An exhibit's day, and one visit to it.

python benchmarks/kiosk.py day [--visitors 450] [--speed 50]   # hurried, while helpers are killed
python benchmarks/kiosk.py visit [--people p01 p06]   # real EEG over OSC, in a window under Xvfb
"""

import argparse
import asyncio
import contextlib
import json
import random
import socket
import struct
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
import psutil
from games import recordings
from hosting import BURST, playing, virtual_screen
from load import HEADER

from coopbci.headsets.simulated.recorded import RecordedSubject
from coopbci.store.ledger import LEDGER_FILE

KIOSK = "--kiosk", "--web", "127.0.0.1:0"
KILL_SECONDS = 10, 50  # between two kills
RATE = 256


def day(folder: Path, visitors: int, speed: float) -> None:
    """`wait` is the longest that the invitation stayed away, in real seconds."""
    rng, invited, kills = random.Random(0), [time.monotonic()], 0
    sources = ["--source", "sim://"] * 2
    with playing(folder, "", *KIOSK, *sources, "--headless", "--speed", str(speed)) as process:

        def follow() -> None:
            for line in process.stderr or ():
                if line.startswith("Put on a headband"):
                    invited.append(time.monotonic())
                elif line.startswith(("Traceback", "  File", "coopbci:")) or "Error" in line:
                    print(line, end="")

        threading.Thread(target=follow, daemon=True).start()
        owner, counts = psutil.Process(process.pid), {"visitors": 0}
        print("minutes visitors games wins kills wait  disk MB | MiB of play, and of its helpers")
        while counts["visitors"] < visitors:
            time.sleep(rng.uniform(*KILL_SECONDS))
            if process.poll() is not None:
                raise SystemExit("The exhibit has ended.")
            counts = json.loads((folder / LEDGER_FILE).read_bytes())
            wait = np.diff([*invited, time.monotonic()]).max()
            with contextlib.suppress(psutil.NoSuchProcess, FileNotFoundError):
                size = sum(path.stat().st_size for path in folder.rglob("*")) / 1e6
                print(
                    f"{(time.monotonic() - invited[0]) / 60:7.1f}{counts['visitors']:9}",
                    f"{counts['games']:5}{counts['wins']:5}{kills:6}{wait:5.0f}{size:9.1f} |",
                    *(f"{one.memory_info().rss / 2**20:.1f}" for one in (owner, *owner.children())),
                    flush=True,
                )
                rng.choice(owner.children(recursive=True)).kill()
                kills += 1


class Pair:
    """Two recorded people who do what their cards say, and whose headbands may lie on a table."""

    def __init__(self, people: list[str], ports: list[int]) -> None:
        recorded = {name: person for _, name, person in recordings()}
        self._people = [RecordedSubject(recorded[name]) for name in people]
        self._ports, self._noise, self.worn = ports, np.random.default_rng(0), False
        self.model: dict[str, Any] = {}
        self.staff: dict[str, Any] = {}

    async def stream(self) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as phones:
            due = time.monotonic()
            while True:
                hum = 150 * np.sin(100 * np.pi * (due + np.arange(BURST)[:, None] / RATE))
                for person, port in zip(self._people, self._ports, strict=True):
                    table = self._noise.normal(0, 20, (BURST, 4)) + hum
                    for row in person.emit(BURST)[:, :4] if self.worn else table:
                        phones.sendto(HEADER + struct.pack(">4f", *row), ("127.0.0.1", port))
                due += BURST / RATE
                await asyncio.sleep(due - time.monotonic())

    async def watch(self, client: aiohttp.ClientSession, address: str) -> None:
        async with client.ws_connect(address) as feed:
            async for message in feed:
                self.staff = message.json().get("host", {}).get("screen", self.staff)
                self.model = message.json().get("model", self.model)
                for person, card in zip(self._people, self.model.get("cards", ()), strict=False):
                    asyncio.get_running_loop().call_later(0.5, person.cue, card["word"].lower())

    async def seconds_until(self, seen: Callable[[], object]) -> float:
        began = time.monotonic()
        while not seen():
            await asyncio.sleep(0.05)
        return round(time.monotonic() - began, 1)

    async def visit(self, address: str) -> dict[str, object]:
        feeds = f"{address}/feed", address.partition("/host/")[0] + "/page/feed?match=main"
        async with aiohttp.ClientSession() as client:
            others = asyncio.gather(self.stream(), *(self.watch(client, one) for one in feeds))
            await asyncio.sleep(20)
            idle, self.worn = self.staff["title"], True
            seen = {
                "on a table": idle,
                "to play": await self.seconds_until(lambda: self.model["phase"] == "playing"),
                "on to a gate": await self.seconds_until(lambda: self.model["score"]["points"]),
                "on to the result": await self.seconds_until(lambda: self.staff["link"]),
                "points": self.model["score"]["points"],
            }
            await asyncio.sleep(8)
            self.worn = False
            seen["ready again"] = await self.seconds_until(lambda: self.staff["title"] == idle)
            others.cancel()
            await asyncio.gather(others, return_exceptions=True)
            return seen


def _free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def visit(folder: Path, people: list[str]) -> None:
    ports = [_free_port() for _ in people]
    sources = [f"--source=osc://127.0.0.1:{port}" for port in ports]
    with virtual_screen(folder) as display, playing(folder, display, *KIOSK, *sources) as process:
        address = next(line for line in process.stderr or () if "/host/" in line).split()[-1]
        print(json.dumps(asyncio.run(asyncio.wait_for(Pair(people, ports).visit(address), 300))))


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("part", choices=("day", "visit"))
    parser.add_argument("--visitors", type=int, default=450)
    parser.add_argument("--speed", type=float, default=50)
    parser.add_argument("--people", nargs="+", default=["p01", "p06"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if options.part == "day":
            day(Path(name), options.visitors, options.speed)
        else:
            visit(Path(name), options.people)


if __name__ == "__main__":
    main()
