"""A record gives its own path and decisions again, and answers what-ifs."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coopbci.analysis import journal
from coopbci.analysis.records import find_records
from coopbci.analysis.redecoding import calibration_spans, decode_again, parse_changes
from coopbci.analysis.replay import Playback
from coopbci.analysis.report.gathering import gather
from coopbci.analysis.verifying import verify
from coopbci.errors import InputError
from coopbci.game.trail import Coach
from coopbci.messages import Scene
from coopbci.store.player_recordings import (
    EEG,
    JOURNAL,
    PlayerHeader,
    PlayerRecorder,
    find_player_recordings,
    load_player_recording,
)
from coopbci.store.profiles import load_profile
from coopbci.store.sessions import EVENTS, load_session
from tests.report_support import (
    MARKUP,
    edit_entry,
    edit_lines,
    obedient,
    played_copy,
    record_of,
    scripted_match,
    simulated_profile,
)
from tests.sessions import stepped_pipeline, write_session


@pytest.fixture
def session(tmp_path_factory):
    return played_copy(tmp_path_factory)


def what_ifs(roots, *texts):
    summary = gather(*find_records(roots), {text: parse_changes(text) for text in texts}).summary
    return getattr(summary, "sessions", [summary])[-1].players[0].what_if, summary


def test_a_record_agrees_with_itself_until_it_is_changed(session):
    checks = verify(record_of(session))
    assert [check.agrees for check in checks] == [True] * 3
    assert all(check.compared > 100 for check in checks)

    first, second = find_player_recordings([session])
    edit_entry(session / EVENTS, "step", 60, x=1e-9)
    edit_entry(first / JOURNAL, "decision", 50, score=0.123)
    edit_lines(second / EEG, lambda lines: lines[:-2000] + lines[-1999:])
    checks = verify(record_of(session))
    assert [check.agrees for check in checks[:3]] == [False] * 3
    assert checks[1].detail.startswith("1 differ")


def test_a_missing_decision_is_noticed_and_missing_eeg_is_not_a_pass(session):
    first, second = find_player_recordings([session])
    edit_lines(first / JOURNAL, lambda lines: lines[:-30] + lines[-25:])
    (second / EEG).unlink()
    assert [check.agrees for check in verify(record_of(session))[:3]] == [True, False, None]


def test_a_rematch_stores_what_was_learnt_and_decodes_the_same_again(tmp_path):
    pipeline, recorders = stepped_pipeline(profile=simulated_profile()), []
    for session in "12":
        header = PlayerHeader(session=session, player="A", kind="simulated")
        recorders.append(PlayerRecorder(tmp_path / session, header))
        pipeline.record_into(recorders[-1])
        for beat in range(120):
            pipeline.cue_in_play(("relax", "focus")[beat // 24 % 2], beat / 4)
            pipeline.step()
    pipeline.close()

    recordings = [load_player_recording(recorder.folder) for recorder in recorders]
    first, second = (journal.profile_of(one, journal.played_with(one)) for one in recordings)
    assert (first.learnt_in_play, second.learnt_in_play) == (False, True)
    assert first.lda.weights != second.lda.weights
    for one in recordings:
        assert decode_again(one, journal.load_eeg(one)) == journal.decisions(one)


def test_losses_cues_a_new_threshold_and_a_top_up_decode_the_same_again(tmp_path):
    pipeline = stepped_pipeline(profile=simulated_profile())
    pipeline.record_into(
        PlayerRecorder(tmp_path, PlayerHeader(session="s", player="A", kind="simulated"))
    )

    def play(cue, beats=20):
        for _ in range(beats):
            pipeline.cue_in_play(cue, 1.0)
            pipeline.step()

    play("focus")
    pipeline.source.spoil = lambda samples: samples * np.nan
    play("relax", 14)
    pipeline.source.spoil = lambda samples: samples
    pipeline.set_threshold(2.0)
    play("focus")
    pipeline.calibrate(top_up=True)
    while pipeline.stage != "review":
        pipeline.step()
    play("relax")
    folder = pipeline.recorder.folder
    pipeline.close()

    recording = load_player_recording(folder)
    logged, again = (
        journal.decisions(recording),
        decode_again(recording, journal.load_eeg(recording)),
    )
    assert {"focus", "relax", "unknown"} == {one.state for one in logged}
    assert set(logged) <= set(again)
    assert len(again) <= len(logged) + 1  # the chunk during which calibration began
    assert journal.played_with(recording).profile == "profile-3.json"
    assert {span.label for span in calibration_spans(recording)} == {"relax", "focus"}


def test_what_if_refits_on_the_calibration_and_scores_on_play(session):
    (played, same, thesis, bad), _ = what_ifs([session], "lda", "thesis", "channels=Cz")
    assert (played.change, same.play) == ("as played", played.play)
    assert thesis.play.no_overlap_seconds == 2
    assert thesis.play.delay_seconds > played.play.delay_seconds  # its window is four times as long
    assert sum(map(sum, thesis.play.confusion)) == sum(map(sum, played.play.confusion))
    assert thesis.play.error < 0.3
    assert bad.play is None
    assert "Cz" in bad.problem


def test_a_rematch_borrows_the_calibration_of_the_session_before(session, tmp_path):
    (recording,) = record_of(session).recordings_of(MARKUP)
    profile = load_profile(recording.folder / "profile-1.json")
    write_session(tmp_path, [MARKUP], profiles=[profile])
    shutil.rmtree(
        next(folder for folder in find_player_recordings([session]) if folder != recording.folder)
    )

    (_, swapped, alone), _ = what_ifs([tmp_path], "svm", "taper=blackman")
    assert swapped.calibration_error == profile.svm.error
    assert "add the session in which it was made" in alone.problem
    (_, joined), study = what_ifs([tmp_path, session], "taper=blackman")
    assert joined.play.error < 0.3
    assert {one.recordings for one in study.what_if} == {1}


def test_changes_are_read_and_checked():
    assert parse_changes("thesis, window_seconds=1,alpha=8+12,channels=AF7,track_drift=false") == {
        "preset": "thesis",
        "window_seconds": 1,
        "alpha": [8, 12],
        "channels": ["AF7"],
        "track_drift": False,
    }
    for text, hint in [("thesys", "'thesis'"), ("tapr=hann", "taper"), ("window_seconds=99", "8")]:
        with pytest.raises(InputError, match=hint):
            parse_changes(text)


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    minds = {"A": obedient, "B": obedient}
    return load_session(scripted_match(tmp_path_factory.mktemp("keyed"), minds))


@settings(max_examples=15)
@given(st.lists(st.integers(0, 99), min_size=1, max_size=5))
def test_playback_is_on_the_recorded_path_after_any_seeking(keyed, indices):
    playback = Playback(keyed)
    steps = [event for event in keyed.events if hasattr(event, "heading")]
    assert isinstance(playback.seek(0)[0], Scene)
    for index in indices:
        step, backwards = steps[index], steps[index].t < playback.t
        *scenes, shown = playback.seek(step.t)
        assert (shown.x, shown.y, shown.heading) == (step.x, step.y, step.heading)
        assert scenes or not backwards
    last, result = playback.seek(1e9)[-1], keyed.result
    assert (last.outcome, last.team_itr) == (result.outcome, result.team_itr)


def test_playback_shows_the_cues_that_were_given_even_if_the_coach_has_changed(tmp_path):
    folder = scripted_match(tmp_path, {"A": obedient, "B": obedient})
    edit_entry(folder / EVENTS, "step", 4, cued=None)
    playback = Playback(session := load_session(folder))
    t = next(event.t for event in session.events if getattr(event, "seconds", 0) == 2.5)
    assert [playback.seek(t + lag)[-1].cued for lag in (-0.75, -0.25, 0.25)] == [
        "turn",
        None,
        "turn",
    ]


def test_another_coach_does_not_fail_the_check_of_an_old_session(tmp_path, monkeypatch):
    folder = scripted_match(tmp_path, {"A": obedient, "B": obedient}, rules="turns")
    monkeypatch.setattr(Coach, "cue", lambda *_: None)
    assert [check.agrees for check in verify(record_of(folder))] == [True]
    edit_entry(folder / EVENTS, "ended", 0, outcome="out of time")
    assert [check.agrees for check in verify(record_of(folder))] == [False]


def test_the_row_as_played_agrees_with_the_live_error(session):
    for player in what_ifs([session], "lda")[1].players:
        assert player.what_if[0].play.error == pytest.approx(player.play.error, abs=0.015)
