"""Bad input to the host's page, through a real gateway to the flow."""

import asyncio
import contextlib
import json
import string
import subprocess
from functools import partial
from urllib.parse import quote

import aiohttp
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from coopbci.hosting.events import Do
from coopbci.hosting.screen import MAX_TYPED
from coopbci.settings.session import PlayerSettings, SessionSettings, check_name
from coopbci_clients.view.screens import in_words
from coopbci_clients.web.host_routes import MAX_ANSWER_BYTES
from coopbci_clients.web.launcher import WebGateway
from tests.clients.test_gateway import UPGRADE, connect
from tests.hosting.hosts import Host
from tests.support import wait_for

HERE = "names 1 True"
GOOD = {"screen": HERE, "action": {"do": "go_on"}, "text": "Eve"}
LAST = {"screen": HERE, "action": {"do": "wait", "value": "the last"}}  # which is not on offer


class Site:
    """The host's page of a flow that asks for three names."""

    def __init__(self, gateway):
        self.gateway, self.url = gateway, gateway.url
        self.secret = gateway.host_url.rpartition("/")[2]

    def ask(self):
        three = SessionSettings(players=(PlayerSettings(source="sim://"),) * 3)
        self.host = Host(settings=three).do(Do.GO_ON).wait(1)
        self.gateway.show(in_words(self.host.screen))
        return self.host.screen

    def send(self, *frames):
        """Send over one WebSocket, and return when the gateway has dealt with all of it."""

        async def visit():
            address = f"{self.url}host/{self.secret}/feed"
            async with aiohttp.ClientSession() as client, client.ws_connect(address) as feed:
                with contextlib.suppress(ConnectionError):  # it hangs up on what is too large
                    for frame in frames:
                        if isinstance(frame, tuple):
                            await feed.send_frame(*frame)
                        else:
                            await feed.send_str(as_text(frame))
                    await feed.send_frame(b"\x03\xe8", aiohttp.WSMsgType.CLOSE)
                    async for _ in feed:
                        pass

        asyncio.run(asyncio.wait_for(visit(), 90))

    def settle(self):
        """Give the flow all that has been sent, and return its screen."""
        self.send(LAST)

        def came():
            answers = self.gateway.answers()
            for answer in answers:
                self.host.take(answer)
            return any(one.action and one.action.value == "the last" for one in answers)

        wait_for(came, "the last answer")
        return self.host.screen


def as_text(frame):
    return frame if isinstance(frame, str) else json.dumps(frame)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """An error in the gateway fails the test. `capfd` loses a process that a fixture starts."""
    said = tmp_path / "gateway.txt"
    with said.open("w") as errors:
        with monkeypatch.context() as patch:
            patch.setattr(subprocess, "Popen", partial(subprocess.Popen, stderr=errors))
            gateway = WebGateway("0", None, secret="a" * 16)
        with gateway:
            yield Site(gateway)
    assert said.read_text() == ""


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=9)
values = st.recursive(scalars, lambda one: st.lists(one) | st.dictionaries(st.text(), one))
not_text = values.filter(lambda value: value is not None and not isinstance(value, str))
malformed = st.one_of(
    st.text(),
    values.map(json.dumps),
    st.integers(0, len(as_text(GOOD)) - 1).map(lambda end: as_text(GOOD)[:end]),
    st.tuples(st.binary(), st.sampled_from([aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY])),
)
wrongly_typed = st.builds(lambda k, v: GOOD | {k: v}, st.sampled_from([*GOOD]), not_text)
stale = st.builds(
    lambda name: GOOD | {"screen": name},
    st.sampled_from(["names 2 True", f"{HERE} quit?", HERE.upper(), "notice "])
    | st.text().filter(HERE.__ne__),
)
not_offered = st.builds(
    lambda do, value: GOOD | {"action": {"do": do, "value": value}},
    st.sampled_from(["quit", "back", "Go_on", "remember", "pick", "confirm", "rematch"]),
    st.text(string.punctuation + "\0\n é", min_size=1),
)
oversized = st.builds(
    lambda field, letter, size: GOOD | {field: letter * size},
    st.sampled_from([*GOOD]),
    st.sampled_from("a\0😀"),
    st.sampled_from([MAX_ANSWER_BYTES, 4 * MAX_ANSWER_BYTES]),
)


def test_bad_taps_change_nothing_and_stop_nothing(site):
    @given(st.lists(malformed | wrongly_typed | stale | not_offered | oversized, max_size=8))
    @example([(as_text(GOOD).encode(), aiohttp.WSMsgType.BINARY), {"action": GOOD["action"]}])
    @example([GOOD | {"text": "\ud800"}, GOOD | {"screen": None}])
    @example(["[" * 50_000, '{"screen": "x", "more": ' + "[" * 50_000])
    def check(frames):
        before = site.ask()
        site.send(*frames)
        assert site.settle() == before

    check()


def test_whatever_is_in_the_field_names_one_player_and_no_more(site):
    @given(st.text() | st.text("Ab \t\n\r\b\x15\x1b\u2028"))
    @example("Ana\t7b")  # a row of a spreadsheet: a browser's field keeps the tab
    @example("Ana\nBen\n")
    @example("\0" * MAX_TYPED)
    def check(text):
        site.ask()
        site.send(GOOD | {"text": text})
        assert site.settle().name == "names 2 True"
        first, *others = (seat.person for seat in site.host.state.seats)
        check_name(first.name)
        assert others == [None, None]

    check()


def test_a_page_cannot_pass_a_double_tap_off_as_two_keys(site):
    site.ask()
    site.send(GOOD | {"key": "a"}, GOOD | {"screen": "names 2 True", "key": "b", "text": "Fay"})
    assert site.settle().name == "names 2 True"


def test_without_the_secret_every_address_looks_the_same(site, tmp_path):
    (file := tmp_path / "page.html").write_text("For Ana")
    take_home = site.gateway.publish(file).removeprefix(site.url)
    before, secret = site.ask(), site.secret

    def answer(path, headers=""):
        with connect(site.url, f"GET {path}", headers) as connection:
            head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
        return int(head.split()[1]), body

    wait_for(lambda: site.ask() and answer(f"/{take_home}") == (200, b"For Ana"), "the page")
    nothing = answer("/nothing")
    assert nothing[0] == 404
    assert answer(f"/take-home/{secret}") == answer(f"/host/{take_home[10:]}") == nothing
    assert answer(f"/host/{secret}/qr.svg")[0] == 200
    assert answer(f"/host/{secret}/feed")[0] == 400
    assert answer(f"/host/{secret}/feed", f"{UPGRADE}Origin: http://other.test\r\n")[0] == 403

    # A guess is made of the real secret's parts, which differ from run to run.
    guesses = st.tuples(st.binary(max_size=20), st.integers(0, 16), st.binary(max_size=20))

    @given(
        st.sampled_from(["/host/", "/take-home/", "/host//", "/page/../host/"]),
        guesses.filter(lambda guess: guess[1] < 16 or (guess[0] + guess[2]).strip(b"/")),
        st.sampled_from(["", "/feed", "/qr.svg", "/", "/feed?lang=%ff"]),
        st.sampled_from(["", UPGRADE]),
    )
    @example("/host/", (b"", 15, b""), "/feed", UPGRADE)
    @example("/host/", (b"", 16, b"\0"), "/feed", UPGRADE)
    @example("/host/", (b"\xed\xa0\x80" * 500, 0, b""), "", "")
    def check(start, guess, end, headers):
        first, kept, last = guess
        wrong = quote(first, safe="") + secret[:kept] + quote(last, safe="")
        if wrong.lower() != secret:
            assert answer(start + wrong + end, headers) == nothing

    check()
    assert site.settle() == before
