"""From the last sample of a calibration of 30 s until its verdict reaches a display.

    python benchmarks/verdict.py --players 2

A real node and server run as processes. Simulated people follow the cues that the display shows,
and send their EEG as OSC. All finish together, so their fits wait for one another.
"""

import argparse
import json
import socket
import struct
import tempfile
import time
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

from load import HEADER

from coopbci.files.settings import load_settings
from coopbci.headsets.simulated.synthetic import RATE, SyntheticSubject
from coopbci.launch.group import ProcessGroup
from coopbci.messages import Snapshot
from coopbci.node.directed import NodeSpec
from coopbci.node.orders import Entrant, Order
from coopbci.processes import ChildProcess
from coopbci.server.server import ServerSpec
from coopbci.settings.session import PlayerSettings
from coopbci.store.player_recordings import CueEntry, find_player_recordings, load_player_recording
from coopbci.store.sessions import Store
from coopbci.transport.links import Feed

BURST = 12


def play(feed: Feed, node: ChildProcess, urls: list[str]) -> tuple[list[float], dict[str, float]]:
    """Return when each burst was sent, and when each player's verdict was first shown."""
    subjects = [SyntheticSubject(seed) for seed in range(len(urls))]
    began, sent_at, shown_at = time.perf_counter(), list[float](), dict[str, float]()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for burst in count():
            while (left := began + burst * BURST / RATE - time.perf_counter()) > 0:
                states = [m for m in feed.receive(left + 0.0005) if isinstance(m, Snapshot)]
                for player in (player for state in states for player in state.players):
                    if player.condition.calibration:
                        shown_at.setdefault(player.name, time.perf_counter())
                    elif player.condition.cue:
                        subjects[int(player.name)].cue(player.condition.cue)
                    elif any(contact.usable for contact in player.condition.contact):
                        node.send(Order(int(player.name), "begin"))
            if len(shown_at) == len(urls):
                break
            sent_at.append(time.perf_counter())
            for subject, url in zip(subjects, urls, strict=True):
                for row in subject.emit(BURST):
                    sample = HEADER + struct.pack(">4f", *row)
                    sender.sendto(sample, ("127.0.0.1", urlsplit(url).port))
    return sent_at, shown_at


def measure(players: int, folder: Path) -> list[float]:
    settings, store = load_settings(None, calibration={"seconds": 30}), Store(str(folder))
    seats = tuple(
        Entrant(PlayerSettings(name=str(n), source="osc://127.0.0.1:0?rate=256"))
        for n in range(players)
    )
    with ProcessGroup() as processes:
        address = processes.serve(ServerSpec(settings=settings, store=store))
        urls = processes.start(
            NodeSpec(invitation=address.invitation, entrants=seats, settings=settings, store=store)
        )
        with Feed(address) as feed:
            seated = 0
            while seated < players:  # so that each recording begins with the first sample
                seated = max((len(getattr(m, "players", ())) for m in feed.receive(1)), default=0)
            time.sleep(1)
            sent_at, shown_at = play(feed, processes.children[-1], list(urls))
    delays = []
    for recording in map(load_player_recording, find_player_recordings([folder])):
        cues = (entry for entry in recording.journal if isinstance(entry, CueEntry))
        end = next(cue.sample for cue in cues if cue.label is None and cue.sample)
        delays.append(shown_at[recording.header.player] - sent_at[(end - 1) // BURST])
    return sorted(delays)


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--players", type=int, default=2)
    with tempfile.TemporaryDirectory() as folder:
        delays = measure(parser.parse_args().players, Path(folder))
    print(json.dumps({"seconds": [round(delay, 3) for delay in delays]}))


if __name__ == "__main__":
    main()
