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

from coopbci.hosting.events import Answer
from coopbci.hosting.machine import SEEING_SECONDS
from coopbci.hosting.screen import MAX_TYPED
from coopbci_clients.web.launcher import HostPages
from coopbci_clients.web.pages import PRINT_SCRIPT, page_words, render
from coopbci_clients.web.qr import qr_svg
from coopbci_clients.web.responses import NO_SUCH_PAGE, POLICY, can_upgrade, plain, response

MAX_ANSWER_BYTES = 6 * MAX_TYPED + 4000  # JSON can take six bytes for a letter
BEAT_SECONDS = 1.0
PRIVATE = {"Cache-Control": "no-store"}

_SCRIPT_HASH = base64.b64encode(hashlib.sha256(PRINT_SCRIPT.encode()).digest()).decode()
TAKE_HOME_POLICY = (
    f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{_SCRIPT_HASH}'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class HostRoutes:
    """Answers below /host/ and /take-home/. A wrong secret looks like any page that is not there.

    `pass_on` gets the host's answers, and `let_stay` is told of each new feed.
    """

    def __init__(
        self,
        secret: str,
        pass_on: Callable[[Answer], None],
        let_stay: Callable[[asyncio.Transport], None],
    ) -> None:
        self._secret, self._pass_on, self._let_stay = secret.encode(), pass_on, let_stay
        self._latest: HostPages | None = None
        self._pages: set[asyncio.Event] = set()

    def show(self, latest: HostPages) -> None:
        self._latest = latest
        for woken in self._pages:
            woken.set()

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        state = self._latest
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
                return response(200, qr_svg(state.screen.link), "image/svg+xml", PRIVATE)
        return plain(404, NO_SUCH_PAGE)

    def _opens(self, secret: str) -> bool:
        return secrets.compare_digest(secret.lower().encode(errors="replace"), self._secret)

    async def _feed(self, request: web.BaseRequest) -> web.StreamResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=MAX_ANSWER_BYTES, timeout=1)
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
                        answer = msgspec.json.decode(message.data, type=Answer)
                        self._pass_on(msgspec.structs.replace(answer, key=""))
        finally:
            sending.cancel()
            self._pages.discard(woken)
        return socket

    async def _send(self, socket: web.WebSocketResponse, woken: asyncio.Event) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                if latest := self._latest:
                    host = {
                        "screen": latest.screen,
                        "language": latest.language,
                        "words": page_words(latest.language),
                        "seeing_ms": 1000 * SEEING_SECONDS,
                    }
                    await socket.send_str(
                        msgspec.json.encode({"type": "host", "host": host}).decode()
                    )
                with contextlib.suppress(TimeoutError):  # a page that hears nothing reconnects
                    await asyncio.wait_for(woken.wait(), BEAT_SECONDS)
                woken.clear()
