"""The numbers of a report, from whole, damaged and scattered records."""

import re
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci.analysis.records import find_records
from coopbci.analysis.report import words
from coopbci.analysis.report.gathering import gather
from coopbci.analysis.report.page import render
from coopbci.errors import InputError
from coopbci.game.events import Selection
from coopbci.store.documents import replace_document
from coopbci.store.player_recordings import (
    EEG,
    HEADER,
    PlayerHeader,
    PlayerRecorder,
    find_player_recordings,
    load_header,
)
from coopbci.store.sessions import EVENTS, MANIFEST, SessionWriter, load_session, new_manifest
from tests.report_support import (
    edit_entry,
    edit_lines,
    obedient,
    played_copy,
    restless,
    scripted_match,
    simulated_profile,
)
from tests.sessions import write_session


@pytest.fixture
def session(tmp_path_factory):
    return played_copy(tmp_path_factory)


def gathered(*roots):
    return gather(*find_records(roots))


def summary_of(*roots):
    return gathered(*roots).summary


def test_the_figures_equal_the_live_ones(session):
    summary, live = summary_of(session), load_session(session).result
    assert [(p.name, p.itr) for p in summary.players] == [(p.name, p.itr) for p in live.players]
    assert all(player.itr > 0 for player in summary.players)
    assert (summary.outcome, summary.team_itr) == (live.outcome, live.team_itr)
    assert summary.simulated
    assert summary.coin_flips.finished < summary.coin_flips.matches / 2
    assert 0.9 < summary.path_efficiency < 1
    assert summary.notes == []


def test_a_remote_take_is_joined_by_the_sessions_id(session, tmp_path):
    whole = summary_of(session)
    shutil.move(find_player_recordings([session])[0], tmp_path / "laptop")
    apart = summary_of(session)
    assert [player.itr for player in apart.players] == [player.itr for player in whole.players]
    assert [p.calibration.error for p in apart.players] == [
        p.calibration.error for p in whole.players
    ]
    assert [player.play.no_overlap for player in apart.players].count(None) == 1
    assert "their own folder is not here" in apart.notes[0]
    assert summary_of(tmp_path, session) == whole
    with pytest.raises(InputError, match="Add the server's folder"):
        summary_of(tmp_path)


def test_without_eeg_all_the_rest_is_reported(session):
    whole = summary_of(session)
    for path in session.rglob(EEG):
        path.unlink()
    found = gathered(session)
    page = render(found)
    assert found.summary.players == whole.players
    assert "eeg.csv is missing" in page
    assert "Spectrograms" not in page
    assert all(title in page for title in ("Weights of", "Score of", "Electrode contact of"))


def test_a_cut_off_session_is_reported_as_far_as_it_goes(session):
    whole = summary_of(session)
    edit_lines(session / EVENTS, lambda lines: [*lines[:-150], lines[-150][:20]])
    summary = summary_of(session)
    assert summary.outcome == "cut off"
    assert summary.mode == whole.mode
    assert 0 < summary.seconds < whole.seconds
    assert 0 < summary.progress < 1
    assert all(player.itr > 0 for player in summary.players)
    assert "damaged line" in summary.notes[0]
    assert "was cut off after" in words.happened(summary)[0]


@pytest.mark.parametrize("kept", [0, 2])
def test_a_session_that_ends_in_the_lobby_has_no_rates(session, kept):
    for path in session.rglob(EEG):
        path.unlink()
    edit_lines(session / EVENTS, lambda lines: lines[:kept])
    found = gathered(session)
    assert (found.summary.outcome, [p.itr for p in found.summary.players]) == (
        "cut off",
        [None] * kept,
    )
    assert "before play began" in render(found)


def test_damaged_takes_cost_only_their_own_figures(session):
    first, second = find_player_recordings([session])
    next(first.glob("profile-*")).write_text("{", encoding="utf-8")
    edit_lines(first / EEG, lambda lines: [*lines[:99], b"\x00\xff,,\n", *lines[100:2000]])
    (second / "journal.jsonl").unlink()
    found = gathered(session)
    page = render(found)
    assert all(player.itr > 0 and player.calibration for player in found.summary.players)
    for note in ("damaged lines (1)", "before the journal does", "journal.jsonl cannot be read"):
        assert note in page
    assert page.count("<b>Figure") == 6  # two of the match, two scores, and the first one's EEG


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    folder = scripted_match(tmp_path_factory.mktemp("keyed"), {"A": obedient, "B": obedient})
    return folder, (folder / EVENTS).read_bytes().splitlines(keepends=True)


@settings(max_examples=25)
@given(st.sets(st.integers(0, 12) | st.integers(0, 400), max_size=8), st.integers(0, 500))
def test_any_lines_may_be_lost(keyed, lost, kept):
    folder, lines = keyed
    left = [b"?\n" if number in lost else line for number, line in enumerate(lines[:kept])]
    (folder / EVENTS).write_bytes(b"".join(left))
    summary = summary_of(folder)
    assert (summary.outcome == "finished") == (lines[-1] in left)
    assert any("damaged" in note for note in summary.notes) == (b"?\n" in left)
    assert words.happened(summary)


def test_an_impossible_time_is_damage_and_not_an_endless_match(tmp_path):
    folder = scripted_match(tmp_path, {"A": obedient, "B": obedient})
    edit_entry(folder / EVENTS, "decision", 40, t=2e15)
    summary = summary_of(folder)
    assert (summary.outcome, "1 damaged line" in summary.notes[0]) == ("finished", True)


def test_one_cue_only_cannot_be_computed(tmp_path):
    scripted_match(tmp_path, {"A": lambda _: "relax", "B": restless})
    found = gathered(tmp_path)
    assert found.summary.outcome == "left the trail"
    assert [player.itr for player in found.summary.players] == [None, None]
    assert "A’s ITR cannot be computed" in render(found)


def test_advice_names_the_player_and_the_fault(tmp_path):
    minds = {"A": obedient, "B": obedient, "C": lambda _: "unknown", "D": restless}
    summary = summary_of(scripted_match(tmp_path, minds, kind="headset", rules="turns"))
    lost, slips = words.to_try(summary)
    assert "signal of C" in lost
    assert "taken for focus in D" in slips
    assert "D followed the cues with 50" in (said := " ".join(words.happened(summary)))
    assert said.count("no more than luck") == 2


def test_a_study_keeps_modes_apart_and_survives_a_bad_session(tmp_path):
    scripted_match(tmp_path, {"A": obedient, "B": obedient})
    scripted_match(tmp_path, {"B": obedient, "A": obedient})
    lost = scripted_match(tmp_path, {"A": obedient, "C": restless})
    scripted_match(tmp_path, {"A": obedient, "C": restless}, rules="turns")
    shutil.copytree(lost, tmp_path / "z-copy")
    (scripted_match(tmp_path, {"A": obedient}) / MANIFEST).write_text("[", encoding="utf-8")
    found = gathered(tmp_path)
    study = found.summary
    assert (study.outcome, study.outcomes) == ("mixed", {"finished": 3, "left the trail": 1})
    assert [("turns" in t.mode, t.names, t.finished, t.matches) for t in study.teams] == [
        (False, ("A", "B"), 2, 2),
        (False, ("A", "C"), 0, 1),
        (True, ("A", "C"), 1, 1),
    ]
    assert [(p.name, p.matches) for p in study.players if "turns" not in p.mode] == [
        ("A", 3),
        ("B", 2),
        ("C", 1),
    ]
    assert ["copy of" in note for note in study.notes] == [False, True]
    page = render(found)
    assert page.count("Matrix of pairs") == page.count("6 of 21") == 2
    assert "1 of 2 pairs finished at least once" in page


def test_a_studys_mean_itr_counts_the_matches_that_were_lost_at_once(tmp_path):
    good = summary_of(scripted_match(tmp_path, {"A": obedient, "B": obedient}, game="trail"))
    scripted_match(tmp_path, {"A": lambda _: "relax", "B": restless}, game="trail")
    study = summary_of(tmp_path)
    assert [p.itr for p in study.players] == pytest.approx([p.itr / 2 for p in good.players])
    assert study.teams[0].team_itr == pytest.approx(good.team_itr / 2)
    assert "That counts 0 bit/s for 1 match lost" in " ".join(words.happened(study))


def test_a_study_gives_the_svms_own_itr_and_keeps_recorded_people_apart(tmp_path):
    profile = simulated_profile(preset="thesis", classifier="lda")
    profile = replace(profile, itr=1.38, svm=replace(profile.svm, error=0.14, itr=0.78))
    for _ in range(2):
        folder = write_session(
            tmp_path, ["A"], profiles=[profile], raw_eeg=False, game={"game": "together"}
        )
    (recording,) = find_player_recordings([folder])
    replace_document(recording / HEADER, replace(load_header(recording), played_back=True))
    found = gathered(tmp_path)
    assert [(p.matches, "real recordings" in p.mode) for p in found.summary.players] == [
        (1, False),
        (1, True),
    ]
    assert re.findall(r"Mean SVM ITR.*?<td>([\d.]+)", render(found)) == ["0.78", "0.78"]


def test_a_match_that_was_won_on_points_is_not_called_finished(tmp_path):
    for _ in range(2):
        folder = scripted_match(tmp_path, {"A": obedient, "B": obedient}, game="gates")
    for found in (gathered(folder), gathered(tmp_path)):
        text = re.sub(r"<[^>]*>", " ", render(found)).lower()
        assert ("won" in text, "finished" in text) == (True, False)


def test_an_assistive_session_reports_its_selections(tmp_path):
    manifest = new_manifest("ask", {})
    writer = SessionWriter(tmp_path, manifest)
    pairs = [("yes", "yes")] * 5 + [("no", "yes"), (None, "no"), ("<i>", None)]
    writer.write(*(Selection(t=1, chosen=c, target=t, seconds=6, choices=2) for c, t in pairs))
    writer.close()
    recording = PlayerRecorder(
        tmp_path, PlayerHeader(session=manifest.id, player="Wearer", kind="headset")
    )
    recording.start_decoder(simulated_profile())
    recording.close()
    found = gathered(tmp_path)
    summary, page = found.summary, render(found)
    assert (summary.selections.abstained, summary.selections.accuracy) == (1, 5 / 6)
    assert summary.selections.bits_per_minute == pytest.approx(6 * 0.35 / 42 * 60, abs=0.01)
    assert summary.players[0].calibration.verdict == "good"
    assert "right in 5 of 6" in page
    assert "“&lt;i&gt;”" in page

    lobby = scripted_match(tmp_path, {"A": obedient})
    edit_lines(lobby / EVENTS, lambda lines: lines[:1])
    page = render(gathered(tmp_path))
    assert "<td>5/6</td>" in page
    assert f"enter no figure: {lobby.name}" in page
