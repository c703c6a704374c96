"""Starts the browser gateway. It has a process of its own, so no browser can slow its owner."""

import base64
import secrets
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
from msgspec.structs import replace

from coopbci import messages as msg
from coopbci.hosting.events import Answer
from coopbci.hosting.screen import Screen
from coopbci.language import ENGLISH, current
from coopbci.store.sessions import Store
from coopbci.system.hosts import is_loopback, reached_as
from coopbci.system.processes import ChildProcess, Closing
from coopbci.transport.invitations import Address, parse_host_port

DEFAULT_PORT = 7610  # assigned to nobody, and near those of the game server
SECRET_BYTES = 10  # 16 letters, which a host can still type into a tablet
MAX_TAKE_HOME_PAGES = 500


class GatewaySpec(msgspec.Struct, frozen=True, kw_only=True):
    """The gateway listens on the first free of `ports`. Others know it as `public_host`.

    With no `invitation`, it shows the match that its owner sends. `secret` opens the host's page.
    """

    invitation: str
    host: str
    ports: tuple[int, ...]
    public_host: str
    store: Store | None = None  # where the sessions are, for its log
    secret: str = ""
    language: str = ENGLISH


class HostPages(msgspec.Struct, frozen=True):
    """The host's screen in words, and the file of each page to take home by its secret."""

    screen: Screen
    language: str
    take_home: dict[str, str]


def new_secret(seed: bytes = b"") -> str:
    return base64.b32encode((seed or secrets.token_bytes())[:SECRET_BYTES]).decode().lower()


class WebGateway(Closing):
    """Serves the page at `listen`, a HOST:PORT, and with a `secret` the host's page at `host_url`.

    Where `listen` names no port and the usual one is taken, any free one serves.
    """

    def __init__(
        self,
        listen: str,
        server: Address | None,
        match: str = msg.DEFAULT_MATCH,
        store: Store | None = None,
        secret: str = "",
    ) -> None:
        host, port = parse_host_port(listen, DEFAULT_PORT)
        port_named = parse_host_port(listen, 0)[1] == port
        self._spec = GatewaySpec(
            invitation=server.invitation if server else "",
            host=host,
            ports=(port,) if port_named else (port, 0),
            public_host=reached_as(host)[0],
            store=store,
            secret=secret,
            language=current(),
        )
        self.private = is_loopback(host)
        self.open_to_phones = not is_loopback(self._spec.public_host)  # false too with no network
        self._take_home: dict[str, str] = {}
        self._sent: HostPages | None = None
        self._site = self._start()
        self.url = self._site if match == msg.DEFAULT_MATCH else f"{self._site}?match={match}"
        self.host_url = f"{self._site}host/{self._spec.secret}" if secret else ""

    def restart(self) -> None:
        """Serve at the same addresses again, after the process has stopped."""
        self.close()
        self._spec = replace(self._spec, ports=(urlsplit(self._site).port or 0,))
        self._start()

    def show(self, screen: Screen) -> None:
        pages = HostPages(screen, current(), dict(self._take_home))
        if self.host_url and pages != self._sent:
            self._sent = pages
            self.child.send(pages)

    def answers(self) -> list[Answer]:
        return self.child.receive()

    def publish(self, page: Path) -> str:
        """Let a take-home page be fetched, and return its address."""
        known = {file: secret for secret, file in self._take_home.items()}
        secret = known.get(str(page.absolute())) or new_secret()
        self._take_home[secret] = str(page.absolute())
        if len(self._take_home) > MAX_TAKE_HOME_PAGES:
            del self._take_home[next(iter(self._take_home))]
        return f"{self._site}take-home/{secret}"

    def close(self) -> None:
        self.child.close()

    def _start(self) -> str:
        self.child = ChildProcess(f"{__package__}.gateway", "gateway")
        self._sent = None
        try:
            return str(self.child.ask(self._spec))
        except BaseException:
            self.close()
            raise
