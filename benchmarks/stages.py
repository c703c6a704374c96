"""Where a node's time goes, under the load of `latency.py`.

    python benchmarks/stages.py --players 20

It prints the processor time that each stage takes for one decision. The node runs with a timer
around each stage, which makes it somewhat slower than it is in `latency.py`.
"""

import argparse
import contextlib
import json
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import latency

from coopbci.decoding.focus.adaptive import AdaptiveScorer
from coopbci.decoding.focus.features import FrameExtractor
from coopbci.headsets.osc.sockets import Udp
from coopbci.node.directed import DirectedNode
from coopbci.node.node import Node
from coopbci.node.polling import SourcePoller
from coopbci.online.calibration import MonitoredSource
from coopbci.processes import Pipes, run_as_child
from coopbci.store.player_recordings import PlayerRecorder

RESULT = "stages.json"
SENDING, THREADS, REST = "Sending decisions", "ZeroMQ's and the disk's threads", "Everything else"
STAGES: dict[str, tuple[type, str]] = {
    "Waking when a datagram comes": (SourcePoller, "wait"),
    "Receiving datagrams": (Udp, "receive"),
    "Parsing them": (MonitoredSource, "read"),
    "Checking contact and taking spectra": (FrameExtractor, "frames"),
    "Features, scoring and learning": (AdaptiveScorer, "scores"),
    SENDING: (Node, "_send"),
    "Writing the recordings": (PlayerRecorder, "flush"),
    "Keeping each player's seat at the server": (Node, "_housekeeping"),
}


class Timers:
    """Adds up the processor seconds of each stage, without those of the stages that it calls."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = dict.fromkeys([*STAGES, REST], 0.0)
        self.calls: Counter[str] = Counter()
        self._running, self._since = [REST], time.thread_time()

    def around(self, stage: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **keywords: Any) -> Any:
            self._charge()
            self._running.append(stage)
            self.calls[stage] += 1
            try:
                return method(*arguments, **keywords)
            finally:
                self._charge()
                self._running.pop()

        return timed

    def totals(self) -> dict[str, float]:
        return {**self.seconds, THREADS: time.process_time() - time.thread_time()}

    def _charge(self) -> None:
        now = time.thread_time()
        self.seconds[self._running[-1]] += now - self._since
        self._since = now


def timed_node(specs: list[Any], owner: Pipes) -> None:
    """Run a node, and write down the µs of each stage but for its first and last seconds."""
    (spec,), timers = specs, Timers()
    for stage, (part, names) in STAGES.items():
        for name in names.split():
            setattr(part, name, timers.around(stage, getattr(part, name)))
    readings: dict[int, dict[str, float]] = {}  # by the number of decisions so far
    with contextlib.closing(DirectedNode(spec, owner)) as node:
        owner.send(node.urls)
        due = step = 4 * len(node.urls)  # about a second of decisions
        while owner.open:
            node.step()
            if (sent := timers.calls[SENDING]) >= due:
                readings[sent], due = timers.totals(), sent + step
    _, first, *_, last, _ = readings
    spent = {name: readings[last][name] - readings[first][name] for name in readings[last]}
    microseconds = {name: 1e6 * seconds / (last - first) for name, seconds in spent.items()}
    Path(spec.store.root, RESULT).write_text(json.dumps(microseconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--players", type=int, default=20)
    parser.add_argument("--seconds", type=int, default=20)
    options = parser.parse_args()
    if options.seconds < 5:
        parser.error("--seconds must be at least 5")
    os.environ["PYTHONPATH"] = os.pathsep.join(sys.path)  # for the node to find this module
    with tempfile.TemporaryDirectory() as folder:
        result = latency.measure(options.players, options.seconds, Path(folder), "stages")
        stages = json.loads(Path(folder, RESULT).read_text())
    total = sum(stages.values())
    for name, microseconds in (*stages.items(), ("In all", total)):
        print(f"{name:42}{microseconds:6.0f} µs{microseconds / total:6.0%}")
    print(json.dumps(result))


if __name__ == "__main__":
    if __spec__:  # started with -m, as the node
        run_as_child(timed_node)
    else:
        main()
