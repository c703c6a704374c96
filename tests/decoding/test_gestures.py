import numpy as np
import pytest

from coopbci.decoding.gestures import GestureDecoder, fit_gesture
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.store.profiles import load_game_profile, save_profile

pytestmark = pytest.mark.parametrize("gesture", ["jaw", "blink"])


def doing(subject, task, seconds=4):
    subject.cue(task)
    subject.emit(256)
    return Recording(subject.emit(seconds * 256), subject.rate, subject.channels)


def calibrated(subject, gesture, done=None):
    blocks = {"relax": [doing(subject, "relax")], gesture: [doing(subject, done or gesture)]}
    return fit_gesture(blocks, gesture)


def share_acting(profile, samples):
    return np.mean([made.state == "focus" for made in GestureDecoder(profile).push(samples)])


def test_ten_seconds_give_control_to_somebody_with_no_contrast(gesture, tmp_path):
    subject = SyntheticSubject(3, skill=0)
    save_profile(calibrated(subject, gesture), tmp_path / "saved.json")
    profile = load_game_profile(tmp_path / "saved.json")
    assert (profile.verdict, profile.itr) == ("good", None)
    assert share_acting(profile, doing(subject, gesture, 15).samples) > 0.8
    assert share_acting(profile, doing(subject, "relax", 15).samples) < 0.05


def test_a_gesture_that_was_not_made_is_poor(gesture):
    assert calibrated(SyntheticSubject(3), gesture, done="relax").verdict == "poor"


def test_no_signal_is_refused_in_calibration_and_moves_nothing_in_play(gesture):
    subject = SyntheticSubject(3)
    flat = Recording(np.zeros((1024, 4)), subject.rate, subject.channels)
    with pytest.raises(InputError, match="No electrode"):
        fit_gesture({"relax": [flat], gesture: [flat]}, gesture)
    off_the_head = np.random.default_rng(0).normal(0, 300, (2560, 4))
    assert share_acting(calibrated(subject, gesture), off_the_head) == 0


def test_any_size_of_chunk_gives_the_same_decisions(gesture):
    subject = SyntheticSubject(3)
    profile, samples = calibrated(subject, gesture), doing(subject, gesture).samples
    decoder = GestureDecoder(profile)
    pieces = [made for piece in np.array_split(samples, 77) for made in decoder.push(piece)]
    assert pieces == GestureDecoder(profile).push(samples)
