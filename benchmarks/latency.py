"""The player side: from a window's last datagram to its decision arriving on ZeroMQ.

    python benchmarks/latency.py --players 20 --json

A real node, started as `play` and `join` start it, serves every headset with the default preset,
and records their EEG. This script stands in for the server. CPU (100 is one core) and memory are
those of the node's processes alone.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import zmq
from load import Headset, newest_child, rss_mib, save_simulated_profile, scores_of, stream, summary

from coopbci import messages as msg
from coopbci.files.settings import load_settings
from coopbci.launch.group import ProcessGroup
from coopbci.node.directed import NodeSpec
from coopbci.node.orders import Entrant
from coopbci.settings.session import PlayerSettings
from coopbci.store.sessions import Store


class StandIn:
    """Seats everybody, and times their decisions."""

    def __init__(self, headsets: list[Headset]) -> None:
        self.socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.ROUTER)
        self.port: int = self.socket.bind_to_random_port("tcp://127.0.0.1")
        self.seated: set[str] = set()
        self._headsets = headsets

    def listen_until(self, deadline: float) -> None:
        while self.socket.poll(max(0, int((deadline - time.perf_counter()) * 1000 + 1))):
            route, body = self.socket.recv_multipart()
            arrived, message = time.perf_counter(), msg.decode(body, msg.TO_SERVER)
            if isinstance(message, msg.DecisionMessage):
                self._headsets[int(message.player)].arrived(message.score, arrived)
                continue
            self.seated.add(message.player)
            cue = msg.Cue(
                player=message.player,
                session="bench",
                phase="lobby",
                role="move",
                cue=None,
                t=0,
                stamp=0,
            )
            self.socket.send_multipart([route, msg.encode(cue)])


def measure(players: int, seconds: float, folder: Path) -> dict[str, float | None]:
    profile = save_simulated_profile(folder / "profile.json")
    headsets = [Headset(seed, seconds, scores_of(profile)) for seed in range(players)]
    server = StandIn(headsets)
    seats = (
        PlayerSettings(
            name=str(n), source="osc://127.0.0.1:0?rate=256", profile=str(folder / "profile.json")
        )
        for n in range(players)
    )
    spec = NodeSpec(
        invitation=f"127.0.0.1:{server.port}",
        entrants=tuple(map(Entrant, seats)),
        settings=load_settings(None),
        store=Store(str(folder)),
    )
    with ProcessGroup() as processes, server.socket:
        urls, node = processes.start(spec), newest_child()
        while len(server.seated) < players:
            processes.check()
            server.listen_until(time.perf_counter() + 0.5)
        server.listen_until(time.perf_counter() + 0.5)
        (cpu,) = stream(headsets, urls, server.listen_until, [node])
        memory = rss_mib(node)
    return summary(headsets, cpu, memory)


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--players", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        result = measure(options.players, options.seconds, Path(folder))
    print(
        json.dumps(result) if options.json else "\n".join(f"{k:10}{v}" for k, v in result.items())
    )


if __name__ == "__main__":
    main()
