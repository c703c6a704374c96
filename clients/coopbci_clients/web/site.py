"""Starts the browser gateway. It has a process of its own, so no browser can slow its owner."""

import contextlib
import subprocess
import time
from typing import Self

import msgspec
import zmq
from msgspec.structs import replace

from coopbci import messages as msg
from coopbci.errors import InputError
from coopbci.headsets.discovery import local_addresses
from coopbci.net.address import LOOPBACK, Address, is_loopback, parse_host_port
from coopbci.net.picture import Picture
from coopbci.net.worker import spawn

DEFAULT_PORT = 7680
REPEAT_SECONDS = 0.5
STOP_SECONDS = 5.0


class GatewaySpec(msgspec.Struct, frozen=True, kw_only=True):
    """The gateway listens on `host`, and others reach it as `public_host`."""

    invitation: str
    host: str
    port: int
    public_host: str


class GatewayGreeting(msgspec.Struct, frozen=True, kw_only=True):
    url: str = ""
    error: str = ""


class Site:
    """Serves the page at `listen`, a HOST:PORT. With no `server`, it shows what `follow` gets."""

    def __init__(self, listen: str, server: Address | None, match: str = msg.DEFAULT_MATCH) -> None:
        host, port = parse_host_port(listen, DEFAULT_PORT)
        public_host = (local_addresses() or [LOOPBACK])[0] if host == "0.0.0.0" else host
        self.private = is_loopback(host)
        self.open_to_phones = not is_loopback(public_host)  # false too with no network
        self._relay: _Relay | None = None
        if server is None:
            self._relay = _Relay()
            server = self._relay.address
        spec = GatewaySpec(
            invitation=server.invitation, host=host, port=port, public_host=public_host
        )
        self._process = spawn(f"{__package__}.gateway")
        try:
            self.url = self._greet(spec) + f"?match={match}" * (match != msg.DEFAULT_MATCH)
        except BaseException:
            self.close()
            raise

    def follow(self, picture: Picture, *, changed: bool) -> None:
        if self._relay:
            self._relay.publish(picture, changed)

    def close(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process:
            self._process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_SECONDS)
            self._process.kill()
        if self._relay:
            self._relay.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _greet(self, spec: GatewaySpec) -> str:
        assert self._process.stdin
        assert self._process.stdout
        self._process.stdin.write(msgspec.json.encode(spec) + b"\n")
        self._process.stdin.flush()
        if not (line := self._process.stdout.readline()):
            raise InputError("The web gateway did not start. Leave out --web to do without it.")
        greeting = msgspec.json.decode(line, type=GatewayGreeting)
        if greeting.error:
            raise InputError(greeting.error)
        return greeting.url


class _Relay:
    """Stands in for a server's feed, on loopback."""

    def __init__(self) -> None:
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.PUB)
        self._socket.bind(f"tcp://{LOOPBACK}:0")
        feed_port = int(self._socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        self.address = Address(LOOPBACK, feed_port - 1)
        self._scene: msg.Scene | None = None
        self._scene_at = 0.0

    def publish(self, picture: Picture, changed: bool) -> None:
        if not (picture.scene and picture.snapshot):
            return
        now = time.monotonic()
        if picture.scene is not self._scene or now - self._scene_at >= REPEAT_SECONDS:
            self._scene, self._scene_at, changed = picture.scene, now, True
            self._send(replace(picture.scene, path=tuple(picture.path)))
        if changed:
            self._send(picture.snapshot)

    def close(self) -> None:
        self._socket.close(linger=0)

    def _send(self, message: msg.Scene | msg.Snapshot) -> None:
        self._socket.send_multipart([msg.topic(message.match), msg.encode(message)])
