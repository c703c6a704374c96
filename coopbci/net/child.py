"""The main module of a process that a Venue starts.

It reads what to be from standard input, says on standard output where it listens, and runs until
its input closes. That stops it cleanly on every system, even when its parent is killed.
"""

import contextlib
import os
import sys
import threading

import msgspec

from coopbci.errors import InputError
from coopbci.net.actors import Actors, ActorsSpec
from coopbci.net.address import LOOPBACK
from coopbci.net.node import Node, NodeSpec, open_node
from coopbci.net.players import HeadsetPlayer
from coopbci.net.server import Server, ServerSpec

Spec = ServerSpec | NodeSpec | ActorsSpec


class Greeting(msgspec.Struct, frozen=True, kw_only=True):
    """`listening` is the host's invitation of a server, or the URL of each source of a node."""

    listening: tuple[str, ...] = ()
    error: str = ""


def _become(spec: Spec) -> tuple[Server | Node | Actors, tuple[str, ...]]:
    if isinstance(spec, ServerSpec):
        server = Server(spec)
        host = LOOPBACK if spec.host == "0.0.0.0" else spec.host
        return server, (server.gate.address(host, "host").invitation,)
    if isinstance(spec, NodeSpec):
        node = open_node(spec)
        return node, tuple(
            p.wearer.source.url for p in node.players if isinstance(p, HeadsetPlayer)
        )
    return Actors(spec), ()


def _greet(greeting: Greeting) -> None:
    with contextlib.suppress(OSError):  # the parent has gone, and this process is about to
        os.write(sys.stdout.fileno(), msgspec.json.encode(greeting) + b"\n")


def main() -> None:
    if not (line := sys.stdin.buffer.readline()):
        return
    input_closed = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    input_closed.start()
    try:
        part, listening = _become(msgspec.json.decode(line, type=Spec))
        with contextlib.closing(part):
            _greet(Greeting(listening=listening))
            while input_closed.is_alive():
                part.step()
    except InputError as error:
        _greet(Greeting(error=str(error)))
        sys.exit(1)


if __name__ == "__main__":
    main()
