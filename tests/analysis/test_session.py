"""`load_session`, and the clock that its players share."""

import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import coopbci
from coopbci.eeg import Decision, Recording
from coopbci.files.settings import load_course
from coopbci.game import events as ev
from coopbci.settings.game import GameSettings
from coopbci.store import player_recordings as stored
from coopbci.store.sessions import SessionWriter, Setup, new_manifest
from tests.report_support import FORMULA, MARKUP, obedient, played_copy, scripted_match


def test_cues_decisions_and_the_ball_are_on_one_timeline(tmp_path_factory):
    session = coopbci.load_session(str(played_copy(tmp_path_factory)))
    assert (session.game, session.outcome, session.notes) == ("trail", "finished", [])
    assert [(p.name, p.role) for p in session.players] == [(MARKUP, "turn"), (FORMULA, "move")]
    middles = session.path[:, 0] - 0.3
    for player in session.players:
        eeg, made = player.recording, player.decisions
        cues = [marker for marker in eeg.markers if marker.label in ("focus", "relax")]
        at = np.searchsorted([eeg.times[cue.sample] for cue in cues], middles) - 1
        assert [cues[i].label for i in at] == player.intended
        at = np.searchsorted([one.t for one in made], middles + 0.1) - 1
        assert [made[i].state for i in at] == player.decoded
        assert made[9].t == pytest.approx(eeg.times[made[9].sample])
        rate = coopbci.information_transfer_rate(player.intended, player.decoded)
        assert rate == pytest.approx(player.itr)

    pytest.importorskip("mne")
    raw = session.to_mne()
    assert raw.ch_names[::4] == ["TP9_S1", "TP9_S2"]
    eeg = session.players[1].recording
    first = np.searchsorted(eeg.times, raw.first_time - 1e-6)
    assert np.allclose(raw.get_data("AF7_S2", units="uV")[0], eeg.samples[first:, 1][: raw.n_times])
    (playing,) = (one["onset"] for one in raw.annotations if one["description"] == "game/playing")
    assert playing == pytest.approx(session.path[0, 0] - 0.5, abs=0.01)
    assert {"S1/cue/focus", "S2/calibration/relax"} <= set(raw.annotations.description)


def test_without_eeg_there_are_still_decisions_and_a_study_is_no_session(tmp_path):
    session = coopbci.load_session(scripted_match(tmp_path, {"A": obedient, "B": obedient}))
    assert session.players[0].recording is None
    assert session.players[0].decisions[2].t == 1
    pytest.importorskip("mne")
    with pytest.raises(coopbci.InputError, match="no EEG"):
        session.to_mne()
    scripted_match(tmp_path, {"A": obedient})
    with pytest.raises(coopbci.InputError, match="holds 2 sessions"):
        coopbci.load_session(tmp_path)


def test_a_session_of_the_first_release_opens():
    session = coopbci.load_session(Path(__file__).parents[1] / "formats/1/session")
    assert all(player.decisions and player.intended for player in session.players)
    pytest.importorskip("mne")
    with pytest.warns(UserWarning, match="no EEG of B"):
        assert len(session.to_mne().ch_names) == 4


def test_a_lone_wearer_needs_no_cue_to_be_placed_in_time(tmp_path):
    pytest.importorskip("mne")
    SessionWriter(tmp_path, manifest := new_manifest("switch", {})).close()
    header = stored.PlayerHeader(session=manifest.id, player="A", kind="headset")
    recorder = stored.PlayerRecorder(tmp_path, header)
    recorder.write_eeg(Recording(np.arange(999.0)[:, None], 256, ("Cz",)))
    recorder.close()
    assert np.allclose(coopbci.load_session(tmp_path).to_mne().get_data(units="uV"), range(999))


def stream(log, name, monkeypatch, *, span, rate=256, true_rate=256.0, clock=1.8e9):
    """Record a headset whose samples are their own true times, and arrive late in bursts."""
    header = stored.PlayerHeader(session=log.manifest.id, player=name, kind="headset")
    recorder, rng = stored.PlayerRecorder(log.folder, header), np.random.default_rng(span[0])
    moments = np.arange(span[0] + 0.07, span[1], 1 / true_rate)
    for burst in np.array_split(moments, len(moments) // 48):
        arrived = burst[-1] + rng.exponential(0.02)
        monkeypatch.setattr(time, "time", lambda at=float(clock + arrived): at)
        recorder.write_eeg(Recording(1000 * burst[:, None], rate, ("Cz",)))
        made = Decision(state="relax", score=float(rng.random()), sample=recorder.samples)
        recorder.write(stored.DecisionEntry.of(made, 0))
        log.write(
            ev.DecisionEvent(
                t=float(arrived) // 0.125 / 8, player=name, state="relax", score=made.score
            )
        )
        if rng.random() < 0.25:
            recorder.flush()
    recorder.close()
    monkeypatch.undo()
    return recorder.folder


@pytest.mark.parametrize(
    ("second", "ms"),
    [({"true_rate": 256.05}, 4), ({"rate": 220, "true_rate": 220}, 4), ({"clock": 1.7e9}, 125)],
    ids=["drifting", "another rate", "another computer's clock"],
)
def test_what_was_sent_at_one_moment_is_in_one_column(tmp_path, monkeypatch, second, ms):
    pytest.importorskip("mne")
    game = GameSettings()
    manifest = new_manifest("game", {}, Setup(match="main", game=game, course=load_course(game)))
    log = SessionWriter(tmp_path / "server", manifest)
    log.write(ev.Joined(t=0, player="A", role="turn"), ev.Joined(t=0, player="B", role="move"))
    stream(log, "A", monkeypatch, span=(1, 40))
    stream(log, "A", monkeypatch, span=(45, 90))  # after a restart
    shutil.move(stream(log, "B", monkeypatch, span=(3, 95), **second), tmp_path / "laptop")
    log.close()
    raw = coopbci.load_session(log.folder, tmp_path / "laptop").to_mne()
    (lost,) = (one for one in raw.annotations if one["description"] == "BAD_lost")
    assert (lost["onset"], lost["duration"]) == pytest.approx((40, 5), abs=0.15)
    one, other = raw.get_data(units="uV", reject_by_annotation="omit", verbose="error")
    assert np.quantile(abs(one - other), 0.9) < ms
    assert abs(one[0] / 1000 - raw.first_time) < 0.125
