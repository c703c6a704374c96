"""Bad input to the host's page, through a real gateway to the questions of a real `Ui`."""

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

from coopbci.settings.session import PlayerSettings, RecordingSettings, check_name
from coopbci_clients.cli.hosting.classes import ClassListStep
from coopbci_clients.cli.hosting.names import NamesStep, Seat
from coopbci_clients.cli.hosting.steps import NoticeStep
from coopbci_clients.cli.ui import Ui
from coopbci_clients.view.dialog import MAX_TYPED
from coopbci_clients.web.host_link import MAX_TAP_BYTES, HostLink
from coopbci_clients.web.launcher import WebGateway
from tests.clients.test_gateway import UPGRADE, connect
from tests.support import wait_for

HERE = "name 1"
GOOD = {"dialog": HERE, "key": "enter", "text": "Eve"}
LAST = {"dialog": HERE, "key": "remember False"}  # it is on offer, and is the answer already


class Site:
    """The host's page of a program that asks one `step`."""

    def __init__(self, link, gateway):
        self.link, self.url, self.secret = link, gateway.url, link.spec.secret
        self.ui = Ui(None)
        self.ui.remote = link

    def ask(self, step=None):
        self.step = step or NamesStep([Seat(PlayerSettings())] * 3)
        self.ui.mirror(self.step.dialog)
        return self.step.dialog()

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

    def keys_until(self, last):
        """Run the step as `play` does until this key comes, and return all that came."""
        came = []

        def turn():
            self.ui.mirror(self.step.dialog)
            came.extend(keys := self.ui.keys())
            self.step.take(keys, self.ui.typed())
            return last in keys

        wait_for(turn, f"the key {last}")
        return came

    def is_as_it_was(self, before):
        """A good tap still works, and it is the first that has counted."""
        self.send(LAST)
        return self.keys_until(LAST["key"]) == [LAST["key"]] and self.step.dialog() == before


def as_text(frame):
    return frame if isinstance(frame, str) else json.dumps(frame)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """An error in the gateway fails the test. `capfd` loses a process that a fixture starts."""
    said = tmp_path / "gateway.txt"
    with said.open("w") as errors, HostLink() as link:
        with monkeypatch.context() as patch:
            patch.setattr(subprocess, "Popen", partial(subprocess.Popen, stderr=errors))
            gateway = WebGateway("0", None, link=link.spec)
        with gateway:
            yield Site(link, gateway)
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
    lambda name: GOOD | {"dialog": name},
    st.sampled_from(["name 2", "name 1?", "Name 1", "notice"]) | st.text().filter(HERE.__ne__),
)
not_offered = st.builds(
    lambda key: GOOD | {"key": key},
    st.sampled_from(["q", "up", "Enter", "remember maybe", "known Eve", "backspace"])
    | st.text(string.punctuation + "\0\n é", min_size=1),
)
oversized = st.builds(
    lambda field, letter, size: GOOD | {field: letter * size},
    st.sampled_from([*GOOD]),
    st.sampled_from("a\0😀"),
    st.sampled_from([MAX_TYPED + 1, MAX_TAP_BYTES, 4 * MAX_TAP_BYTES]),
)


def test_bad_taps_change_nothing_and_stop_nothing(site):
    @given(st.lists(malformed | wrongly_typed | stale | not_offered | oversized, max_size=8))
    @example([(as_text(GOOD).encode(), aiohttp.WSMsgType.BINARY), {"key": "enter"}])
    @example([GOOD | {"text": "\ud800"}, GOOD | {"key": None}, GOOD | {"dialog": None}])
    @example(["[" * 50_000, '{"dialog": "x", "more": ' + "[" * 50_000])
    def check(frames):
        before = site.ask()
        site.send(*frames)
        assert site.is_as_it_was(before)

    check()


def test_a_tap_that_only_just_fits_does_not_cut_the_line_to_the_program(site):
    before, tap = site.ask(), {"dialog": "\0" * 400, "text": "\0" * MAX_TYPED}
    tight = json.dumps(tap, separators=(",", ":"))
    while len(tight) >= MAX_TAP_BYTES:
        tight = tight.replace(r"\u0000", "", 1)
    site.send(tight, LAST)
    assert site.keys_until(LAST["key"]) == [LAST["key"]]
    assert site.step.dialog() == before


def test_whatever_is_in_the_field_names_one_player_and_no_more(site):
    @given(st.text() | st.text("Ab \t\n\r\b\x15\x1b\u2028"))
    @example("Ana\t7b")  # a row of a spreadsheet: a browser's field keeps the tab
    @example("Ana\nBen\n")
    @example("\0" * MAX_TYPED)
    def check(text):
        site.ask()
        site.send(GOOD | {"text": text})
        assert site.keys_until("enter") == ["enter"]
        first, *others = (seat.player.name for seat in site.step.seats)
        check_name(first)
        assert (others, site.step.dialog().name) == (["", ""], "name 2")

    check()


def test_text_counts_only_in_a_field_and_a_list_keeps_its_lines(site):
    site.ask(NoticeStep(RecordingSettings()))
    site.send({"dialog": "notice", "key": "e", "text": "Eve\n"})
    assert wait_for(site.ui.keys) == ["e"]
    assert site.ui.typed() == ""
    site.ask(ClassListStep())
    site.send({"dialog": "class list", "key": "turns 2", "text": "Ana\t7b\nBen\t7b"})
    site.keys_until("turns 2")
    assert [row.label for row in site.step.dialog().rows] == ["Ana", "Ben"]


def test_the_second_of_a_double_tap_does_not_answer_the_next_screen(site):
    """The screens of calibration and play read their keys before they show themselves."""
    site.ask(NoticeStep(RecordingSettings()))
    site.send(*[{"dialog": "notice", "key": "enter"}] * 2)
    assert wait_for(site.ui.keys) == ["enter"]
    assert site.ui.keys() == []
    site.ui.typed()
    assert site.is_as_it_was(site.ask())


def test_without_the_secret_every_address_looks_the_same(site, tmp_path):
    (file := tmp_path / "page.html").write_text("For Ana")
    take_home = site.link.publish(file)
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
    assert site.is_as_it_was(before)
