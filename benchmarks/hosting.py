"""How long `coopbci play` keeps people waiting, in a scripted session at real speed.

    python benchmarks/hosting.py            # headbands on to the first gate, and pair to pair
    python benchmarks/hosting.py --launch   # from the command to its first screen

`play` runs with no settings, in a window on a virtual screen, so this needs Xvfb and the UDP ports
5000 and 7000. Two simulated people stream OSC and do what the screen says. The host taps on the
host's page, after the delays in DELAYS.
"""

import argparse
import asyncio
import contextlib
import json
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
from load import HEADER

from coopbci.headsets.simulated.synthetic import RATE, SyntheticSubject

DELAYS = {"tap": 2.0, "name": 4.0, "notice": 8.0, "practice": 5.0, "briefing": 8.0}
"""The seconds that people take. Each of the others includes its tap."""

PORTS = (5000, 7000)
BURST = 12
ACTS = {"Blink": ("one blink", 0.9), "Clench": ("clench", 1.9)}  # and the seconds to the next
SCREEN = (1280, 720)
PATIENCE_SECONDS = 600

Screen = dict[str, Any]


@contextlib.contextmanager
def virtual_screen(folder: Path) -> Iterator[str]:
    """Give the display's name. Its pixels are in a file in `folder`."""
    size = f"{SCREEN[0]}x{SCREEN[1]}x24"
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", size, "-fbdir", str(folder), "-noreset"]
    command += ["-nocursor", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        assert server.stdout
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@contextlib.contextmanager
def playing(folder: Path, display: str, *options: str) -> Iterator["subprocess.Popen[str]"]:
    command = [sys.executable, "-m", "coopbci_clients", "play", "--out", str(folder), *options]
    env = os.environ | {"DISPLAY": display, "XDG_CONFIG_HOME": str(folder)}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, env=env, stdin=quiet, stdout=quiet, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.communicate()


def launch(folder: Path, display: str) -> dict[str, float]:
    """The first screen is there once its title's white letters are."""
    width, height = SCREEN
    pixels = np.memmap(folder / "Xvfb_screen0", mode="r")[-4 * width * height :]
    title = pixels.reshape(height, width, 4)[40:110:4, :, 1]
    began = time.perf_counter()
    with playing(folder, display) as process:
        while title.max() < 200:
            if process.poll() is not None:
                raise SystemExit("play ended before its first screen.")
            time.sleep(0.005)
        return {"first_screen": time.perf_counter() - began}


class Room:
    """A host at the page, and the people whom the screen instructs."""

    def __init__(self, page: aiohttp.ClientWebSocketResponse, seed: int) -> None:
        self._page, self._news = page, asyncio.Event()
        self._screen: Screen = {"name": "", "title": "", "text": "", "rows": [], "buttons": []}
        self.people = [SyntheticSubject(2 * seed), SyntheticSubject(2 * seed + 1)]
        self.delays = 0.0

    async def watch(self) -> None:
        busy_until = [0.0, 0.0]
        async for message in self._page:
            self._screen = message.json()["host"]["screen"]
            self._news.set()
            for index, row in enumerate(self._screen["rows"][:2]):
                word = row["headline"].partition(" ")[0]
                if word.lower() in ("relax", "focus"):
                    self.people[index].cue(word.lower())
                elif word in ACTS and time.monotonic() > busy_until[index]:
                    act, seconds = ACTS[word]
                    busy_until[index] = time.monotonic() + seconds
                    self.people[index].cue(act)

    async def stream(self) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as phones:
            due = time.monotonic()
            while True:
                for person, port in zip(self.people, PORTS, strict=True):
                    for row in person.emit(BURST):
                        phones.sendto(HEADER + struct.pack(">4f", *row), ("127.0.0.1", port))
                due += BURST / RATE
                await asyncio.sleep(due - time.monotonic())

    async def see(self, shown: Callable[[Screen], object]) -> float:
        while not shown(self._screen):
            self._news.clear()
            await self._news.wait()
        return time.monotonic()

    async def answer(self, words: str, delay: str, key: str = "enter", text: str = "") -> float:
        """Wait for a screen with these words, delay, and tap. Return the time that it came."""
        came = await self.see(lambda screen: words in str(screen))
        await asyncio.sleep(DELAYS[delay])
        self.delays += DELAYS[delay]
        action = next(one["action"] for one in self._screen["buttons"] if one["key"] == key)
        await self._page.send_json(
            {"screen": self._screen["name"], "action": action, "text": text or None}
        )
        return came

    async def name(self, *names: str) -> None:
        for number, name in enumerate(names, 1):
            await self.answer(f"Who is player {number}?", "name", text=name)

    async def run(self) -> dict[str, float]:
        began = await self.answer("Choose a game", "tap")
        await self.answer("What is recorded", "notice")
        await self.answer("2 players: go on", "tap")
        await self.name("Ana", "Ben")
        checking = await self.see(lambda screen: screen["title"] == "Calibration")
        checked = await self.see(lambda screen: str(screen).count("Ready to calibrate") == 2)
        await self.answer("Ready to calibrate", "tap")
        judged = await self.see(lambda screen: sum(bool(r["details"]) for r in screen["rows"]) == 2)
        await self.answer("accept", "practice")
        await self.answer("hear the tones", "briefing")
        gate = await self.see(lambda screen: re.match(r"[1-9]\d* points", screen["text"]))
        first, self.delays = self.delays, 0.0
        result = await self.answer("rematch", "tap", "n")
        await self.answer("What is recorded", "notice")
        await self.name("Cem", "Dora")
        check = await self.see(lambda screen: "Blink hard" in str(screen))
        return {
            "first_gate": gate - began,
            "first_gate_people": first,
            "check": checked - checking,
            "calibration": judged - checked - DELAYS["tap"],
            "next_pair": check - result,
            "next_pair_people": self.delays,
        }


async def host(address: str, seed: int) -> dict[str, float]:
    async with aiohttp.ClientSession() as client, client.ws_connect(f"{address}/feed") as page:
        room = Room(page, seed)
        others = [asyncio.create_task(room.watch()), asyncio.create_task(room.stream())]
        try:
            return await asyncio.wait_for(room.run(), PATIENCE_SECONDS)
        finally:
            for task in others:
                task.cancel()


def session(folder: Path, display: str, seed: int) -> dict[str, float]:
    with playing(folder, display, "--web", "127.0.0.1:0") as process:
        assert process.stderr
        line = next(line for line in process.stderr if "/host/" in line)
        return asyncio.run(host(line.split()[-1], seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--launch", action="store_true")
    parser.add_argument("--rounds", type=int, default=5)
    options, rounds = parser.parse_args(), []
    for seed in range(options.rounds):
        with tempfile.TemporaryDirectory() as name, virtual_screen(folder := Path(name)) as display:
            seconds = launch(folder, display) if options.launch else session(folder, display, seed)
        print(json.dumps({key: round(value, 2) for key, value in seconds.items()}), file=sys.stderr)
        rounds.append(seconds)
    medians = {key: round(float(np.median([one[key] for one in rounds])), 2) for key in rounds[0]}
    print(json.dumps(medians))


if __name__ == "__main__":
    main()
