"""The gateway's process: it subscribes like any display, and serves browsers within limits.

Spectators can only read, and nothing here reaches the game server. The taps on a host's page go to
the program that started the gateway.
"""

import asyncio
import base64
import contextlib
import errno
import functools
import logging
import os
import re
import socket
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast
from urllib.parse import urlsplit

from aiohttp import WSMsgType, web
from aiohttp.http import HttpProcessingError

from coopbci import language
from coopbci.errors import InputError
from coopbci.messages import MATCH_PATTERN
from coopbci.system import log
from coopbci.system.hosts import is_loopback
from coopbci.system.processes import Pipes, run_as_child
from coopbci.transport.invitations import parse_invitation
from coopbci.transport.links import Feed
from coopbci_clients.web.cache import MatchCache, Viewer
from coopbci_clients.web.host_routes import HostRoutes
from coopbci_clients.web.launcher import GatewaySpec, HostPages
from coopbci_clients.web.pages import TEMPLATES, render
from coopbci_clients.web.qr import qr_svg
from coopbci_clients.web.responses import NO_SUCH_PAGE, allow_feed, can_upgrade, plain, response

PAGE = Path(__file__).parent / "page"
TYPES = {".css": "text/css", ".js": "text/javascript"}
SVG = "image/svg+xml"
FROZEN_SECONDS = 15.0  # for which a browser may take nothing before it is dropped

MAX_CONNECTIONS = 500  # on Windows, select takes 512 sockets
MAX_FROM_ONE_ADDRESS = 32  # of another machine
REQUEST_SECONDS = 10.0
"""A connection that has not become a feed by then is closed, whatever it is doing."""

SEND_BUFFER_BYTES = 32_768  # what a slow browser can have queued, and will see late

_SORRY = b"Too many spectators. Try again soon.\n"
FULL = (
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n"
    b"Content-Type: text/plain\r\nContent-Length: %d\r\n\r\n%b" % (len(_SORRY), _SORRY)
)

BEAT_SECONDS = 1.0
POLL_SECONDS, HOSTED_POLL_SECONDS = 0.1, 0.03
BUSY_SECONDS = 0.01
"""The loop itself waits this long for the next message. Only a quiet feed is waited for in a
thread, since handing over to one costs more than a message does."""
MAX_LINE_BYTES = 8190  # of a request, and of each of its headers
MAX_HEADERS = 64
BACKLOG = 256
NICENESS = 5  # on a busy machine, players come before spectators
REFUSALS: dict[int | None, str] = {
    errno.EADDRINUSE: "the port is in use",
    errno.EACCES: "it is not allowed",
}


async def serve(spec: GatewaySpec, listener: socket.socket, owner: Pipes) -> None:
    url, private = f"http://{spec.public_host}:{listener.getsockname()[1]}/", is_loopback(spec.host)
    cache = MatchCache("" if is_loopback(spec.public_host) else url, spec.language)
    limiter = ConnectionLimiter(lambda: http())
    host = HostRoutes(spec.secret, owner.send, limiter.let_stay) if spec.secret else None
    http = web.Server(
        Routes(cache, url, private, limiter.let_stay, host).answer,
        access_log=None,
        lingering_time=0,
        max_line_size=MAX_LINE_BYTES,
        max_field_size=MAX_LINE_BYTES,
        max_headers=MAX_HEADERS,
    )
    server = await asyncio.get_running_loop().create_server(limiter, sock=listener, backlog=BACKLOG)
    feed = Feed(parse_invitation(spec.invitation), None) if spec.invitation else None

    async def take_news(seconds: float) -> None:
        """Wait for the server's feed, or where there is none, for the owner."""
        source = feed or owner
        news = source.receive(min(seconds, BUSY_SECONDS)) or await asyncio.to_thread(
            source.receive, seconds
        )
        for one in [*news, *owner.receive()]:
            if host and isinstance(one, HostPages):
                cache.speak(one.language)
                host.show(one)
            else:
                cache.take([one], time.monotonic())

    with contextlib.closing(server), feed or contextlib.nullcontext():
        owner.send(url)
        beaten, connected = 0.0, False
        while owner.open:
            await take_news(HOSTED_POLL_SECONDS if host else POLL_SECONDS)
            if (now := time.monotonic()) - beaten >= BEAT_SECONDS or connected != (
                not feed or feed.connected
            ):
                beaten, connected = now, not feed or feed.connected
                cache.beat(now, connected=connected, forget=feed is not None)
                if spec.store:
                    log.follow_sessions(map(spec.store.folder, cache.sessions()))
            await asyncio.sleep(0)  # the viewers that were woken send now
        await take_news(0)
        await asyncio.sleep(POLL_SECONDS)  # for a last result to get out


class Routes:
    """`let_stay` is told of each connection that becomes a feed."""

    def __init__(
        self,
        cache: MatchCache,
        url: str,
        private: bool,
        let_stay: Callable[[asyncio.Transport], None],
        host: HostRoutes | None = None,
    ) -> None:
        self._cache, self._private, self._let_stay, self._host = cache, private, let_stay, host
        self._files = {
            f"/page/{path.name}": (path.read_bytes(), TYPES.get(path.suffix, SVG))
            for path in PAGE.iterdir()
        }
        self._files["/page/qr.svg"] = qr_svg(url), SVG

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.method not in ("GET", "HEAD"):
            return plain(405, "This page is read-only.", Allow="GET, HEAD")
        if request.body_exists:
            return plain(413, "A request may have no body.")
        if not self._meant_for_us(request):
            return plain(403, "Open the page at the address that coopbci printed.")
        if request.path == "/page/feed":
            return await self._feed(request)
        if request.path in self._files:
            return response(200, *self._files[request.path], {})
        with language.using(_language_of(request) or self._cache.language):
            return allow_feed(await self._page(request), request.headers.get("Host", ""))

    async def _page(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.path == "/":
            return response(200, _spectators_page(language.current()), "text/html", {})
        return await self._host.answer(request) if self._host else plain(404, NO_SUCH_PAGE)

    def _meant_for_us(self, request: web.BaseRequest) -> bool:
        """Keep other sites from reading a match through a spectator's browser."""
        host = request.headers.get("Host", "")
        try:
            name = urlsplit(f"//{host}").hostname or ""
            origin = urlsplit(request.headers.get("Origin", f"//{host}")).netloc
        except ValueError:
            return False
        return origin == host and (not self._private or name == "localhost" or is_loopback(name))

    async def _feed(self, request: web.BaseRequest) -> web.StreamResponse:
        match, transport = request.query.get("match", ""), request.transport
        socket = web.WebSocketResponse(compress=False, autoping=False, max_msg_size=256, timeout=1)
        if match and not re.match(MATCH_PATTERN, match):
            return plain(404, "There is no such match.")
        if transport is None or not can_upgrade(request, socket):
            return plain(400, "The feed is a WebSocket.")
        await socket.prepare(request)
        self._let_stay(transport)
        viewer = self._cache.admit(match, _language_of(request))
        sending = asyncio.create_task(self._send(viewer, socket, transport))
        try:
            if (await socket.receive()).type is not WSMsgType.CLOSE:
                transport.abort()  # the page never speaks, so whatever does is not the page
        finally:
            sending.cancel()
            self._cache.dismiss(viewer)
        return socket

    async def _send(
        self, viewer: Viewer, socket: web.WebSocketResponse, transport: asyncio.Transport
    ) -> None:
        drained = time.monotonic()
        with contextlib.suppress(ConnectionError):
            while time.monotonic() - drained < FROZEN_SECONDS:
                await viewer.woken.wait()
                viewer.woken.clear()
                if not transport.get_write_buffer_size():
                    drained = time.monotonic()
                    for text in list(self._cache.news(viewer)):
                        await socket.send_str(text)
        transport.abort()


def _language_of(request: web.BaseRequest) -> str:
    """Return the language that the address asks for, if there is such a one."""
    code = request.query.get("lang", "").lower().partition("-")[0]
    return code if code in language.available() else ""


@functools.cache
def _spectators_page(code: str) -> bytes:
    names = {other: language.name_of(other) for other in language.available()}
    # The clip is part of the page, because Safari would fetch it only in ranges.
    clip = base64.b64encode((TEMPLATES / "silence.mp4").read_bytes()).decode()
    with language.using(code):
        return render("index.html", languages=names, clip=clip).encode()


class ConnectionLimiter:
    """A protocol factory. It hands each connection to `inside`, or refuses it unread."""

    def __init__(self, inside: Callable[[], asyncio.BaseProtocol]) -> None:
        self._inside = inside
        self._open: dict[asyncio.Transport, tuple[str, asyncio.TimerHandle]] = {}

    def __call__(self) -> asyncio.Protocol:
        return _Arrival(self)

    def answer(self, transport: asyncio.Transport) -> None:
        address = (transport.get_extra_info("peername") or [""])[0]
        if not self._has_room(address):
            transport.write(FULL)
            transport.close()
            return
        deadline = asyncio.get_running_loop().call_later(REQUEST_SECONDS, transport.abort)
        self._open[transport] = address, deadline
        connection = transport.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        protocol = self._inside()
        transport.set_protocol(protocol)
        protocol.connection_made(transport)

    def let_stay(self, transport: asyncio.Transport) -> None:
        if transport in self._open:
            self._open[transport][1].cancel()

    def _has_room(self, address: str) -> bool:
        for transport in [transport for transport in self._open if transport.is_closing()]:
            if not transport.get_write_buffer_size():
                self._open.pop(transport)[1].cancel()
        theirs = sum(other == address for other, _ in self._open.values())
        fair = theirs < MAX_FROM_ONE_ADDRESS or is_loopback(address)
        return fair and len(self._open) < MAX_CONNECTIONS


class _Arrival(asyncio.Protocol):
    def __init__(self, limiter: ConnectionLimiter) -> None:
        self._limiter = limiter

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._limiter.answer(cast(asyncio.Transport, transport))


def _our_fault(record: logging.LogRecord) -> bool:
    """A browser's bad request or lost connection is not worth the host's terminal."""
    error = record.exc_info[1] if record.exc_info else None
    return error is not None and not isinstance(error, HttpProcessingError | ConnectionError)


def _listen(host: str, ports: Sequence[int]) -> socket.socket:
    for port in ports:
        try:
            return socket.create_server((host, port))
        except OSError as error:
            reason = REFUSALS.get(error.errno, "that is not an address of this machine")
    remedy = "Give --web another HOST:PORT, or leave the port out to take one that is free."
    raise InputError(f"Cannot serve the page on {host}:{ports[0]}: {reason}. {remedy}")


def _work(first: list[Any], owner: Pipes) -> None:
    (spec,) = first
    log.start("gateway")
    listener = _listen(spec.host, spec.ports)
    for name in ("aiohttp.server", "aiohttp.websocket", "asyncio"):
        logging.getLogger(name).addFilter(_our_fault)
    if sys.platform != "win32":
        os.nice(NICENESS)
    # Windows' usual loop closes the listener for good if a browser resets while it is accepted.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(serve(spec, listener, owner))


if __name__ == "__main__":
    run_as_child(_work)
