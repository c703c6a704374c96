"""A whole event on one machine: from a window's last datagram to the displays.

    python benchmarks/exhibition.py --players 100 --browsers 200

One node, the server and the web gateway run as real processes, with two players to a match. The
browsers are WebSocket clients in a further process, which read every message and draw nothing.
`lost` counts decisions that are missing from the server's logs. `sender_late` is how late this
script's own timers ran, which shows how busy the machine was.
"""

import argparse
import asyncio
import contextlib
import json
import math
import multiprocessing
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import aiohttp
import msgspec
from load import (
    WARM_UP_SECONDS,
    Headset,
    newest_child,
    percentiles,
    rss_mib,
    save_simulated_profile,
    scores_of,
    stream,
)

from coopbci.files.settings import load_settings
from coopbci.game.events import DecisionEvent
from coopbci.launch.group import ProcessGroup
from coopbci.messages import Snapshot
from coopbci.node.directed import NodeSpec
from coopbci.node.orders import Entrant
from coopbci.server.server import ServerSpec
from coopbci.settings.session import PlayerSettings
from coopbci.store.sessions import Store, find_sessions, load_session
from coopbci.transport.links import Feed
from coopbci_clients.view.cards import logistic
from coopbci_clients.web.launcher import WebGateway

SETTLE_SECONDS = 4.0
Sighting = tuple[int, float, float]  # a player, what their meter changed to, and when


class Card(msgspec.Struct):
    name: str
    level: float


class Board(msgspec.Struct):
    cards: list[Card] = []


class Update(msgspec.Struct):
    model: Board | None = None


def browse(url: str, browsers: int, matches: int, seconds: float) -> list[Sighting]:
    sightings: list[Sighting] = []
    decode = msgspec.json.Decoder(Update).decode

    async def browser(session: aiohttp.ClientSession, match: int) -> None:
        seen: set[tuple[str, float]] = set()  # a meter that was hidden comes back as it was
        async with session.ws_connect(f"{url}page/feed?match=m{match}") as socket:
            async for message in socket:
                for card in (decode(message.data).model or Board()).cards:
                    if (card.name, card.level) not in seen:
                        seen.add((card.name, card.level))
                        sightings.append((int(card.name), card.level, time.perf_counter()))

    async def crowd() -> None:
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            watching = asyncio.gather(*(browser(session, n % matches) for n in range(browsers)))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(watching, seconds)

    asyncio.run(crowd())
    return sightings


class Screen:
    """A display on ZeroMQ that follows every match."""

    def __init__(self, feed: Feed, headsets: list[Headset]) -> None:
        self._feed, self._headsets = feed, headsets
        self._scores: dict[str, float] = {}

    def listen_until(self, deadline: float) -> None:
        while (left := deadline - time.perf_counter()) > 0:
            messages, now = self._feed.receive(left + 0.0005), time.perf_counter()
            for player in (p for m in messages if isinstance(m, Snapshot) for p in m.players):
                if self._scores.get(player.name) != player.score:
                    self._scores[player.name] = player.score
                    self._headsets[int(player.name)].arrived(player.score, now)


def browser_delays(headsets: list[Headset], sightings: list[Sighting]) -> list[float]:
    sent: dict[tuple[int, float], list[float]] = {}
    for player, headset in enumerate(headsets):
        for score, ends in headset.ends.items():
            times = [headset.sent_at[end - 1] if end in headset.due else math.nan for end in ends]
            sent.setdefault((player, logistic(score)), []).extend(times)
    delays = [
        min((at - then for then in sent.get((player, level), ()) if then <= at), default=math.nan)
        for player, level, at in sightings
    ]
    return [delay for delay in delays if not math.isnan(delay)]


def measure(players: int, browsers: int, seconds: float, folder: Path) -> dict[str, object]:
    path = folder / "profile.json"
    profile = save_simulated_profile(path)
    headsets = [Headset(seed, seconds, scores_of(profile)) for seed in range(players)]
    settings, store = load_settings(None, game={"rules": "rails"}), Store(str(folder))
    seats = tuple(
        Entrant(
            PlayerSettings(name=str(n), source="osc://127.0.0.1:0?rate=256", profile=str(path)),
            f"m{n // 2}",
        )
        for n in range(players)
    )
    with contextlib.ExitStack() as stack:
        processes, parts = stack.enter_context(ProcessGroup()), {}
        address = processes.serve(ServerSpec(settings=settings, store=store))
        parts["server"] = newest_child()
        urls = processes.start(
            NodeSpec(invitation=address.invitation, entrants=seats, settings=settings, store=store)
        )
        parts["node"] = newest_child()
        site = stack.enter_context(WebGateway("127.0.0.1:0", address))
        parts["gateway"] = newest_child()
        pool = stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
        lasting = SETTLE_SECONDS + WARM_UP_SECONDS + seconds + 1
        crowd = pool.submit(browse, site.url, browsers, math.ceil(players / 2), lasting)
        screen = Screen(stack.enter_context(Feed(address, None)), headsets)
        screen.listen_until(time.perf_counter() + SETTLE_SECONDS)
        cpu = stream(headsets, urls, screen.listen_until, list(parts.values()))
        memory, sightings = [rss_mib(part) for part in parts.values()], crowd.result()

    events = (event for f in find_sessions([folder]) for event in load_session(f).events)
    logged = Counter((int(e.player), e.score) for e in events if isinstance(e, DecisionEvent))
    made = Counter(
        {(n, score): len(ends) for n, h in enumerate(headsets) for score, ends in h.ends.items()}
    )
    return {
        "players": players,
        "browsers": browsers,
        "decisions": made.total(),
        "lost": (made - logged).total(),
        "display": percentiles([delay for h in headsets for delay in h.delays.values()]),
        "browser": percentiles(browser_delays(headsets, sightings)),
        "sender_late": percentiles([late for h in headsets for late in h.lateness()]),
        "cpu_pct": dict(zip(parts, cpu, strict=True)),
        "rss_mib": dict(zip(parts, memory, strict=True)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--players", type=int, default=100)
    parser.add_argument("--browsers", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=20)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(options.players, options.browsers, options.seconds, Path(folder))))


if __name__ == "__main__":
    main()
