"""The gateway's limits, with real sockets."""

import asyncio
import contextlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from urllib.parse import urlsplit

import aiohttp
import psutil
import pytest
from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.settings.session import DisplaySettings
from coopbci_clients.cli.display import open_display
from coopbci_clients.cli.ui import Ui
from coopbci_clients.web import gateway, launcher
from coopbci_clients.web.cache import MatchCache
from coopbci_clients.web.launcher import GatewaySpec, WebGateway
from tests.clients.staging import broadcasting, playing
from tests.support import wait_for

UPGRADE = (
    "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
)


@pytest.fixture(scope="module")
def processes():
    """The gateway has subscribed, so it gets even what is published only once."""

    async def look(url):
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(url + "page/feed?match=main") as feed,
        ):
            await first(feed, "model")

    with broadcasting(playing(60)) as server, WebGateway("0", server.address) as site:
        asyncio.run(look(site.url))
        yield server, site


def connect(url, line, headers="", host=None):
    place = urlsplit(url)
    connection = socket.socket()
    connection.settimeout(60)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.connect((place.hostname, place.port))
    request = f"{line} HTTP/1.1\r\nHost: {host or place.netloc}\r\n{headers}\r\n"
    connection.sendall(request.encode(errors="surrogateescape"))
    return connection


async def first(feed, kind, wanted=lambda _: True):
    async for message in feed:
        body = json.loads(message.data).get(kind)
        if body and wanted(body):
            return body
    raise AssertionError(f"the feed ended with no such {kind}")


def test_a_taken_port_gives_way_to_a_free_one_unless_it_was_named(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        monkeypatch.setattr(launcher, "DEFAULT_PORT", usual := other.getsockname()[1])
        with WebGateway("127.0.0.1", None) as site, connect(site.url, "GET /") as browser:
            assert urlsplit(site.url).port != usual
            assert b" 200 " in browser.recv(20)
        with pytest.raises(InputError, match="in use"):
            WebGateway(f"127.0.0.1:{usual}", None)


def test_a_reset_during_accept_leaves_the_page_up(processes, monkeypatch):
    class Resetting(socket.socket):
        def accept(self):
            if resets:
                super().accept()[0].close()
                raise resets.pop()
            return super().accept()

    class Proactor(asyncio.SelectorEventLoop):
        """Windows' usual loop, as far as it differs here."""

        def _accept_connection(self, factory, listener, *rest):
            try:
                super()._accept_connection(factory, listener, *rest)
            except OSError:
                self._stop_serving(listener)

    resets, urls = [ConnectionResetError()], []
    owner = SimpleNamespace(open=True, send=urls.append, receive=list)
    listener = Resetting()
    listener.bind(("127.0.0.1", 0))
    monkeypatch.setattr(asyncio.events, "new_event_loop", Proactor)
    monkeypatch.setattr(gateway, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(gateway, "_listen", lambda *_: listener)
    invitation, host = processes[0].address.invitation, "127.0.0.1"
    spec = GatewaySpec(invitation=invitation, host=host, ports=(0,), public_host=host)
    with ThreadPoolExecutor() as threads, contextlib.ExitStack() as stack:
        threads.submit(gateway._work, [spec], owner)
        stack.callback(setattr, owner, "open", False)
        wait_for(lambda: urls)
        stack.enter_context(socket.create_connection(listener.getsockname()))
        wait_for(lambda: not resets)
        assert b" 200 " in stack.enter_context(connect(urls[0], "GET /")).recv(20)


def test_the_page_listens_on_loopback_alone_unless_told(processes):
    _, site = processes
    port = urlsplit(site.url).port
    listening = {
        connection.laddr.ip
        for child in psutil.Process().children()
        for connection in child.net_connections()
        if connection.status == "LISTEN" and connection.laddr.port == port
    }
    assert listening == {"127.0.0.1"}
    assert not site.open_to_phones


@pytest.mark.parametrize(
    ("line", "headers", "host", "status"),
    [
        ("GET /", "", None, 200),
        ("GET /page/qr.svg", "", "localhost:80", 200),
        ("POST /", "", None, 405),
        ("GET /", "Content-Length: 999999999\r\n", None, 413),
        ("GET /", f"X-Long: {'x' * 9000}\r\n", None, 400),
        ("GET /page/../site.py", "", None, 404),
        ("GET /page/feed", "", None, 400),
        ("GET /page/feed", UPGRADE.replace("websocket", "web\udcff"), None, 400),
        ("GET /page/feed?match=%3Cb%3E", UPGRADE, None, 404),
        ("GET /page/feed", UPGRADE + "Origin: http://other.example\r\n", None, 403),
        ("GET /", "", "other.example", 403),
    ],
    ids=lambda value: str(value)[:24],
)
def test_it_answers_only_what_the_page_asks(processes, line, headers, host, status):
    with connect(processes[1].url, line, headers, host) as connection:
        answer = connection.recv(4096).decode()
    assert int(answer.split()[1]) == status
    assert status != 200 or "Content-Security-Policy: default-src 'none'" in answer


def test_a_browser_that_speaks_is_dropped_and_commands_nothing(processes):
    server, site = processes

    async def speak():
        async with aiohttp.ClientSession() as session:
            feed = await session.ws_connect(site.url + "page/feed?match=main")
            await first(feed, "model")
            await feed.send_json({"type": "command", "action": "abort"})
            async with asyncio.timeout(60):
                async for _ in feed:
                    pass

    asyncio.run(speak())
    assert server.commands == []


def test_a_frozen_browser_delays_nobody_and_wakes_to_the_present(processes):
    server, site = processes
    staged, updates = playing(1, [f"Player {n}" for n in range(20)], name="team"), 300
    staged.warning = "update before it froze"
    server.publish(*staged.messages())

    async def watch_every_update():
        async with aiohttp.ClientSession() as session:
            feed = await session.ws_connect(site.url + "page/feed?match=team")
            for n in range(updates):
                server.publish(staged.scene(), replace(staged.snapshot(), warning=f"update {n}."))
                await first(feed, "model", lambda model, n=n: model["warning"] == f"update {n}.")

    with connect(site.url, "GET /page/feed?match=team", UPGRADE) as frozen:
        asyncio.run(watch_every_update())
        staged.warning = "the present"
        server.show(staged)
        backlog = b""
        with contextlib.suppress(ConnectionError):  # on a slow machine it may have been dropped
            while b"the present" not in backlog and (more := frozen.recv(65_536)):
                backlog += more
    assert 0 < backlog.count(b'"update ') < updates / 5


def test_many_viewers_share_one_encoding_and_get_only_the_latest():
    cache, staged = MatchCache(""), playing(1)
    viewers = [cache.admit("main") for _ in range(3)]
    cache.take(staged.messages(), 0)
    assert [len(list(cache.news(viewer))) for viewer in viewers] == [4] * 3
    cache.take([staged.play(1).snapshot() for _ in range(9)], 0)
    (one,), (two,), (three,) = (cache.news(viewer) for viewer in viewers)
    assert one is two is three
    assert json.loads(one)["model"]["clock"] == "0:10"
    assert list(cache.news(viewers[0])) == []


def test_a_beat_wakes_only_the_viewers_whom_no_snapshot_will_wake():
    cache, staged = MatchCache(""), playing(1)
    cache.take(staged.messages(), 0)
    viewers = [cache.admit(match) for match in ("main", "other", "")]

    def woken_by_beat(now, connected):
        for viewer in viewers:
            list(cache.news(viewer))
            viewer.woken.clear()
        cache.beat(now, connected=connected)
        return [viewer.woken.is_set() for viewer in viewers]

    assert woken_by_beat(0.1, connected=True) == [False, True, True]
    assert [json.loads(text)["type"] for text in cache.news(viewers[0])] == ["status"]
    assert woken_by_beat(0.2, connected=False) == [True] * 3
    assert woken_by_beat(1.2, connected=True) == [True] * 3


def test_matches_that_the_server_has_dropped_are_forgotten():
    cache = MatchCache("")
    cache.take(playing(1, name="old").messages(), 0)
    cache.take(playing(1, name="new").messages(), 100)
    cache.beat(100, connected=True)
    *_, listing = cache.news(cache.admit(""))
    assert [row["match"] for row in json.loads(listing)["matches"]] == ["new"]


def test_the_door_refuses_at_its_limit_and_closes_idle_connections(monkeypatch):
    monkeypatch.setattr(gateway, "MAX_CONNECTIONS", 2)
    monkeypatch.setattr(gateway, "REQUEST_SECONDS", 1)

    async def answers_to(count, port):
        lines = await asyncio.gather(
            *(asyncio.open_connection("127.0.0.1", port) for _ in range(count))
        )
        answers = [await reader.read() for reader, _ in lines]
        for _, writer in lines:
            writer.close()
        return sorted(answers)

    async def knock():
        loop = asyncio.get_running_loop()
        async with await loop.create_server(
            gateway.ConnectionLimiter(asyncio.Protocol), "127.0.0.1", 0
        ) as server:
            port = server.sockets[0].getsockname()[1]
            assert await answers_to(3, port) == [b"", b"", gateway.FULL]
            assert await answers_to(2, port) == [b"", b""]

    asyncio.run(knock())


def test_a_replay_reaches_the_page_with_no_server():
    staged = playing(120)

    async def look(url):
        async with aiohttp.ClientSession() as session:
            feed = await session.ws_connect(url + "page/feed?match=main")
            return await first(feed, "scene"), await first(feed, "model")

    async def replay(display):
        display.update(staged.messages())
        looking = asyncio.create_task(look(display.site.url))
        await asyncio.to_thread(wait_for, lambda: display.update([]) or looking.done(), "the page")
        return looking.result()

    with open_display(DisplaySettings(web="0", sound=False), Ui(None)) as display:
        scene, model = asyncio.run(replay(display))
    assert len(scene["path"]) >= len(staged.match.ball.path) > 20
    assert model["clock"] == "2:00"
