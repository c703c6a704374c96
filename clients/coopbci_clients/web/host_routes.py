"""The gateway's addresses that hold a secret: the host's page, and the pages to take home."""

import asyncio
import base64
import contextlib
import hashlib
import secrets
from collections.abc import Callable
from pathlib import Path

import msgspec
from aiohttp import WSMsgType, web

from coopbci_clients.web.host_link import MAX_TAP_BYTES, GatewayLink, Tap
from coopbci_clients.web.pages import PRINT_SCRIPT, page_words, render
from coopbci_clients.web.qr import qr_svg
from coopbci_clients.web.responses import NO_SUCH_PAGE, POLICY, can_upgrade, plain, response

BUSY_SECONDS, IDLE_SECONDS = 0.015, 0.2  # between looks at the link, with a host's page and without
PRIVATE = {"Cache-Control": "no-store"}

_SCRIPT_HASH = base64.b64encode(hashlib.sha256(PRINT_SCRIPT.encode()).digest()).decode()
TAKE_HOME_POLICY = (
    f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{_SCRIPT_HASH}'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class HostRoutes:
    """Answers below /host/ and /take-home/. A wrong secret looks like any page that is not there.

    `let_stay` is told of each connection that becomes a feed.
    """

    def __init__(
        self, link: GatewayLink, secret: str, let_stay: Callable[[asyncio.Transport], None]
    ) -> None:
        self._link, self._secret, self._let_stay = link, secret.encode(), let_stay
        self._pages: set[asyncio.Event] = set()

    async def follow(self, speak: Callable[[str], None]) -> None:
        """Wake the host's pages whenever the program has news, and tell `speak` its language."""
        while True:
            if self._link.receive() and self._link.state:
                speak(self._link.state.screen.language)
                for woken in self._pages:
                    woken.set()
            await asyncio.sleep(BUSY_SECONDS if self._pages else IDLE_SECONDS)

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        state = self._link.state
        match request.path.split("/")[1:]:
            case ["take-home", secret] if state and secret in state.take_home:
                with contextlib.suppress(OSError):  # it may have been erased
                    page = Path(state.take_home[secret]).read_bytes()
                    return response(200, page, "text/html", PRIVATE | {POLICY: TAKE_HOME_POLICY})
            case ["host", secret] if self._opens(secret):
                return response(200, render("host.html").encode(), "text/html", PRIVATE)
            case ["host", secret, "feed"] if self._opens(secret):
                return await self._feed(request)
            case ["host", secret, "qr.svg"] if self._opens(secret) and state:
                return response(200, qr_svg(state.screen.dialog.link), "image/svg+xml", PRIVATE)
        return plain(404, NO_SUCH_PAGE)

    def _opens(self, secret: str) -> bool:
        return secrets.compare_digest(secret.lower().encode(errors="replace"), self._secret)

    async def _feed(self, request: web.BaseRequest) -> web.StreamResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=MAX_TAP_BYTES, timeout=1)
        if request.transport is None or not can_upgrade(request, socket):
            return plain(400, "The feed is a WebSocket.")
        await socket.prepare(request)
        self._let_stay(request.transport)
        self._pages.add(woken := asyncio.Event())
        sending = asyncio.create_task(self._send(socket, woken))
        try:
            async for message in socket:
                with contextlib.suppress(msgspec.DecodeError, RecursionError):
                    if message.type is WSMsgType.TEXT:
                        self._link.send(msgspec.json.decode(message.data, type=Tap))
        finally:
            sending.cancel()
            self._pages.discard(woken)
        return socket

    async def _send(self, socket: web.WebSocketResponse, woken: asyncio.Event) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                if state := self._link.state:
                    screen = msgspec.structs.asdict(state.screen)
                    screen["words"] = page_words(state.screen.language)
                    message = {"type": "screen", "screen": screen}
                    await socket.send_str(msgspec.json.encode(message).decode())
                await woken.wait()
                woken.clear()
