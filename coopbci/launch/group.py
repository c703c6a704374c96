"""A server and a node, as processes on this machine."""

import contextlib
from collections.abc import Sequence
from typing import Any

from coopbci.launch.nodes import NodeGroup
from coopbci.node.directed import NodeSpec
from coopbci.server.server import Server, ServerSpec
from coopbci.system import log
from coopbci.system.hosts import EVERYWHERE, LOOPBACK
from coopbci.system.processes import ChildProcess, Closing, Pipes, run_as_child
from coopbci.transport.invitations import Address, parse_invitation

MODULE = "coopbci.launch.group"  # `__name__` is another in the processes that run it


class ProcessGroup(Closing):
    """Leaving the `with` block stops every process, and each finishes its record first.

    Those named in `head_start` load their modules while the owner does other work.
    """

    def __init__(self, *head_start: str) -> None:
        self.children: list[ChildProcess] = []
        self._ahead = {name: ChildProcess(MODULE, name) for name in head_start}

    def serve(self, spec: ServerSpec) -> Address:
        """Start a server, and return the host's address of it."""
        return parse_invitation(self._new("server").ask(spec))

    def start(self, spec: NodeSpec) -> Sequence[str]:
        """Start a node, and return the URL of each of its sources."""
        urls: Sequence[str] = self._new("node").ask(spec)
        return urls

    def check(self) -> None:
        """Raise InputError if a process has stopped."""
        for child in self.children:
            child.check()

    def remove(self, child: ChildProcess) -> None:
        self.children.remove(child)
        child.close()

    def close(self) -> None:
        for child in self._ahead.values():
            child.close(0)
        for child in self.children:
            child.ask_to_stop()
        for child in self.children:
            child.close()

    def _new(self, name: str) -> ChildProcess:
        ahead = self._ahead.pop(name, None)
        self.children.append(ahead or ChildProcess(MODULE, name))
        return self.children[-1]


def _work(first: list[Any], owner: Pipes) -> None:
    (spec,) = first
    log.start("server" if isinstance(spec, ServerSpec) else "node")
    part = Server(spec) if isinstance(spec, ServerSpec) else NodeGroup(spec, owner, MODULE)
    with contextlib.closing(part):
        if isinstance(part, Server):
            host = LOOPBACK if spec.host == EVERYWHERE else spec.host
            owner.send(part.sockets.address(host, "host").invitation)
        else:
            owner.send(part.urls)
        while owner.open:
            part.step()


if __name__ == "__main__":
    run_as_child(_work)
