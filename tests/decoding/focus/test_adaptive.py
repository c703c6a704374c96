from dataclasses import replace

import numpy as np
import pytest

from coopbci import Decoder, calibrate
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from tests.support import blocks_of


def steady(seed=0, skill=1.0):
    return SyntheticSubject(seed, skill, lapse_every_seconds=np.inf)


def half_a_minute(seed=0, skill=1.0):
    return blocks_of(steady(seed, skill), blocks=3, seconds=4)


def share_of_focus(decoder, subject, state, seconds):
    subject.cue(state)
    made = decoder.push(subject.emit(seconds * 256))
    return np.mean([decision.state == "focus" for decision in made[12:]])


@pytest.mark.parametrize("seed", range(3))
def test_half_a_minute_tells_the_able_from_the_unable(seed):
    able, unable = (calibrate(**half_a_minute(seed, skill)) for skill in (1.0, 0.0))
    assert able.verdict != "poor" == unable.verdict
    assert able.margin > 1 > unable.margin


def test_steady_drift_does_not_pass_for_a_state():
    person = half_a_minute(skill=0)
    for offset, state in enumerate(person):
        person[state] = [
            replace(block, samples=block.samples * 1.12 ** (2 * index + offset))
            for index, block in enumerate(person[state])
        ]
    assert calibrate(**person).verdict == "poor"


@pytest.mark.parametrize(("hertz", "carrier"), [((9, 10, 11), "alpha"), ((33, 41, 77), "muscle")])
def test_the_verdict_names_what_carries_the_control(hertz, carrier):
    person, rng = half_a_minute(skill=0), np.random.default_rng(0)
    seconds = np.arange(4 * 256)[:, None] / 256
    for block in person["relax" if carrier == "alpha" else "focus"]:
        for one in hertz:
            wave = np.sin(2 * np.pi * (one * seconds + rng.random(4)))
            block.samples[:] += wave * (20 if carrier == "alpha" else 4)
    profile = calibrate(**person)
    assert profile.carrier == carrier
    assert carrier in " ".join(profile.advice).lower()


def test_an_idle_player_stays_still_and_can_then_move_at_once():
    decoder, subject = Decoder(calibrate(**half_a_minute())), steady()
    subject.emit(60 * 256)  # beyond what calibration heard
    assert share_of_focus(decoder, subject, "relax", 240) < 0.02
    assert share_of_focus(decoder, subject, "focus", 10) > 0.8


def test_channels_that_are_all_one_channel_move_nothing():
    subject = SyntheticSubject(0)
    subject.cue("focus")
    shorted = np.repeat(subject.emit(20 * 256)[:, :1], 4, axis=1)
    made = Decoder(calibrate(**half_a_minute())).push(shorted)
    assert {decision.state for decision in made} == {"unknown"}
