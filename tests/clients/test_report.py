"""`report`, `replay` and `export` as a user runs them."""

import json
import os
import select
import shutil
import sys

import pytest

from coopbci.analysis.report.saving import is_report
from coopbci.store.sessions import EVENTS, load_session
from coopbci.system import disk
from coopbci_clients.cli.main import run
from coopbci_clients.cli.reporting import report_session
from tests.report_support import (
    FORMULA,
    MARKUP,
    edit_entry,
    obedient,
    played_copy,
    read_csv,
    scripted_match,
)
from tests.support import cli_json, cli_refusal, running_cli, wait_for


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = played_copy(tmp_path_factory)
    return folder, cli_json("report", folder, "--what-if", "svm")


@pytest.fixture
def keyed(tmp_path):
    return scripted_match(tmp_path / "recordings", {"A": obedient, "[bold]B": obedient})


def test_json_and_csv_hold_the_same_numbers(reported):
    folder, printed = reported
    live = load_session(folder).result
    assert printed["outcome"] == live.outcome
    assert [p["itr"] for p in printed["players"]] == [p.itr for p in live.players]
    assert json.loads((folder / "report.json").read_bytes()).items() >= printed.items()
    rows = read_csv(folder / "report.csv")
    assert [(row["player"], row["decoding"]) for row in rows] == [
        (name, decoding)
        for name in (MARKUP, "'" + FORMULA)
        for decoding in ("live", "as played", "svm")
    ]
    for row, player in zip(rows[::3], printed["players"], strict=True):
        assert float(row["itr"]) == player["itr"]
        assert float(row["play_wolpaw_chance"]) == player["play"]["wolpaw"]["chance"]
        assert float(row["calibration_svm_error"]) == player["calibration"]["svm_error"]


def test_the_page_opens_offline_with_every_figure_and_names_as_text(reported):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    folder, printed = reported
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page, asked = browser.new_page(offline=True, viewport={"width": 660, "height": 900}), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((folder / "report.html").as_uri())
        assert [url for url in asked if not url.startswith("data:")] == [page.url]
        assert page.locator("h2 bdi").all_inner_texts() == [MARKUP, FORMULA]
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 12
        text = page.inner_text("body")
        assert f"{printed['players'][0]['itr']:.2f}\N{NO-BREAK SPACE}bit/s" in text
        assert "The EEG was simulated" in text
        page.emulate_media(media="print")  # the window is as wide as the text of a printed page
        assert page.evaluate("document.documentElement.scrollWidth") <= 660
        browser.close()


def test_a_report_replaces_a_report_and_nothing_else(keyed, tmp_path, capsys):
    arguments = ["report", str(keyed), "--out", str(tmp_path / "mine.html")]
    assert run(arguments) == run(arguments) == 0
    assert "A and [bold]B reached the goal" in capsys.readouterr().out
    assert all(is_report(tmp_path / f"mine.{kind}") for kind in ("html", "json", "csv"))

    (tmp_path / "mine.csv").write_text("my own notes", encoding="utf-8")
    assert run(arguments) == 1
    assert "mine.csv is not an earlier report" in capsys.readouterr().err
    assert (tmp_path / "mine.csv").read_text(encoding="utf-8") == "my own notes"
    assert "session.json is not" in cli_refusal("report", keyed, "--out", keyed / "session.html")


def test_a_match_keeps_its_result_when_the_report_cannot_be_written(keyed):
    (keyed / "report.html").mkdir()
    summary, page = report_session(keyed)
    assert (summary.outcome, page) == ("finished", None)
    assert "Not saved: the report" in disk.explain(disk.take_losses())


def test_a_study_goes_beside_its_sessions_and_shows_progress(keyed, capsys):
    scripted_match(keyed.parent, {"A": obedient, "C": obedient})
    assert run(["report", str(keyed.parent), "--json"]) == 0
    out, err = capsys.readouterr()
    study = json.loads(out)
    assert (study["outcome"], len(study["sessions"])) == ("finished", 2)
    assert [player["name"] for player in study["players"]] == ["A", "C", "[bold]B"]
    assert "100%" in err
    assert is_report(keyed.parent / "report.html")


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("report nowhere", "does not exist"),
        ("report empty", "no session.json"),
        ("report recordings --out report.pdf", "ending in .html"),
        ("report recordings --what-if taper=round", "hamming"),
        ("replay recordings --speed 0", "above 0"),
        ("replay recordings --json", "--verify"),
        ("export recordings --out recordings", "never overwritten"),
    ],
)
def test_mistakes_get_a_line_or_two(keyed, tmp_path, monkeypatch, capsys, words, hint):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path)
    assert run(words.split()) != 0
    out, err = capsys.readouterr()
    assert hint in err
    assert (out, len(err.splitlines()) <= 2) == ("", True)


def test_verify_fails_on_a_changed_record(keyed, capsys):
    edit_entry(keyed / EVENTS, "decision", 30, state="relax")
    edit_entry(keyed / EVENTS, "decision", 31, state="focus")
    assert run(["replay", str(keyed), "--verify"]) == 1
    assert capsys.readouterr().out.startswith("DIFFER")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_keys_pause_skip_and_quit_a_replay_in_the_terminal(keyed):
    ours, theirs = os.openpty()
    seen = bytearray()

    def shows(text):
        while select.select([ours], [], [], 0)[0]:
            seen.extend(os.read(ours, 65536))
        return text.encode() in seen

    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    terminal = {**os.environ, "TERM": "xterm", "COLUMNS": "100", "LINES": "40"}
    with running_cli(
        "replay", keyed, "--headless", "--speed", 0.001, env=terminal, **streams
    ) as replay:
        wait_for(lambda: shows("Replay at 0.001×"))
        os.write(ours, b"\x1b[A")
        wait_for(lambda: shows("Replay at 0.002×"))
        os.write(ours, b" " + b"\x1b[C" * 30)
        wait_for(lambda: shows("Replay paused") and shows("Finished"))
        assert replay.poll() is None  # paused, it stays even at the end
        os.write(ours, b"q")
        wait_for(lambda: shows("") and replay.poll() == 0)
    os.close(ours)
    os.close(theirs)
