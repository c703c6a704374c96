"""coopbci's node beside other pipelines, in interleaved rounds.

    python benchmarks/comparison.py --ezmsg ezmsg-venv/bin/python --rounds 5

Each peer in `peers/` says what its environment needs. The bare loop runs in this one. Peers get the
headsets of `latency.py` and a simpler job: the power of four bands in each of four channels, over
2 s with a Hamming taper, twice a second. A peer is given the port that it publishes to, then one
UDP port for each player, and publishes the player's number followed by 16 doubles.
"""

import argparse
import contextlib
import json
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import zmq
from load import Headset, rss_mib, stream, summary
from peers.job import HOP, WINDOW, band_powers

from coopbci.eeg import Array

HERE = Path(__file__).parent
FIGURES = ("p50_ms", "p99_ms", "cpu_pct", "rss_mib")
TOLERANCE = 1e-4
SETTLE_SECONDS = 1.0


def fingerprint(powers: Array) -> float:
    """Return a number that tells one window's (16,) powers from another's, at any scale."""
    return float(powers @ np.arange(len(powers)) / powers.sum())


def fingerprints(samples: Array) -> list[tuple[float, int]]:
    ends = range(WINDOW, len(samples) + 1, HOP)
    return [(fingerprint(band_powers(samples[end - WINDOW : end]).ravel()), end) for end in ends]


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for udp in held:
            udp.bind(("127.0.0.1", 0))
        return [udp.getsockname()[1] for udp in held]


def await_ports(peer: psutil.Popen, ports: list[int]) -> None:
    while peer.poll() is None:
        time.sleep(SETTLE_SECONDS)
        tree = (peer, *peer.children(recursive=True))
        if {link.laddr.port for part in tree for link in part.net_connections("udp")} >= {*ports}:
            time.sleep(SETTLE_SECONDS)
            return
    raise SystemExit("The peer stopped. Its first lines say what it needs.")


def stop(peer: psutil.Popen) -> None:
    if peer.poll() is not None:
        return
    tree = (peer, *peer.children(recursive=True))
    peer.send_signal(signal.SIGINT)  # ezmsg has shared memory to give back
    for part in psutil.wait_procs(tree, timeout=3)[1]:
        part.kill()


def measure_peer(python: str, name: str, players: int, seconds: float) -> dict[str, float | None]:
    headsets = [Headset(seed, seconds, fingerprints) for seed in range(players)]
    ports = free_ports(players)
    results: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
    received: list[tuple[list[bytes], float]] = []

    def listen_until(deadline: float) -> None:
        while results.poll(max(0, int((deadline - time.perf_counter()) * 1000 + 1))):
            received.append((results.recv_multipart(), time.perf_counter()))

    with results, contextlib.ExitStack() as stack:
        results.subscribe(b"")
        arguments = map(str, [results.bind_to_random_port("tcp://127.0.0.1"), *ports])
        peer = psutil.Popen([python, HERE / "peers" / f"{name}.py", *arguments], stdout=sys.stderr)
        stack.callback(stop, peer)
        await_ports(peer, ports)
        listen_until(time.perf_counter() + SETTLE_SECONDS)
        urls = [f"osc://127.0.0.1:{port}" for port in ports]
        (cpu,), memory = stream(headsets, urls, listen_until, [peer]), rss_mib(peer)
    for (player, powers), at in received:
        headset, value = headsets[int(player)], fingerprint(np.frombuffer(powers))
        known = np.array(list(headset.ends))
        if abs((nearest := known[np.abs(known - value).argmin()]) - value) < TOLERANCE:
            headset.arrived(nearest, at)
    return summary(headsets, cpu, memory)


def measure_coopbci(players: int, seconds: float) -> dict[str, float | None]:
    options = ["--players", str(players), "--seconds", str(seconds), "--json"]
    result: dict[str, float | None] = json.loads(
        subprocess.check_output([sys.executable, HERE / "latency.py", *options])
    )
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--players", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--ezmsg", metavar="PYTHON")
    parser.add_argument("--timeflux", metavar="PYTHON")
    options = parser.parse_args()
    pythons = {
        "bare_loop": sys.executable,
        "with_ezmsg": options.ezmsg,
        "with_timeflux": options.timeflux,
    }
    peers = {name: python for name, python in pythons.items() if python}
    runs: dict[str, list[dict[str, float | None]]] = {name: [] for name in ("coopbci", *peers)}
    for _ in range(options.rounds):
        for name, done in runs.items():
            if name in peers:
                done.append(measure_peer(peers[name], name, options.players, options.seconds))
            else:
                done.append(measure_coopbci(options.players, options.seconds))
            print(f"{name:14}{json.dumps(done[-1])}", flush=True)
    for name, done in runs.items():
        medians = {key: median(run[key] or np.inf for run in done) for key in FIGURES}
        lost = sum(run["lost"] or 0 for run in done)
        print(f"medians of {name}: {json.dumps(medians)}, with {lost} lost in all")
    for name in peers:
        pairs = list(zip(runs["coopbci"], runs[name], strict=True))
        ratios = {
            key: round(
                median((ours[key] or np.inf) / (its[key] or np.inf) for ours, its in pairs), 2
            )
            for key in FIGURES
        }
        print(f"coopbci over {name}: {json.dumps(ratios)}")


if __name__ == "__main__":
    main()
