"""The host's page, in a real browser at a tablet's size, by taps alone."""

import asyncio
import contextlib
import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import aiohttp
import pytest
from playwright.sync_api import expect

from coopbci.store.remembered import remembered_in
from coopbci_clients.cli.choices import load_choices
from tests.clients.carers import Carer
from tests.clients.hosted import hosting
from tests.clients.searching import free_urls, streaming
from tests.clients.test_play import roles, sessions
from tests.support import run_cli

TABLET = {"width": 820, "height": 1180}
SIMULATED = ["--source", "sim://"] * 2
MARKUP = "<b>Ben</b>"


class Tablet:
    def __init__(self, page, address, check_access):
        self.page, self._check_access = page, check_access
        page.set_viewport_size(TABLET)
        page.goto(address)

    def see(self, text):
        """Wait for a screen, and check that everyone can use it."""
        expect(self.page.locator("main")).to_contain_text(text)
        self._check_access(self.page)
        assert self.page.evaluate("document.documentElement.scrollWidth") == TABLET["width"]
        return self

    def tap(self, *labels):
        for label in labels:
            self.page.get_by_role("button", name=re.compile(f"^(▶ )?{label}")).tap()

    def enter(self, text):
        self.page.get_by_role("textbox").fill(text)
        return self

    def calibrate(self, begin="calibrate"):
        checking = self.page.locator(
            ".row", has_text=re.compile("Blink|Keep still|Clench|to calibrate|Welcome")
        )
        rows = self.page.locator(".row")
        expect(checking.first).to_be_visible()
        for row in rows.all():
            expect(row.get_by_role("img", name=re.compile("good")).last).to_be_visible()
        self.see("Calibration").tap(begin)
        expect(checking).to_have_count(0)
        self.accept()

    def accept(self):
        """A simulated person's attention lapses too, so now and then one has to try again."""
        rows = self.page.locator(".row")
        while True:
            expect(rows.filter(has_not_text=re.compile("Try it|try again"))).to_have_count(0)
            if not (poor := rows.filter(has_text="try again").all_inner_texts()):
                break
            self.page.locator(f"[data-key='{poor[0].split()[0]}']").tap()
            expect(rows.filter(has_text=re.compile("Relax|Focus")).first).to_be_visible()
        expect(self.see("Try it").page.locator(".threshold").first).to_be_visible()
        self.tap("accept")

    def quit(self, process):
        self.tap("quit")
        expect(self.page.locator("main")).to_contain_text("Quit the program?")
        self.tap("yes")  # with no check in between, since the question stands for only seconds
        assert process.wait() == 0
        expect(self.page.locator("body")).to_have_class("stale")
        assert self.page.inner_text("main").strip() == "The program has ended"


def test_a_whole_session_from_the_game_to_a_returning_visitor(page, check_access, tmp_path):
    out = tmp_path / "out"
    with hosting(out, *SIMULATED, "--speed", 8) as (process, address):
        host = Tablet(page, address, check_access)
        host.see("Choose a game").tap("Easy", "go on")
        host.see("What is recorded").tap("go on")
        host.see("Who is player 1?").enter("Anx").tap("Yes, keep", "go on")
        host.see("Who is player 2?").enter(MARKUP).tap("go on")
        host.calibrate()

        host.see("At your rising tone").tap("quit")
        host.see("Quit the program?").tap("no")
        host.see("At your rising tone").tap("start")
        host.tap("pause")
        host.see("Paused").tap("resume")
        host.see("roles are swapped").tap("take-home page")
        host.see("Your page to take home").tap("back", "change players")
        host.see("Who is player 1?").enter("Ana").tap("go on")
        host.see("Is Ana the same person as Anx?").tap("2 Yes")
        host.see("Who is player 2?").tap("go on")
        host.see("1  Ana: DONE").tap("take-home page")
        host.see("Your page to take home")
        with page.context.expect_page() as opened:
            page.locator("#link").tap()
        first = opened.value
        expect(first.locator("h1")).to_have_text(f"Ana & {MARKUP}")
        expect(first.locator("figcaption")).to_have_text(["Eyes open", "Eyes closed"] * 2)
        check_access(first)
        assert len(re.findall(rb"/Type\s*/Page\b", first.pdf(format="Letter"))) == 1
        page.bring_to_front()
        host.tap("back", "next pair")

        host.see("What is recorded").tap("go on")
        host.see("Who is player 1?").tap("Ana")
        host.see("Who is player 2?").tap("nobody wears")
        host.see("Welcome back").calibrate("quick check")
        host.see("At your rising tone").tap("start")
        host.see("roles are swapped").see("computer partner").tap("take-home page")
        second = page.request.get(host.see("to take home").page.inner_text("#address")).text()
        assert "Ana" in second
        assert "Ben" not in second
        host.tap("back")
        host.see("roles are swapped").quit(process)

    pair, alone = (one for one in sessions(out) if one.result and one.result.outcome != "aborted")
    assert (list(roles(pair)), list(roles(alone))) == (["Ana", MARKUP], ["Ana"])
    assert "gates, easy" in pair.result.mode
    assert load_choices().game.level == "easy"
    assert [one.name for one in remembered_in(out)] == ["Ana"]
    assert not [path for path in out.rglob("*.json*") if b"Anx" in path.read_bytes()]
    assert run_cli("erase", "ana", out, "--yes").returncode == 0
    assert not remembered_in(out)
    files = (path for path in out.rglob("*") if path.is_file())
    assert not [path for path in files if re.search(rb"\bAna\b", path.read_bytes())]


def test_the_window_and_the_tablet_host_together_and_a_double_tap_counts_once(
    page, check_access, screen, tmp_path, profile_file
):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    seats = "".join(f"[[players]]\nsource = '{url}'\n" for url in ("key://", "sim://"))
    seats += f"profile = '{profile_file}'\n"
    (file := tmp_path / "two.toml").write_text(f"{seats}[display]\nsound = false\n")
    with hosting(out := tmp_path / "out", file, headless=False) as (process, address):
        host, window = Tablet(page, address, check_access), Carer(None)
        host.see("What is recorded")
        page.get_by_role("button", name="go on").dblclick(delay=100)
        host.see("Who is player 1?")
        host.enter("A")
        expect(page.locator(".row").first).to_contain_text("A_")
        for key in ("n", "n"):  # while the tablet's field has the focus
            window.press(key)
        expect(page.get_by_role("textbox")).to_have_value("Ann")
        window.press("Return")
        host.see("Who is player 2?").enter("Ben").tap("go on")
        host.see("At your rising tone").tap("start")
        expect(page.get_by_role("button", name="pause")).to_be_enabled()
        window.press("p")
        host.see("Paused by the host").tap("abort")
        expect(page.get_by_role("button", name="yes")).to_be_enabled()
        window.press("a")
        host.see("Stopped").quit(process)
    (session,) = sessions(out)
    assert (list(roles(session)), session.result.outcome) == (["Ann", "Ben"], "aborted")


def test_a_class_is_pasted_called_in_turn_and_ranked(page, check_access, tmp_path):
    (file := tmp_path / "brief.toml").write_text('[game]\ngame = "gates"\ncountdown_seconds = 1\n')
    with hosting(tmp_path / "out", file, *SIMULATED, "--speed", 20) as (process, address):
        host = Tablet(page, address, check_access)
        host.see("What is recorded").tap("a class")
        host.see("Who is in the class?").enter(
            "Name\tClass\nAna\t7b\nBen\t7b\nCem\t7b\nDora\t7b\nMs Lee"
        )
        host.tap("go on")
        host.see("A class of 5 people").tap("Ms Lee")
        host.see("A class of 4 people").tap("make the rota")
        host.see("Next: Ana & Ben").tap("2 Ben")
        for called in ("Ana & Cem", "Dora & Ana"):
            host.see(f"Next: {called}").tap("go on")
            host.calibrate()
            host.see("At your rising tone").tap("start")
            host.see("roles are swapped").tap("next pair")
        host.see("The class table")
        expect(page.locator(".row")).to_contain_text(
            ["gates, normal", *[re.compile(r"Ana.*\d+ points")] * 2]
        )
        host.quit(process)


def test_headsets_are_found_and_chosen_and_a_pair_leaves_before_its_match(
    page, check_access, tmp_path
):
    first, neighbour, second = urls = free_urls(3)
    (file := tmp_path / "search.toml").write_text(f"[headsets]\nsearch = {urls}\n")

    def places():
        buttons = (page.locator(f"[data-key='{key}']") for key in ("p", "l", "s", "escape"))
        return [button.bounding_box() for button in buttons]

    with hosting(tmp_path / "out", file) as (_, address), contextlib.ExitStack() as phones:
        host = Tablet(page, address, check_access)
        host.see("What is recorded").tap("go on")
        host.see("Put the headbands on")
        before = places()
        host.tap("simulated player")
        host.see("1 player: go on")
        assert places() == before, "a second tap would hit another button"
        host.tap("remove")
        host.see("Put the headbands on")

        for url in urls:
            phones.enter_context(streaming(url))
        expect(page.get_by_role("button", pressed=True)).to_have_count(3)
        host.see("3 players: go on")
        row = page.locator(".row", has=page.get_by_role("button", name=f"{neighbour}?"))
        row.get_by_role("img").tap()  # the marks are a part of the row
        expect(page.get_by_role("button", name="to take it")).to_contain_text(f"{neighbour}?")
        host.see("2 players: go on").tap("go on")
        host.see("Who is player 1?")
        seated = page.locator(".still .note").all_inner_texts()
        assert {source.partition("?")[0] for source in seated} == {first, second}
        host.enter("Ana").tap("go on")
        host.see("Who is player 2?").enter("Ben").tap("go on")
        host.tap("skip")
        host.see("Calibration")

        spectator = page.context.new_page()
        spectator.goto(f"{address.partition('/host/')[0]}/?match=main")
        expect(spectator.locator("#cards")).to_contain_text("Ben")
        page.bring_to_front()
        host.tap("next pair")
        host.see("What is recorded")
        spectator.bring_to_front()
        expect(spectator.locator("#headline")).to_have_text("No match is under way")
        expect(spectator.locator("#cards")).to_be_empty()


@pytest.fixture
def address(tmp_path):
    with hosting(tmp_path / "out", *SIMULATED) as (_, address):
        yield address


def test_without_the_secret_or_from_another_site_nothing_changes(address):
    site, _, secret = address.partition("/host/")
    tap = {"screen": "game ", "action": {"do": "go_on"}}

    async def visit():
        async with aiohttp.ClientSession() as client:
            for path in ("/", "/page/host.js", "/page/qr.svg"):
                assert secret not in await (await client.get(site + path)).text()
            for path in ("/host", "/host/", f"/host/{secret[:-1]}", "/take-home/x"):
                assert (await client.get(site + path)).status == 404
            assert (await client.post(address, json=tap)).status == 405
            for url, origin in ((f"{site}/host/{'a' * 16}", site), (address, "http://other.test")):
                with pytest.raises(aiohttp.WSServerHandshakeError):
                    await client.ws_connect(f"{url}/feed", origin=origin)
            async with client.ws_connect(f"{site}/page/feed") as spectator:
                await spectator.send_json(tap)
                assert not [1 async for message in spectator if secret in str(message.data)]
            async with client.ws_connect(f"{address}/feed", origin=site) as host:
                for ignored in ("[", '{"screen": 1}', json.dumps(tap | {"screen": "notice "})):
                    await host.send_str(ignored)
                for do, value in ("level", "impossible"), ("language", "../x"):
                    await host.send_json(tap | {"action": {"do": do, "value": value}})
                while not (screen := (await host.receive_json())["host"]["screen"])["rows"][1][
                    "current"
                ]:
                    assert screen["name"] == "game "
                    await host.send_json(tap | {"action": {"do": "game", "value": "together"}})

    with ThreadPoolExecutor(1) as thread:  # Playwright keeps a loop running in this one
        thread.submit(asyncio.run, asyncio.wait_for(visit(), 90)).result()
