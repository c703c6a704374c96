"""coopbci's node beside ezmsg, in interleaved rounds.

    python benchmarks/comparison.py --ezmsg ezmsg-venv/bin/python --rounds 5

`peers/with_ezmsg.py` says what that environment needs. ezmsg gets the headsets of `latency.py` and
a simpler job: the power of four bands in each of four channels, over 2 s with a Hamming taper,
twice a second. It is given the port that it publishes to, then one UDP port for each player, and
publishes the player's number followed by 16 doubles.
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

import numpy as np
import psutil
import zmq
from load import Headset, rss_mib, stream, summary
from peers.job import HOP, WINDOW, band_powers

from coopbci.eeg import Array

HERE = Path(__file__).parent
FIGURES = ("p50_ms", "p99_ms", "cpu_pct", "cpu_ms_each", "rss_mib")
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


def measure_peer(python: str, players: int, seconds: float) -> dict[str, float | None]:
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
        peer = psutil.Popen([python, HERE / "peers/with_ezmsg.py", *arguments], stdout=sys.stderr)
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
    parser.add_argument("--ezmsg", metavar="PYTHON", required=True)
    options = parser.parse_args()
    size = options.players, options.seconds
    runs: dict[str, list[list[float]]] = {"coopbci": [], "ezmsg": []}
    for name in [*runs] * options.rounds:
        run = measure_peer(options.ezmsg, *size) if name == "ezmsg" else measure_coopbci(*size)
        run["cpu_ms_each"] = 10 * (run["cpu_pct"] or 0) * options.seconds / (run["windows"] or 1)
        runs[name].append([run[key] or np.inf for key in FIGURES])
        print(f"{name:9}{json.dumps(run)}", flush=True)
    for name, rows in (*runs.items(), ("their ratio", np.divide(runs["coopbci"], runs["ezmsg"]))):
        medians = dict(zip(FIGURES, np.median(rows, axis=0).round(2).tolist(), strict=True))
        print(f"medians of {name}: {json.dumps(medians)}")


if __name__ == "__main__":
    main()
