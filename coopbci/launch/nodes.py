"""A node that spreads a crowd over the processor's cores, while its owner sees only one."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from coopbci.headsets.osc.source import USUAL_PORT
from coopbci.headsets.source import host_and_port
from coopbci.node.directed import DirectedNode, NodeSpec
from coopbci.node.orders import Entrant, NodeReport, Order, Seating
from coopbci.online.wearer import Signal, WearerState
from coopbci.system.processes import ChildProcess, Pipes

PLAYERS_FOR_A_CORE = 64  # more than a match holds, so only `join` ever needs a second


def shares(entrants: Sequence[Entrant], cores: int) -> list[list[int]]:
    """Return the indices of each process's entrants.

    Those on one OSC port stay together. So do all other headsets, which may share a radio.
    """
    together: dict[object, list[int]] = {None: []}
    for index, entrant in enumerate(entrants):
        source, shared = entrant.player.source, None
        if len(entrants) > PLAYERS_FOR_A_CORE and source.lower().startswith("osc"):
            shared = host_and_port(source, USUAL_PORT)[1] or object()
        together.setdefault(shared, []).append(index)
    count = min(cores, math.ceil(len(entrants) / PLAYERS_FOR_A_CORE), len(together))
    found: list[list[int]] = [[] for _ in range(max(count, 1))]
    for indices in together.values():
        min(found, key=len).extend(indices)
    return found


@dataclass
class _Share:
    node: DirectedNode | ChildProcess
    indices: list[int]
    report: NodeReport | None = None
    orders: int = 0

    def send(self, order: Order | Seating) -> None:
        self.orders += 1
        self.node.send(order)


class NodeGroup:
    """A node, with helpers if it seats a crowd. Call `step` in a loop.

    It takes each Seating and Order from its `owner`, and reports back. Each helper runs `module`.
    """

    def __init__(self, spec: NodeSpec, owner: Pipes, module: str) -> None:
        self._spec, self._owner, self._module = spec, owner, module
        self._node, self._orders = DirectedNode(spec), 0
        self._shares, self._helpers = [_Share(self._node, [])], list[ChildProcess]()
        self._signals: dict[int, Signal] = {}
        self._seat(Seating(spec.entrants, spec.settings.recording.raw_eeg))
        while not (report := self._report()):
            self._node.step()
        self.urls = [wearer.url for wearer in report.wearers if wearer.url]

    def step(self) -> None:
        self._node.step()
        for order in self._owner.receive():
            self._orders += 1
            if isinstance(order, Seating):
                self._seat(order)
                continue
            share = next(share for share in self._shares if order.index in share.indices)
            share.send(replace(order, index=share.indices.index(order.index)))
        if report := self._report():
            self._owner.send(report)

    def close(self) -> None:
        for helper in self._helpers:
            helper.ask_to_stop()
        self._node.close()
        for helper in self._helpers:
            helper.close()

    def _seat(self, seating: Seating) -> None:
        own, *others = shares(seating.entrants, self._spec.cores or os.cpu_count() or 1)
        for helper in self._helpers:
            helper.close()
        self._helpers, self._signals = [ChildProcess(self._module, "node") for _ in others], {}
        self._shares[0].indices = own
        self._shares[1:] = map(_Share, self._helpers, others)
        for share in self._shares:
            if isinstance(share.node, ChildProcess):
                share.node.ask(replace(self._spec, entrants=(), cores=1))
            share.send(replace(seating, entrants=tuple(seating.entrants[i] for i in share.indices)))
            seating = replace(seating, game=None)

    def _report(self) -> NodeReport | None:
        """Return the nodes' reports as one, if any is new and all have followed their orders."""
        news, broken = False, any(helper.stopped for helper in self._helpers)
        for share in self._shares:
            for report in share.node.receive():
                news, share.report = True, report
                self._signals |= {share.indices[at]: one for at, one in report.signals.items()}
        if broken:
            raise SystemExit(1)  # at which the owner starts the whole node again
        wearers, reports = dict[int, WearerState](), []
        for share in self._shares:
            if not (news and share.report) or share.report.orders != share.orders:
                return None
            wearers.update(zip(share.indices, share.report.wearers, strict=True))
            reports.append(share.report)
        signals, self._signals = self._signals, {}
        return replace(
            reports[0],
            wearers=tuple(wearers[index] for index in sorted(wearers)),
            connected=all(report.connected for report in reports),
            orders=self._orders,
            signals=signals,
        )
