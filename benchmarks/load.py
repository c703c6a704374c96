"""Headsets that send seeded EEG in real time, and what the processes under test cost."""

import gc
import socket
import struct
import time
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil

import coopbci
from coopbci.eeg import Array
from coopbci.headsets.simulated.synthetic import RATE, SyntheticSubject

HEADER = b"/muse/eeg\0\0\0,ffff\0\0\0"
WARM_UP_SECONDS = 3.0
DRAIN_SECONDS = 1.0

Results = Callable[[Array], list[tuple[float, int]]]
"""From (n, channels) in µV to the value and the end row of each window."""


def save_simulated_profile(path: Path) -> coopbci.Profile:
    subject = SyntheticSubject()
    blocks: dict[str, list[coopbci.Recording]] = {"relax": [], "focus": []}
    for state in [*blocks] * 4:
        subject.cue(state)
        subject.emit(round(2 * RATE))
        blocks[state].append(
            coopbci.Recording(subject.emit(round(8 * RATE)), RATE, subject.channels)
        )
    # A decision is known by its score, which a game's cues would change.
    profile = coopbci.calibrate(relax=blocks["relax"], focus=blocks["focus"], adapt_to_cues=False)
    coopbci.save_profile(profile, path)
    return profile


def scores_of(profile: coopbci.Profile) -> Results:
    return lambda samples: [
        (made.score, made.sample) for made in coopbci.Decoder(profile).push(samples.round(3))
    ]


class Headset:
    """One datagram a sample, in bursts of 12 to 16, at a phase of its own.

    It works out its `results` beforehand, so that each is known by its value: `ends` maps each
    value to the row after its window's last, and `sent_at` gives when each row went out.
    """

    def __init__(self, seed: int, seconds: float, results: Results) -> None:
        rng = np.random.default_rng(seed)
        count = round((WARM_UP_SECONDS + seconds) * RATE)
        samples = SyntheticSubject(seed).emit(count).astype(np.float32)
        self.datagrams = [HEADER + struct.pack(">4f", *row) for row in samples]
        self.sent_at = [0.0] * count
        self.ends: dict[float, list[int]] = {}
        for value, end in results(samples.astype(float)):
            self.ends.setdefault(value, []).append(end)
        self.due = {e for ends in self.ends.values() for e in ends if e > WARM_UP_SECONDS * RATE}
        self.delays: dict[int, float] = {}
        edges = [0, *np.minimum(np.cumsum(rng.integers(12, 17, count // 12 + 1)), count).tolist()]
        phase = rng.uniform(0, 0.5)
        self.bursts = [
            (phase + stop / RATE, range(start, stop))
            for start, stop in pairwise(edges)
            if start < stop
        ]

    def lateness(self) -> list[float]:
        """Return the seconds by which each burst was sent late, against the promptest."""
        offsets = [self.sent_at[rows[0]] - due for due, rows in self.bursts]
        promptest = min(offsets)
        return [offset - promptest for offset in offsets]

    def arrived(self, score: float, at: float) -> None:
        """Credit the latest window that has this score and had been sent."""
        sent = [end for end in self.ends.get(score, ()) if 0 < self.sent_at[end - 1] <= at]
        if sent and sent[-1] in self.due:
            self.delays.setdefault(sent[-1], at - self.sent_at[sent[-1] - 1])


def stream(
    headsets: Sequence[Headset],
    urls: Sequence[str],
    listen_until: Callable[[float], None],
    measured: Sequence[psutil.Process],
) -> list[float]:
    """Send every burst on time. Return the CPU % of each of `measured` after the warm-up."""
    bursts = sorted(
        (
            (due, rows, headset, urlsplit(url).port)
            for headset, url in zip(headsets, urls, strict=True)
            for due, rows in headset.bursts
        ),
        key=lambda burst: burst[0],
    )
    gc.freeze()  # or a collection here would be timed as a delay there
    began, warm_at, warm = time.perf_counter(), 0.0, [0.0]
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for due, rows, headset, port in bursts:
            listen_until(began + due)
            if not warm_at and due >= WARM_UP_SECONDS:
                warm_at, warm = time.perf_counter(), [cpu_seconds(p) for p in measured]
            for row in rows:
                headset.sent_at[row] = time.perf_counter()
                sender.sendto(headset.datagrams[row], ("127.0.0.1", port))
    spent = [cpu_seconds(process) - before for process, before in zip(measured, warm, strict=True)]
    percents = [round(100 * used / (time.perf_counter() - warm_at), 1) for used in spent]
    listen_until(time.perf_counter() + DRAIN_SECONDS)
    return percents


def cpu_seconds(process: psutil.Process) -> float:
    return float(sum(sum(p.cpu_times()[:2]) for p in (process, *process.children(recursive=True))))


def rss_mib(process: psutil.Process) -> float:
    tree = (process, *process.children(recursive=True))
    return round(float(sum(p.memory_info().rss for p in tree)) / 2**20, 1)


def percentiles(delays: Sequence[float]) -> dict[str, float | None]:
    return {
        f"p{q}_ms": round(1000 * float(np.percentile(delays, q)), 3) if delays else None
        for q in (50, 99)
    }


def newest_child() -> psutil.Process:
    return max(psutil.Process().children(), key=lambda child: (child.create_time(), child.pid))


def summary(headsets: Sequence[Headset], cpu: float, memory: float) -> dict[str, float | None]:
    delays = [delay for headset in headsets for delay in headset.delays.values()]
    windows = sum(len(headset.due) for headset in headsets)
    return {
        "players": len(headsets),
        **percentiles(delays),
        "windows": windows,
        "lost": windows - len(delays),
        "cpu_pct": cpu,
        "rss_mib": memory,
    }
