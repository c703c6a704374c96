"""Timeflux's own OSC server, window, Welch and bands, and then a node that publishes.

    pip install timeflux==0.17.2 timeflux-dsp==0.3.4 "scipy<1.16"

All players are in one graph, which runs a hundred times a second.
"""
# mypy: disable-error-code="import-not-found, misc"

from typing import Any

import numpy as np
from job import BANDS, HOP, RATE, WINDOW, osc_ports, publisher
from timeflux.core import logging, manager, node

TICKS_PER_SECOND = 100
NAMED_BANDS = {f"band{index}": list(band) for index, band in enumerate(BANDS)}


class ZmqOut(node.Node):
    def __init__(self, player: int) -> None:
        self._results, self._topic = publisher(), str(player).encode()

    def update(self) -> None:
        if self.i_band0.ready():
            powers = np.vstack([getattr(self, f"i_{name}").data.values for name in NAMED_BANDS])
            self._results.send_multipart([self._topic, powers.tobytes()])


def main() -> None:
    nodes, edges = [], []
    for player, port in enumerate(osc_ports()):
        # Each class, its parameters, and the output that feeds the next.
        stages: list[tuple[str, dict[str, Any], str]] = [
            ("timeflux.nodes.osc.Server", {"addresses": ["/muse/eeg"], "port": port}, ":muse_eeg"),
            (
                "timeflux.nodes.window.Slide",
                {"length": WINDOW / RATE, "step": HOP / RATE, "rate": RATE},
                "",
            ),
            (
                "timeflux_dsp.nodes.spectral.Welch",
                {"window": np.hamming(WINDOW), "nperseg": WINDOW, "detrend": False, "rate": RATE},
                "",
            ),
            ("timeflux_dsp.nodes.spectral.Bands", {"bands": NAMED_BANDS}, ":*"),
            ("with_timeflux.ZmqOut", {"player": player}, ""),
        ]
        feeding = ""
        for path, parameters, output in stages:
            module, _, kind = path.rpartition(".")
            name = f"{kind}{player}"
            nodes.append({"id": name, "module": module, "class": kind, "params": parameters})
            if feeding:
                edges.append({"source": feeding, "target": name})
            feeding = name + output
    logging.init_listener("WARNING")
    graph = {"id": "players", "rate": TICKS_PER_SECOND, "nodes": nodes, "edges": edges}
    manager.Manager({"graphs": [graph]}).run()


if __name__ == "__main__":
    main()
