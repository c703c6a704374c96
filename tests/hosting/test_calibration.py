"""The check, the calibration and the practice, with simulated wearers in real pipelines."""

from dataclasses import replace

import numpy as np
import pytest

from coopbci.eeg import Contact
from coopbci.headsets.source import Status
from coopbci.hosting import effects as fx
from coopbci.hosting.events import Do
from coopbci.hosting.guidance import REMEDIES, remedy
from coopbci.hosting.state import At
from coopbci.node.orders import Order
from tests.hosting.hosts import Calibrating


@pytest.fixture
def host():
    return Calibrating()


def checks(row):
    return [passed for _name, passed in row.panel.checks]


def test_the_check_asks_for_blinks_and_then_a_clench(host):
    host.wait(2)
    for passed in ([True, False, False], [True, True, False], [True, True, True]):
        host.wait(20, lambda passed=passed: checks(host.row) == passed)


def test_calibration_can_begin_during_the_clench_but_not_with_the_headband_off(host):
    host.wait(20, lambda: checks(host.row) == [True, True, False])
    for _ in range(6):
        host.pipeline.source.cue("clench")
        host.wait(0.5)
    assert (host.pipeline.usable, host.row.emphasis, host.offers(Do.CALIBRATE)) == (
        False,
        "plain",
        True,
    )
    host.pipeline.source.spoil = lambda samples: samples * 0
    assert (host.wait(6).row.emphasis, host.offers(Do.CALIBRATE)) == ("warning", False)


def test_a_bad_electrode_is_named_with_its_place_and_every_fault_has_a_remedy(host):
    host.pipeline.source.spoil = lambda samples: samples * [0, 1, 1, 1]
    assert host.wait(4).row.note.startswith("TP9 (behind the left ear): no signal")
    assert {*REMEDIES, Contact.GOOD} == set(Contact)
    assert remedy({"Cz": Contact.GOOD}) == ""


def test_every_change_of_task_and_the_end_are_sounded(host):
    heard = host.calibrate().done(fx.Announce)
    sounds = [one.sound for one in heard if one.sound]
    assert (sounds[-1], len(sounds) >= 5) == ("calibrated", True)
    assert [{*sounds[:-1:2]}, {*sounds[1:-1:2]}] == [{"stop"}, {"your turn"}]
    assert all(("Close your eyes" in one.words) == (one.sound == "stop") for one in heard)


def test_a_lost_signal_pauses_with_a_sound_and_the_cue_is_given_again(host):
    cue = host.wait(1).do(Do.CALIBRATE).wait(2).done(fx.Announce)[-1]
    host.pipeline.source.spoil = lambda samples: samples * np.nan
    progress = host.wait(5, lambda: host.row.emphasis == "warning").row.level
    assert (host.wait(20).row.level, host.done(fx.Announce)[-1].sound) == (progress, "signal lost")
    host.pipeline.source.spoil = lambda samples: samples
    assert host.wait(3, lambda: host.row.level > progress).done(fx.Announce)[-1] == cue


@pytest.mark.parametrize("control", ["jaw", "blink"])
def test_noise_is_called_poor_and_after_a_repeat_a_control_is_offered_that_works(control):
    host = Calibrating(skill=0.0).calibrate()
    first = host.row
    assert (first.emphasis, bool(first.details)) == ("warning", True)
    host.do(Do.REPEAT).wait(1).wait(200, lambda: host.offers(Do.ACCEPT))
    assert ("jaw" in first.note, "jaw" in host.row.note) == (False, True)
    host.do(Do.CONTROL, control).wait(1).wait(12, lambda: host.offers(Do.ACCEPT))
    calibration = host.pipeline.condition().calibration
    assert (calibration.control, calibration.verdict) == (control, "good")
    host.do(Do.CONTROL, "brain")


def test_the_arrows_move_the_threshold_and_accepting_keeps_it(host):
    before = host.calibrate().pipeline.threshold
    for key in ("right", "right", "right", "left", "enter"):
        host.press(key)
    assert (host.pipeline.profile.threshold, host.wait(1).state.at) == (before + 0.5, At.LOBBY)


def test_a_user_s_own_task_is_shown_and_spoken_as_typed(host):
    host.pipeline.paradigm = replace(
        host.pipeline.paradigm, tasks={"no": "Close {your} fist.", "yes": "Sing."}
    )
    host.wait(1).do(Do.CALIBRATE).wait(1)
    assert host.row.note == host.done(fx.Announce)[-1].words == "Close {your} fist."


def test_one_action_starts_everyone_and_a_digit_repeats_only_one():
    host = Calibrating(3).wait(1).do(Do.CALIBRATE).wait(3).press("2").wait(0.25)
    assert [row.level > 0.05 for row in host.screen.rows] == [True, False, True]


def test_players_blink_in_turn_and_only_the_one_who_is_asked_counts():
    host = Calibrating(2)
    host.perform = lambda _effect: None  # these people blink only when the test has them

    def blink(index):
        host.wearers[index].pipeline.source.cue("one blink")
        return [seat.check.blinks for seat in host.wait(2).state.seats]

    assert [blink(1) for _ in range(3)][-1] == [0, 0]
    while blink(0) != [3, 0]:
        assert {order.index for order in host.done(Order)} == {0}
    assert blink(1)[1] > 0


def test_with_nobody_there_a_silent_headset_is_given_up_on():
    host = Calibrating(hostless=(At.CALIBRATION,))
    host.pipeline.source.read = lambda: None
    host.pipeline.source.status = lambda: Status(live=False, advice="Switch it on.")
    assert not host.wait(59).done(fx.Quit)
    assert "Switch it on" in host.wait(2).done(fx.Quit)[0].error
