"""The main module of the gateway: it subscribes like any display, and serves browsers."""

import asyncio
import contextlib
import errno
import logging
import os
import socket
import sys
import time

from aiohttp import web
from aiohttp.http import HttpProcessingError

from coopbci.errors import InputError
from coopbci.hosts import is_loopback
from coopbci.net.address import parse_invitation
from coopbci.net.links import Feed
from coopbci.net.processes import Alive, greet, run_as_child
from coopbci_clients.web.door import Door
from coopbci_clients.web.hub import Hub
from coopbci_clients.web.routes import Routes
from coopbci_clients.web.site import GatewaySpec

BEAT_SECONDS = 1.0
POLL_SECONDS = 0.1
GATHER_SECONDS = 0.004  # a busy feed is taken in batches, since waking costs more than a message
MAX_LINE_BYTES = 8190  # of a request, and of each of its headers
MAX_HEADERS = 64
BACKLOG = 256
NICENESS = 5  # on a busy machine, players come before spectators


async def serve(spec: GatewaySpec, listener: socket.socket, alive: Alive) -> None:
    url, private = f"http://{spec.public_host}:{listener.getsockname()[1]}/", is_loopback(spec.host)
    hub = Hub("" if is_loopback(spec.public_host) else url)
    door = Door(lambda: http())
    http = web.Server(
        Routes(hub, url, private, door.let_stay).answer,
        access_log=None,
        lingering_time=0,
        max_line_size=MAX_LINE_BYTES,
        max_field_size=MAX_LINE_BYTES,
        max_headers=MAX_HEADERS,
    )
    server = await asyncio.get_running_loop().create_server(door, sock=listener, backlog=BACKLOG)
    with contextlib.closing(server), Feed(parse_invitation(spec.invitation), None) as feed:
        greet(url)
        beaten, connected = 0.0, False
        while alive():
            messages = feed.receive() or await asyncio.to_thread(feed.receive, POLL_SECONDS)
            now = time.monotonic()
            hub.take(messages, now)
            if now - beaten >= BEAT_SECONDS or connected != feed.connected:
                beaten, connected = now, feed.connected
                hub.beat(now, connected=connected)
            await asyncio.sleep(GATHER_SECONDS)
        hub.take(feed.receive(), time.monotonic())
        await asyncio.sleep(POLL_SECONDS)  # for a last result to get out


def _our_fault(record: logging.LogRecord) -> bool:
    """A browser's bad request or lost connection is not worth the host's terminal."""
    error = record.exc_info[1] if record.exc_info else None
    return error is not None and not isinstance(error, HttpProcessingError | ConnectionError)


def _work(spec: GatewaySpec, alive: Alive) -> None:
    try:
        listener = socket.create_server((spec.host, spec.port))
    except OSError as error:
        reason = "the port is in use" if error.errno == errno.EADDRINUSE else "it is not allowed"
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            reason = "that is not an address of this machine"
        place = f"{spec.host}:{spec.port}"
        remedy = "Give --web another HOST:PORT; port 0 takes any that is free."
        raise InputError(f"Cannot serve the page on {place}: {reason}. {remedy}") from None
    for name in ("aiohttp.server", "aiohttp.websocket"):
        logging.getLogger(name).addFilter(_our_fault)
    if sys.platform != "win32":
        os.nice(NICENESS)
    asyncio.run(serve(spec, listener, alive))


if __name__ == "__main__":
    run_as_child(GatewaySpec, _work)
