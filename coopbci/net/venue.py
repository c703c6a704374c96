"""A server, and whatever goes with it, as processes on this machine."""

import contextlib
from collections.abc import Sequence
from typing import Self

from coopbci.hosts import EVERYWHERE, LOOPBACK
from coopbci.net.actors import Actors, ActorsSpec
from coopbci.net.address import Address, parse_invitation
from coopbci.net.node import Node, NodeSpec, open_node
from coopbci.net.players import HeadsetPlayer
from coopbci.net.processes import Alive, Child, greet, run_as_child
from coopbci.net.server import Server, ServerSpec

Spec = ServerSpec | NodeSpec | ActorsSpec


class Venue:
    """Leaving the `with` block stops every process, and each finishes its record first."""

    def __init__(self) -> None:
        self._children: list[Child] = []

    def serve(self, spec: ServerSpec) -> Address:
        """Start a server, and return the host's address of it."""
        return parse_invitation(self.start(spec)[0])

    def start(self, spec: Spec) -> Sequence[str]:
        """Start a process. Return a server's invitation, or the URL of each source of a node."""
        self._children.append(Child(__name__, spec))
        return self._children[-1].listening

    def check(self) -> None:
        """Raise InputError if a process has stopped."""
        for child in self._children:
            child.check()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.ask_to_stop()
        for child in self._children:
            child.close()


def _work(spec: Spec, alive: Alive) -> None:
    part: Server | Node | Actors
    if isinstance(spec, ServerSpec):
        part = Server(spec)
        host = LOOPBACK if spec.host == EVERYWHERE else spec.host
        greet(part.gate.address(host, "host").invitation)
    elif isinstance(spec, NodeSpec):
        part = open_node(spec)
        greet(*(p.wearer.source.url for p in part.players if isinstance(p, HeadsetPlayer)))
    else:
        part = Actors(spec)
        greet()
    with contextlib.closing(part):
        while alive():
            part.step()


if __name__ == "__main__":
    run_as_child(Spec, _work)
