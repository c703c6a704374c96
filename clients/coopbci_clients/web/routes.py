"""What the gateway answers. Browsers can only read: nothing here reaches the game server."""

import asyncio
import contextlib
import re
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import WSMsgType, web

from coopbci.hosts import is_loopback
from coopbci.messages import MATCH_PATTERN
from coopbci_clients.web.hub import Hub, Viewer
from coopbci_clients.web.qr import qr_svg

PAGE = Path(__file__).parent / "page"
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
SVG = "image/svg+xml"
FROZEN_SECONDS = 15.0  # for which a browser may take nothing before it is dropped

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Routes:
    """`let_stay` is told of each connection that becomes a feed."""

    def __init__(
        self, hub: Hub, url: str, private: bool, let_stay: Callable[[asyncio.Transport], None]
    ) -> None:
        self._hub, self._private, self._let_stay = hub, private, let_stay
        self._files = {
            f"/page/{path.name}": (path.read_bytes(), TYPES.get(path.suffix, SVG))
            for path in PAGE.iterdir()
        }
        self._files["/"] = self._files.pop("/page/index.html")
        self._files["/page/qr.svg"] = qr_svg(url), SVG

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.method not in ("GET", "HEAD"):
            return _plain(405, "This page is read-only.", Allow="GET, HEAD")
        if request.body_exists:
            return _plain(413, "A request may have no body.")
        if not self._meant_for_us(request):
            return _plain(403, "Open the page at the address that coopbci printed.")
        if request.path == "/page/feed":
            return await self._feed(request)
        if request.path not in self._files:
            return _plain(404, "There is no such page.")
        return _response(200, *self._files[request.path], {})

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
            return _plain(404, "There is no such match.")
        if transport is None or not socket.can_prepare(request):
            return _plain(400, "The feed is a WebSocket.")
        await socket.prepare(request)
        self._let_stay(transport)
        viewer = self._hub.admit(match)
        sending = asyncio.create_task(self._send(viewer, socket, transport))
        try:
            if (await socket.receive()).type is not WSMsgType.CLOSE:
                transport.abort()  # the page never speaks, so whatever does is not the page
        finally:
            sending.cancel()
            self._hub.dismiss(viewer)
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
                    for text in list(self._hub.news(viewer)):
                        await socket.send_str(text)
        transport.abort()


def _plain(status: int, text: str, **headers: str) -> web.Response:
    return _response(status, f"{text}\n".encode(), "text/plain", headers)


def _response(status: int, body: bytes, kind: str, headers: dict[str, str]) -> web.Response:
    """One request to a connection, so that the door's limits hold for requests too."""
    response = web.Response(
        status=status, body=body, content_type=kind, charset="utf-8", headers=HEADERS | headers
    )
    response.force_close()
    return response
