import numpy as np
import pytest

import coopbci
from coopbci.online.control import ControlMonitor
from coopbci.online.paradigms import gesture_paradigm
from tests.clients.staging import Staged
from tests.online.test_pipeline import calibrate
from tests.report_support import simulated_profile
from tests.sessions import stepped_pipeline


def after_turns(decided, turns=10, monitor=None):
    monitor = monitor or ControlMonitor()
    for cue in ["focus", "relax"] * (turns // 2):
        monitor.cue(cue)
        for step in range(24):
            monitor.add(decided(cue, step / 4), 0.25)
    return monitor


@pytest.mark.parametrize("state", ["focus", "relax"])
def test_a_decoder_that_is_stuck_against_the_cues_has_lost_control(state):
    assert after_turns(lambda *_: state).lost
    assert not after_turns(lambda *_: state, turns=2).lost, "one bad turn is no proof"


def test_neither_slow_switching_nor_a_lost_signal_is_a_loss_of_control():
    other = {"focus": "relax", "relax": "focus"}
    assert not after_turns(lambda cue, since: cue if since > 2.5 else other[cue]).lost
    assert not after_turns(lambda *_: "unknown").lost


def test_guessing_is_noticed_in_half_a_minute_and_control_can_come_back():
    rng = np.random.default_rng(0)
    monitor = after_turns(lambda *_: ("focus", "relax")[rng.integers(2)], turns=4)
    assert monitor.lost
    assert not after_turns(lambda cue, _: cue, monitor=monitor).lost


def play(pipeline, turns=8):
    for turn in range(turns):
        pipeline.cue_in_play(("relax", "focus")[turn % 2], t=6.0 * turn)
        for _ in range(24):
            pipeline.step()
    return pipeline.condition().control_lost


@pytest.mark.parametrize("skill", [0, 1])
def test_a_player_whose_states_are_alike_is_told_within_half_a_minute(profile_file, skill):
    pipeline = stepped_pipeline(profile=coopbci.load_profile(profile_file), skill=skill)
    assert play(pipeline, turns=5) == (skill == 0)


def test_a_top_up_mends_a_signal_unlike_the_calibration():
    pipeline = stepped_pipeline(profile=simulated_profile(track_drift=False, adapt_to_cues=False))
    pipeline.source.spoil = lambda samples: samples * 3
    assert play(pipeline)
    calibrate(pipeline, top_up=True)
    pipeline.accept()
    assert not play(pipeline)


def test_a_gesture_takes_ten_seconds_and_is_ranked_apart_with_no_itr():
    pipeline = stepped_pipeline(skill=0)
    pipeline.paradigm = gesture_paradigm("jaw")
    assert calibrate(pipeline) == pytest.approx(10, abs=1)
    staged = Staged(game="gates")
    staged.match.members["Ada"].calibrate(pipeline.condition().calibration, playing=False)
    result = staged.command("start").play(100).match.result
    assert "jaw control (not brain)" in result.mode
    assert [player.itr is None for player in result.players] == [True, False]
    assert result.team_itr is None
