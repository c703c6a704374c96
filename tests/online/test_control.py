import pytest

import coopbci
from coopbci.online.control import ControlMonitor
from coopbci.online.paradigms import gesture_paradigm
from tests.clients.staging import Staged
from tests.online.test_pipeline import calibrate
from tests.sessions import stepped_pipeline


def after_turns(decided, turns=10):
    monitor = ControlMonitor()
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


@pytest.mark.parametrize("gain", [1, 2.5])
def test_signal_unlike_the_calibration_asks_for_a_top_up_which_mends_it(profile_file, gain):
    pipeline = stepped_pipeline(profile=coopbci.load_profile(profile_file))
    pipeline.source.spoil = lambda samples: samples * gain

    def play():
        for turn in range(8):
            pipeline.cue_in_play(("relax", "focus")[turn % 2], t=6.0 * turn)
            for _ in range(24):
                pipeline.step()
        return pipeline.condition().control_lost

    assert play() == (gain != 1)
    calibrate(pipeline, top_up=True)
    pipeline.accept()
    assert not play()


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
