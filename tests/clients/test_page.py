"""The page, in a real browser."""

import json
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from coopbci.transport.invitations import parse_invitation
from coopbci_clients.desktop.style import colour_of
from coopbci_clients.view.sprites import GOLD
from coopbci_clients.view.tones import PITCHES_HZ, TUNES
from coopbci_clients.web.launcher import WebGateway
from tests.clients.staging import Staged, broadcasting, playing
from tests.support import free_port_pair, running_cli, wait_for

DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 360, "height": 740}
SIDEWAYS = {"width": 740, "height": 360}
MARKUP = '<img src=x onerror=alert(1)> & "Ben"#?'

# Notes what is asked of the real loudspeaker, voice and motor.
LISTEN = """
window.heard = {tones: [], words: [], buzzes: []};
window.hums = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  if (at === undefined) hums += 1;
  else heard.tones.push(this.frequency.value);
  start.call(this, at);
};
speechSynthesis.speak = (words) => heard.words.push(words.text);
navigator.vibrate = (pattern) => heard.buzzes.push(pattern);
"""
PIXELS_OF = """(colour) => {
  const {data} = map.getContext("2d").getImageData(0, 0, map.width, map.height);
  const near = (at) => colour.every((value, index) => Math.abs(data[at + index] - value) < 40);
  return data.filter((_, at) => at % 4 === 0 && near(at)).length;
}"""
# Returns each text that leaves the screen or its own box, or that meets another.
SPOILT = """() => {
  const parts = "#headline, #detail, #points, #stars, #target, #clock, .name, .word, .status";
  const shown = [...document.querySelectorAll(parts)].filter((one) => one.offsetWidth);
  const boxes = shown.map((one) => {
    const range = document.createRange();
    range.selectNodeContents(one);
    return [one, one.getBoundingClientRect(), range.getBoundingClientRect()];
  });
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  return boxes.filter(([one, box, text]) =>
    text.right > box.right + 1 || box.right > innerWidth || box.bottom > innerHeight ||
    boxes.some(([other, theirs]) => other !== one && meet(box, theirs))
  ).map(([one]) => one.textContent);
}"""


@pytest.fixture(scope="module")
def processes():
    with (
        broadcasting(playing(150, ("W" * 40, MARKUP))) as server,
        WebGateway("0", server.address) as site,
    ):
        yield server, site


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_late_arrival_sees_the_whole_picture_with_names_as_text(page, processes, size):
    page.set_viewport_size(size)
    page.goto(processes[1].url + "?match=main")
    expect(page.locator(".card .name")).to_have_text(["W" * 40, MARKUP])
    expect(page.locator(".card .word")).to_have_text(["RELAX", "FOCUS"])
    expect(page.locator("#clock")).to_have_text("2:30")
    expect(page.locator("#mode")).to_have_text("Classic course, free rules")
    expect(page.locator("#itr-note")).to_contain_text("0.5 s grid")
    for part in ("#mode", "#field", ".card:last-child .word"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    expect(page.locator("#phones")).to_be_hidden()
    wait_for(lambda: page.evaluate(PIXELS_OF, colour_of(GOLD)) > 20, "the path so far")
    assert page.evaluate("document.documentElement.scrollWidth") == size["width"]


@pytest.mark.parametrize("size", [PHONE, SIDEWAYS], ids=["upright", "sideways"])
def test_a_phone_shows_the_briefing_the_cue_and_the_stars(page, processes, size):
    server, site = processes
    staged = Staged(name="slalom", session=str(size), game="gates")
    server.show(staged)
    page.set_viewport_size(size)
    page.goto(site.url + "?match=slalom")
    expect(page.locator("#briefing")).to_contain_text("Ada aims at the gate")
    server.show(staged.command("start").play(3.5))
    page.goto(site.url + "?match=slalom&player=Ada")
    expect(page.locator(".word")).to_have_text("FOCUS")
    expect(page.locator(".word")).to_be_in_viewport(ratio=0.99)
    server.show(staged.play(99))
    page.goto(site.url + "?match=slalom")
    expect(page.locator("#points")).to_have_text(f"{staged.match.result.score:.0f}")
    expect(page.locator("#stars")).to_have_text("★★★")


@pytest.mark.parametrize("size", [PHONE, SIDEWAYS], ids=["upright", "sideways"])
def test_nothing_is_covered_or_cut_off_on_a_phone_with_long_names(page, processes, size):
    server, site = processes
    page.set_viewport_size(size)
    for seconds in (1, 99):
        name = f"long{seconds}"
        server.show(playing(seconds, ("W" * 40, MARKUP), name=name, game="gates"))
        for query in ("", "&player=" + "W" * 40):
            page.goto(f"{site.url}?match={name}{query}")
            expect(page.locator(".name").first).to_have_text("W" * 40)
            assert page.evaluate(SPOILT) == []


def test_everyone_can_use_the_list_the_match_and_a_player_s_view(page, processes, check_access):
    server, site = processes
    server.show(playing(99, name="ended", game="gates"))
    server.show(Staged(name="waiting", game="together"))
    page.set_viewport_size(PHONE)
    for query, part in [
        ("match=", ".listed"),
        ("match=main", ".card"),
        ("match=ended", "#stars"),
        ("match=waiting", "#briefing"),
        ("match=ended&player=Ada", "#sound"),
    ]:
        page.goto(f"{site.url}?{query}")
        expect(page.locator(part).first).to_be_visible()
        check_access(page)


def test_a_player_finds_their_match_and_hears_only_their_own_cues(page, processes):
    server, site = processes
    staged = playing(1, ("Ada", MARKUP), name="hall", course="sprint")
    server.show(staged)
    page.set_viewport_size(PHONE)
    page.add_init_script(LISTEN)
    page.goto(site.url + "?match=")
    page.locator(".listed", has_text="hall").click()
    page.locator(".card", has_text=MARKUP).click()
    expect(page.locator(".word")).to_have_text(["RELAX"])
    assert page.evaluate("heard") == {"tones": [], "words": [], "buzzes": []}
    for button in ("#sound", "#vibration", "#speech"):
        page.click(button)
    page.evaluate("heard = {tones: [], words: [], buzzes: []}")

    server.show(staged.play(99, until=lambda match: match.cued == "move"))
    expect(page.locator(".word")).to_have_text("FOCUS")
    heard = page.evaluate("heard")
    tune = [PITCHES_HZ[1] * 2 ** (note.semitones / 12) for note in TUNES["your turn"]]
    assert heard["tones"] == pytest.approx(tune)
    assert len(heard["buzzes"]) == 1
    wait_for(lambda: page.evaluate("hums") == 1, "the steady tone of the meter")
    server.show(staged.play(240))
    expect(page.locator("#headline")).to_have_text("Finished!")
    assert page.evaluate("heard.words") == ["Focus", "Finished, well done"]


IPHONE = """
delete Navigator.prototype.wakeLock;
navigator.audioSession = {type: "auto"};
window.AudioContext = class extends AudioContext {
  constructor() { super(); window.sessionAtStart = navigator.audioSession.type; }
};
"""
# WebKit's own rule for a video that keeps the screen on. Chromium asks for less.
STAYS_AWAKE = """[...document.querySelectorAll("video")].some((video) =>
  !video.paused && !video.loop && !video.muted && video.volume > 0 && video.offsetWidth > 0 &&
  video.videoWidth > 0 && video.webkitAudioDecodedByteCount > 0)"""


def test_an_iphone_on_silent_plays_cues_and_stays_awake_over_plain_http(page, processes):
    page.add_init_script(IPHONE)
    page.goto(processes[1].url + "?match=main&player=" + "W" * 40)
    expect(page.locator("#sound")).to_be_visible()
    assert not page.evaluate(STAYS_AWAKE)
    page.tap("#sound")
    assert page.evaluate("sessionAtStart") == "playback"
    wait_for(lambda: page.evaluate(STAYS_AWAKE))
    page.evaluate("awake.currentTime = 2.1")
    wait_for(lambda: page.evaluate("awake.currentTime < 2"), "it to rewind")
    page.evaluate("awake.pause()")
    wait_for(lambda: page.evaluate(STAYS_AWAKE), "it to go on after an interruption")
    page.tap("#sound")
    assert page.evaluate("awake.paused")


OPENS_UNDER = """(content) => {
  const policy = {httpEquiv: "Content-Security-Policy", content};
  document.head.append(Object.assign(document.createElement("meta"), policy));
  const socket = new WebSocket(`ws://${location.host}/page/feed`);
  return new Promise((tell) => { socket.onopen = socket.onerror = (event) => tell(event.type); });
}"""


def test_safari_15_may_open_the_feed_though_self_is_no_web_socket_to_it(page, processes):
    policy = page.goto(processes[1].url + "?match=main").headers["content-security-policy"]
    (connections,) = [part for part in policy.split("; ") if part.startswith("connect-src")]
    assert page.evaluate(OPENS_UNDER, connections.replace("'self'", "")) == "open"


def test_the_page_outlives_its_gateway_and_says_so_aloud(page):
    staged = playing(10)
    with broadcasting(staged) as server:
        with WebGateway("0", server.address) as site:
            page.add_init_script(LISTEN)
            page.goto(site.url + "?player=Ada")
            page.click("#speech")
        expect(page.locator("#alert")).to_contain_text("connection is lost")
        server.show(staged.play(5))
        with WebGateway(urlsplit(site.url).netloc, server.address):
            expect(page.locator("#clock")).to_have_text("0:15")
            expect(page.locator("#alert")).to_be_hidden()
            assert page.evaluate("heard.words")[:2] == ["Focus", "Signal lost"]


def test_the_page_outlives_a_killed_game_server(page, tmp_path):
    def serving(listen, course):
        settings = tmp_path / f"{course}.toml"
        settings.write_text(f'[game]\ncourse = "{course}"\n')
        return running_cli("serve", settings, "--listen", listen, "--out", tmp_path, "--json")

    with serving(f"127.0.0.1:{free_port_pair()}", "classic") as server:
        address = parse_invitation(json.loads(server.stdout.readline())["spectator"])
        with WebGateway("0", address) as site:
            page.goto(site.url)  # the only match opens by itself
            expect(page.locator("#detail")).to_have_text("Waiting for 2 players")
            server.kill()
            expect(page.locator("#alert")).to_contain_text("does not answer")
            with serving(f"127.0.0.1:{address.port}", "sprint"):
                expect(page.locator("#mode")).to_contain_text("Sprint course")
                expect(page.locator("#alert")).to_be_hidden()
