"""What every route of the gateway shares: its headers, and how a WebSocket begins."""

import re

from aiohttp import web

POLICY = "Content-Security-Policy"
HEADERS = {
    POLICY: (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "media-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
NO_SUCH_PAGE = "There is no such page."

_HANDSHAKE = re.compile("upgrade|connection|sec-websocket", re.IGNORECASE)
_HOST = re.compile(r"[A-Za-z0-9.-]+(:[0-9]+)?")


def plain(status: int, text: str, **headers: str) -> web.Response:
    return response(status, f"{text}\n".encode(), "text/plain", headers)


def response(status: int, body: bytes, kind: str, headers: dict[str, str]) -> web.Response:
    """One request to a connection, so that the limits on connections hold for requests too."""
    made = web.Response(
        status=status, body=body, content_type=kind, charset="utf-8", headers=HEADERS | headers
    )
    made.force_close()
    return made


def allow_feed(page: web.StreamResponse, host: str) -> web.StreamResponse:
    """Name the feed's origin in a page's policy. Safari 15 takes no WebSocket for 'self'."""
    if page.content_type == "text/html" and _HOST.fullmatch(host):
        own = "connect-src 'self'"
        page.headers[POLICY] = page.headers[POLICY].replace(own, f"{own} ws://{host}")
    return page


def can_upgrade(request: web.BaseRequest, socket: web.WebSocketResponse) -> bool:
    # aiohttp quotes a wrong handshake in its own error, and fails on bytes that are not text.
    handshake = (value for name, value in request.headers.items() if _HANDSHAKE.match(name))
    return all(value.isascii() for value in handshake) and bool(socket.can_prepare(request))
