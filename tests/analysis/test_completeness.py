"""No missing or shortened part of a record goes unnoticed."""

import shutil
from functools import partial

import pytest

from coopbci.analysis.export import export
from coopbci.analysis.records import find_records
from coopbci.analysis.replay import Playback
from coopbci.analysis.verifying import verify
from coopbci.decoding.focus.adaptive import Adaptive
from coopbci.game.together import Together
from coopbci.store.sessions import EVENTS, load_session
from coopbci_clients.cli.main import run
from coopbci_clients.cli.reporting import summarise
from tests.report_support import edit_lines, record_of, simulated_profile
from tests.sessions import write_session

PARTS = [
    EVENTS,
    "players/a-1/player.json",
    "players/a-1/journal.jsonl",
    "players/a-1/profile-1.json",
    "players/a-1/eeg.csv",
]


def match_in(root, **options):
    game = {"game": "together", "countdown_seconds": 1}
    return write_session(root, ["A"], profiles=[simulated_profile()], game=game, **options)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return match_in(tmp_path_factory.mktemp("whole"))


@pytest.fixture
def session(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "session")


def cut_in_half(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


DAMAGE = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "cut in half": cut_in_half,
    "half its lines": partial(edit_lines, change=lambda lines: lines[: len(lines) // 2]),
    "a tenth from the middle": partial(
        edit_lines,
        change=lambda lines: lines[: len(lines) // 2] + lines[len(lines) * 6 // 10 + 1 :],
    ),
}


def test_a_whole_record_is_verified_with_or_without_eeg(whole, tmp_path):
    for folder in (whole, match_in(tmp_path, raw_eeg=False)):
        assert run(["replay", str(folder), "--verify"]) == 0
        assert summarise(folder).notes == []


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("part", PARTS)
def test_verify_and_the_report_tell_of_any_loss(session, part, damage):
    DAMAGE[damage](session / part)
    assert run(["replay", str(session), "--verify"]) == 1
    assert summarise(session).notes


def test_a_short_journal_is_noticed_without_eeg_and_named_in_an_export(tmp_path, capsys):
    folder = match_in(tmp_path / "in", raw_eeg=False)
    DAMAGE["half its lines"](folder / "players/a-1/journal.jsonl")
    assert run(["replay", str(folder), "--verify"]) == 1
    assert "INCOMPLETE   Record: A: journal.jsonl lacks" in capsys.readouterr().out
    notes = export(find_records([folder])[0], tmp_path / "out").notes
    assert any("journal.jsonl lacks" in note for note in notes)


def test_a_damaged_log_still_shows_its_recorded_path_and_result(session):
    edit_lines(session / EVENTS, lambda lines: [n for n in lines if b'"decision"' not in n])
    record = record_of(session)
    playback, result = Playback(record.session), record.session.result
    assert [playback.seek(step.t)[-1].y for step in record.steps] == [s.y for s in record.steps]
    assert playback.seek(playback.end)[-1].outcome == result.outcome
    assert summarise(session).score == result.score > 50


def test_a_new_record_names_the_revisions_that_made_it(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Together, "revision", 1000)
        patch.setattr(Adaptive, "revision", 2000)
        folder = match_in(tmp_path)
        assert [check.agrees for check in verify(record_of(folder))] == [True, True]
    assert load_session(folder).manifest.setup.revision == 1000
    path, decisions = verify(record_of(folder))
    assert (path.agrees, decisions.agrees) == (None, None)
    assert "revision 2000" in decisions.detail
