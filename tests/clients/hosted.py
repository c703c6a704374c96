"""A real `play`, hosted through its page's feed, for tests that need no browser."""

import asyncio
import contextlib
import re
from pathlib import Path

import aiohttp
import psutil

from coopbci.hosting.machine import SEEING_SECONDS
from tests.support import running_cli, wait_for


@contextlib.contextmanager
def hosting(out, *options, headless=True):
    """Start `play` with nobody at its terminal, and give the process and the host's address."""
    said = out.with_suffix(".txt")
    command = ["play", *options, "--web", "127.0.0.1:0", "--out", out]
    command += ["--headless"] if headless else []
    with said.open("w") as log, running_cli(*command, stderr=log) as process:

        def address():
            assert process.poll() is None, said.read_text()
            return re.search(r"http://\S+/host\S+(?=\n)", said.read_text())

        yield process, wait_for(address, "the host's address")[0]
    assert "Traceback" not in said.read_text(), said.read_text()


def helper(process, name):
    """Return the child that says in a session's log that it is this helper."""
    out = process.args[process.args.index("--out") + 1]
    logs = sorted(Path(out).rglob(f"{name}.log"), key=lambda path: path.stat().st_mtime)
    return psutil.Process(int(logs[-1].read_text().splitlines()[-1].split()[2]))


class Remote:
    """Each call connects anew, as a page does after its line has dropped."""

    def __init__(self, address):
        self.address, self.screen = address, None

    def see(self, words, gone=False):
        return self._visit(lambda screen: (words in str(screen)) != gone)

    def tap(self, label, text=None):
        """Tap a button or a row as soon as it is there, until that has had an effect."""
        first = []

        def offered(screen):
            rows = [*screen["rows"], *(row for one in screen["choices"] for row in one["options"])]
            found = (one for one in [*screen["buttons"], *rows] if one["label"] == label)
            return next((one["action"] for one in found if one["action"]), None)

        def done(screen):
            if not first and offered(screen):
                first.append(screen["name"])
            return first and not (offered(screen) and screen["name"] == first[0])

        def answer(screen):
            return first and {"screen": first[0], "action": offered(screen), "text": text}

        return self._visit(done, answer)

    def choose(self, label):
        def option(screen):
            options = (one for choice in screen["choices"] for one in choice["options"])
            return next(one for one in options if one["label"] == label)

        return self._visit(
            lambda screen: option(screen)["current"],
            lambda screen: {"screen": screen["name"], "action": option(screen)["action"]},
        )

    def type(self, text):
        return self._visit(
            lambda screen: screen["entry"]["text"] == text,
            lambda screen: {"screen": screen["name"], "text": text},
        )

    def spectator_sees(self, words, gone=False):
        address = self.address.partition("/host/")[0] + "/page/feed?match=main"

        async def look():
            async with aiohttp.ClientSession() as client, client.ws_connect(address) as feed:
                async for message in feed:
                    if "model" in message.json() and (words in message.data) != gone:
                        return message.json()["model"]
            raise AssertionError("the feed ended")

        return asyncio.run(asyncio.wait_for(look(), 90))

    def _visit(self, done, answer=lambda _screen: None):
        async def visit():
            while True:
                with contextlib.suppress(aiohttp.ClientError, ConnectionError):
                    async with (
                        aiohttp.ClientSession() as client,
                        client.ws_connect(f"{self.address}/feed") as feed,
                    ):
                        async for message in feed:
                            self.screen = message.json()["host"]["screen"]
                            if done(self.screen):
                                return
                            if body := answer(self.screen):
                                await asyncio.sleep(SEEING_SECONDS)
                                await feed.send_json(body)
                await asyncio.sleep(0.05)

        try:
            asyncio.run(asyncio.wait_for(visit(), 90))
        except TimeoutError:
            raise AssertionError(f"gave up at {self.screen}") from None
        return self
