"""A server, and whatever goes with it, as processes on this machine."""

import contextlib
from collections.abc import Sequence

from coopbci.hosts import EVERYWHERE, LOOPBACK
from coopbci.launch.demo_senders import DemoSenders, DemoSendersSpec
from coopbci.node.node import Node, NodeSpec, open_node
from coopbci.node.players import HeadsetPlayer
from coopbci.processes import (
    Alive,
    ChildProcess,
    Closing,
    kill,
    report_startup,
    run_as_child,
    spawn,
)
from coopbci.server.server import Server, ServerSpec
from coopbci.transport.invitations import Address, parse_invitation

Spec = ServerSpec | NodeSpec | DemoSendersSpec


class ProcessGroup(Closing):
    """Leaving the `with` block stops every process, and each finishes its record first.

    With `head_start`, the first process loads its modules while the owner does other work.
    """

    def __init__(self, *, head_start: bool = False) -> None:
        self._children: list[ChildProcess] = []
        self._spawned = spawn(__name__) if head_start else None

    def serve(self, spec: ServerSpec) -> Address:
        """Start a server, and return the host's address of it."""
        return parse_invitation(self.start(spec)[0])

    def start(self, spec: Spec) -> Sequence[str]:
        """Start a process. Return a server's invitation, or the URL of each source of a node."""
        spawned, self._spawned = self._spawned, None
        self._children.append(ChildProcess(__name__, spec, spawned))
        return self._children[-1].listening

    def check(self) -> None:
        """Raise InputError if a process has stopped."""
        for child in self._children:
            child.check()

    def close(self) -> None:
        if self._spawned:
            kill(self._spawned)
        for child in self._children:
            child.ask_to_stop()
        for child in self._children:
            child.close()


def _work(spec: Spec, alive: Alive) -> None:
    part: Server | Node | DemoSenders
    if isinstance(spec, ServerSpec):
        part = Server(spec)
        host = LOOPBACK if spec.host == EVERYWHERE else spec.host
        report_startup(part.sockets.address(host, "host").invitation)
    elif isinstance(spec, NodeSpec):
        part = open_node(spec)
        report_startup(
            *(p.pipeline.source.url for p in part.players if isinstance(p, HeadsetPlayer))
        )
    else:
        part = DemoSenders(spec)
        report_startup()
    with contextlib.closing(part):
        while alive():
            part.step()


if __name__ == "__main__":
    run_as_child(Spec, _work)
