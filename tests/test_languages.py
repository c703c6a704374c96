"""The catalogues, and whether all that a player sees and hears comes from them."""

import ast
import errno
import pickle
import re
import shutil
import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from string import Formatter

import numpy as np
import pytest
import rich
from babel.messages.pofile import read_po
from playwright.sync_api import sync_playwright

import coopbci
from coopbci import language
from coopbci import messages as msg
from coopbci.eeg import MUSE_CHANNELS, Recording
from coopbci.headsets.discovery import phone_instructions
from coopbci.hosting.effects import Announce
from coopbci.hosting.events import Do
from coopbci.language import Coded, Text, _, combined, ngettext
from coopbci.messages import Condition, Leader
from coopbci.server.room import UNREACHABLE
from coopbci.store.appending import cannot_write
from coopbci_clients.cli.terminal.view import render
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.spectator.screen import SpectatorScreen
from coopbci_clients.desktop.speller import screens as speller_screens
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.calls import new_sounds
from coopbci_clients.view.model import ProgramText
from coopbci_clients.view.scenery import shown_playfield
from coopbci_clients.view.screens import in_words
from coopbci_clients.web.launcher import WebGateway
from tests.clients.staging import Staged, broadcasting, playing
from tests.hosting.hosts import Calibrating
from tests.spelling import SpellerRig
from tests.support import run_cli, simulated_blocks

NAMES = ("Stop", "{x}")
GAMES = [
    {"game": "gates", "level": "hard", "coach": True, "seed": 7},
    {"game": "gates", "level": "easy"},
    {"game": "together"},
    {"course": "sprint", "rules": "rails", "direction": "reversing", "units_per_second": 9},
    {"course": "sprint", "rules": "turns", "control": "cartesian"},
    {"course": "sprint"},
]
SAME_EVERYWHERE = " ".join([*NAMES, *MUSE_CHANNELS, "sprint steps Esc Tab LDA SVM"])
ROOT = Path(__file__).parents[1]


@pytest.fixture(params=language.available()[1:])
def code(request):
    """Each language but English, which is current for the test."""
    language.use(request.param)
    return request.param


@pytest.fixture
def draw(screen, monkeypatch):
    """Paints a frame in a real window, and returns each text of it."""
    texts, write = [], Canvas.text

    def noting(canvas, text, *arguments, **options):
        texts.append(text)
        return write(canvas, text, *arguments, **options)

    def drawn(paint):
        texts.clear()
        window.show(paint)
        assert texts
        return list(texts)

    monkeypatch.setattr(Canvas, "text", noting)
    with Window("test", size=(640, 360), smooth=False) as window:
        yield drawn


def pybabel(*arguments):
    command = [sys.executable, "-m", "babel.messages.frontend", "-q", *map(str, arguments)]
    subprocess.run(command, cwd=ROOT, check=True)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    pybabel("extract", "-o", path := tmp_path_factory.mktemp("babel") / "messages.pot")
    return path


def messages_in(path):
    with path.open("rb") as file:
        return [message for message in read_po(file, abort_invalid=True) if message.id]


@cache
def messages_of(code):
    return messages_in(language.CATALOGUES / code / language.CATALOGUE)


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def words_of(texts):
    """Leave out a word that was cut short."""
    return set(re.findall(r"[^\W\d_]{2,}", re.sub(r"\w+…", "", " ".join(texts).lower())))


def untranslated(texts, also=""):
    """Return the words that no translation holds, which must have come from unmarked text."""
    translations = (form for one in messages_of(language.current()) for form in forms(one.string))
    known = [re.sub(r"\{.*?\}", " ", form) for form in translations]
    return words_of(texts) - words_of([*known, SAME_EVERYWHERE, also])


def test_german_and_spanish_are_there():
    assert {"en", "de", "es"} <= set(language.available())


def test_every_message_is_translated_and_none_is_obsolete(code, template):
    assert {one.id for one in messages_of(code)} == {one.id for one in messages_in(template)}, (
        "Run: pybabel extract && pybabel update"
    )
    assert [one.id for one in messages_of(code) if one.fuzzy or not all(forms(one.string))] == []


def test_no_message_is_marked_inside_an_f_string_where_babel_can_miss_it():
    sources = [*ROOT.glob("coopbci/**/*.py"), *ROOT.glob("clients/**/*.py")]
    mark = re.compile(r"\b(?:N?_|Text|ngettext|with_count)\(['\"]")
    assert [
        f"{path.name}:{node.lineno}"
        for path in sources
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.FormattedValue) and mark.search(ast.unparse(node.value))
    ] == []


def test_placeholders_and_plurals_agree(code):
    def placeholders(text):
        return {field[1:] for field in Formatter().parse(text) if field[1] is not None}

    for message in messages_of(code):
        english, translated = forms(message.id), forms(message.string)
        assert all(name.isidentifier() for name, *_ in placeholders(english[-1])), english
        assert placeholders(translated[-1]) == placeholders(english[-1]), english
        for form in translated:
            assert placeholders(english[0]) <= placeholders(form) <= placeholders(english[-1])
        if message.pluralizable:
            assert {ngettext(*english, count) for count in range(200)} <= set(translated)
            assert ngettext(*english, 1) in translated[:2]


def test_an_update_keeps_the_translations_and_a_new_language_can_be_started(tmp_path, template):
    shutil.copytree(language.CATALOGUES, tmp_path, dirs_exist_ok=True)
    german, polish = (tmp_path / code / language.CATALOGUE for code in ("de", "pl"))
    with german.open("a", encoding="utf-8") as file:
        file.write('\nmsgid "Gone"\nmsgstr "Weg"\n')
    pybabel("init", "-l", "pl", "-i", template, "-d", tmp_path)
    pybabel("update", "-i", template, "-d", tmp_path)
    translations = {one.id: one.string for one in messages_in(german)}
    assert translations == {one.id: one.string for one in messages_of("de")}
    assert 'msgstr[2] ""' in polish.read_text("utf-8")


def sent(advice):
    """Return a sentence as it reaches a display from a node."""
    hello = msg.Hello(player="A", condition=Condition(advice=advice))
    return msg.decode(msg.encode(hello), msg.TO_SERVER).condition.advice


def test_a_message_crosses_the_network_in_english_with_its_code_and_values(code):
    text = Text("Waiting for {name}", name="J. Kim")
    assert sent(text) == "Waiting for J. Kim"
    assert sent(text).coded == text.coded == pickle.loads(pickle.dumps(text)).coded
    assert _(sent(text)) == _("Waiting for {name}").format(name="J. Kim") != text


@pytest.mark.parametrize("template", ["{a.__class__}", "{a:>999999999}", "{b}", "{", "{a:d}"])
def test_a_faulty_code_from_a_peer_is_shown_in_english(code, template):
    assert _(sent(Text.of(Coded(template, {"a": "x"}), "English"))) == "English"


@pytest.mark.parametrize("game", GAMES, ids=str)
def test_a_whole_match_is_translated_and_names_are_left_alone(code, game):
    said = set()
    for stubborn in ((), NAMES[1:], NAMES):
        staged, before = Staged(NAMES, kinds=("headset", "simulated"), **game), None
        said |= {picture.caption for picture in staged.model().briefing}
        staged.command("start")
        while not staged.match.result and staged.match.t < 120:
            model = staged.play(0.5, stubborn=stubborn).model()
            assert [card.name for card in model.cards] == list(NAMES)
            said |= {model.headline, model.detail, model.mode}
            said |= {model.effect.text if model.effect else ""}
            said |= {text for card in model.cards for text in (card.about, card.word, card.status)}
            said |= {call.speech for call in new_sounds(before, model)}
            said |= {shape.text for shape in shown_playfield(staged.scene()).shapes}
            before = model
    assert untranslated(said) == set()
    assert any(f"{NAMES[0]}. " in text for text in said), "the voice calls a player by name"


@pytest.mark.parametrize("name", [*NAMES, "Focus", "goal", "J. Kim", "{name}", r"\1 %s", "Zoë 李"])
def test_a_name_inside_a_sentence_is_kept(name):
    language.use("de")
    full = cannot_write(Text("the EEG of {name}", name=name), OSError(errno.ENOSPC, "No space"))
    assert _(sent(full)) == (
        f"Nicht gespeichert wird das EEG von {name}: No space. Schaff Speicherplatz."
    )
    staged = Staged((name, "Ben"), game="gates")
    assert staged.model().briefing[0].caption == f"{name} zielt auf das Tor"


def test_an_unknown_sentence_stays_among_those_that_are_translated():
    language.use("es")
    sum_to_do = Text("Count down in threes from {number}.", number=300)
    said = _(sent(combined(["Eyes open.", "Think of a tune.", sum_to_do])))
    assert said == "Ojos abiertos. Think of a tune. Resta de tres en tres desde 300."


def test_advice_is_stored_in_english_and_shown_translated(code):
    def spoilt(blocks, gains):
        return {
            state: [Recording(one.samples * gains, one.rate, one.channels) for one in recordings]
            for state, recordings in blocks.items()
        }

    good = simulated_blocks()
    profiles = [
        coopbci.calibrate(**good),
        coopbci.calibrate(**spoilt(good, [1, 1, 0, 1])),
        coopbci.calibrate(**spoilt(good, [1, 1, 0, 1]), preset="thesis"),
        coopbci.calibrate(**simulated_blocks(blocks=1, skill=0), preset="thesis"),
    ]
    assert any("Left out AF8: it was flat." in line for line in profiles[1].advice)
    said = [line for profile in profiles for line in profile.advice]
    for ports in ([5000], [5000, 7000], [5000, 7000, 9000]):
        urls = [f"osc://0.0.0.0:{port}" for port in ports]
        said += [phone_instructions(urls, ["192.0.2.1", "192.0.2.2"][:n]) for n in range(3)]
    assert untranslated(map(_, said)) == set()


def staged_matches():
    paused = playing(9, NAMES, course="sprint").command("pause").play(2, silent=NAMES[1:])
    paused.conditions[NAMES[1]] = UNREACHABLE
    paused.warning = cannot_write(Text("the event log"), OSError(errno.ENOSPC, "28"))
    calibrating = Staged(NAMES, game="together")
    calibrating.conditions = {
        NAMES[0]: Condition(stage="calibrating", cue="focus", progress=0.4),
        NAMES[1]: Condition(stage="review"),
    }
    won = playing(95, NAMES, game="gates")
    won.leaders = (Leader(session="s1", names=NAMES, seconds=75, bumps=0, score=90),)
    yield from (Staged((), game="gates"), calibrating, paused, won)
    for game in GAMES[1:4]:
        yield Staged(NAMES, **game)
        yield playing(12, NAMES[:1], kinds=["key"], **game)


def test_the_match_screens_show_no_english(code, draw, capsys):
    for staged in staged_matches():
        shown = {"view": staged.view(), "model": staged.model(), "text": ProgramText()}
        assert untranslated(draw(partial(SpectatorScreen().paint, **shown))) == set()
        rich.print(render(*shown.values(), 400, 40))
        assert untranslated([capsys.readouterr().out]) == set()


def test_a_calibration_shows_and_says_no_english(code, draw):
    host, said, seen = Calibrating(), [], set()

    def look():
        if (words := (host.row.headline, host.row.note)) not in seen:
            seen.add(words)
            screen, signals = in_words(host.screen), {0: host.wearers[0].signal()}
            said.extend(
                [*draw(lambda c: Panels().paint(c, screen, signals, {})), screen.rows[0].details]
            )
        return host.offers(Do.ACCEPT)

    for gains, seconds in ([1, 1, 1, 1], 12), ([0, 1, 1, 1], 4), ([1, 1, 1, 1], 4):
        host.pipeline.source.spoil = partial(np.multiply, gains)
        for _second in range(seconds):
            host.wait(1)
            look()
    host.do(Do.CALIBRATE).wait(125, look).do(Do.CONTROL, "jaw").wait(1).wait(60, look)
    assert len(seen) > 10
    assert untranslated([*said, *(_(one.words) for one in host.done(Announce))], "Zoë") == set()


@pytest.mark.parametrize("mode", ["p300", "ssvep"])
def test_the_speller_shows_no_english_but_its_words(code, draw, tmp_path, mode):
    with SpellerRig(tmp_path, mode=mode) as rig:
        speller = rig.speller

        def check():
            keyboard = speller.scene and speller.scene.keyboard
            offers = " ".join(keyboard.forecast.offers) if keyboard else ""
            drawn = draw(partial(speller_screens.paint, speller=speller, locked=True))
            assert untranslated(drawn, f"{offers} Aa abc {' '.join(speller.contact)}") == set()

        check()
        speller.act("accept")
        assert rig.run(10, lambda: speller.contact)
        check()
        speller.act("proceed")
        rig.reach("calibrating")
        check()
        rig.reach("review")
        check()
        speller.act("proceed")
        rig.reach("typing")
        speller.act("pause")
        check()


@pytest.mark.parametrize("query", ["", "&match=main&player={name}"])
def test_the_page_shows_no_english_and_breaks_no_cue_in_two(code, query):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    lines = """word => {
        const range = document.createRange();
        range.selectNodeContents(word);
        return range.getClientRects().length;
    }"""
    staged = playing(1, NAMES, game="gates")
    query = query.format(name=next(one for one in NAMES if staged.match.cue_for(one) == "focus"))
    with (
        broadcasting(staged) as server,
        language.using(language.ENGLISH),
        WebGateway("127.0.0.1:0", server.address) as site,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.goto(f"{site.url}?lang={code}{query}")
        page.wait_for_selector('.card[data-emphasis="focus"]')
        assert {word.evaluate(lines) for word in page.locator(".card .word").all()} == {1}
        shown = page.inner_text("body")
    assert untranslated([shown], " ".join(map(language.name_of, language.available()))) == set()


def test_a_demo_in_german_is_recorded_in_english(tmp_path):
    arguments = "--headless", "--game", "together", "--speed", 10, "--out", tmp_path / "session"
    done = run_cli("demo", "--language", "de", *arguments)
    assert done.returncode == 0, done.stderr
    assert "Das EEG ist simuliert" in done.stderr
    assert "Im Spiel" in done.stderr
    assert "together, normal level" in (tmp_path / "session" / "events.jsonl").read_text("utf-8")


@pytest.mark.parametrize(
    "command", ["demo", "watch", "join", "spell", "replay .", "calibrate --out p"]
)
def test_an_unknown_language_is_refused_with_those_that_exist(command, tmp_path):
    done = run_cli(*command.split(), "--language", "xx", cwd=tmp_path)
    assert done.returncode == 1
    assert "There is no language 'xx'. Choose from: en, de, es" in done.stderr
