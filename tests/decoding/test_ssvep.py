from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.assist.speller.stimulus import flicker_periods
from coopbci.decoding.ssvep.calibration import calibrate_ssvep
from coopbci.decoding.ssvep.model import best_class, flicker_scores
from coopbci.eeg import MUSE_CHANNELS
from coopbci.errors import InputError
from tests.spelling import gazing

HERTZ = (12, 15, 20)
LABELS = ["12", "15", "20", "rest"]


@pytest.fixture(scope="module")
def profile():
    return calibrate_ssvep([gazing(LABELS * 4)], HERTZ, 2)


@pytest.mark.parametrize("kind", range(4))
def test_each_rate_and_rest_are_told_apart_in_unseen_signal(profile, kind):
    assert profile.verdict == "good"
    assert best_class(profile.evidence(gazing([LABELS[kind]], seed=5).between(128, 640))) == kind


def test_mains_hum_offset_and_drift_favour_no_rate():
    window = gazing(["rest"]).samples[:512]
    seconds = np.arange(512)[:, None] / 256
    dirty = window + 9000 + 300 * seconds + 80 * np.sin(2 * np.pi * 60 * seconds)
    np.testing.assert_allclose(
        flicker_scores(dirty, 256, HERTZ), flicker_scores(window, 256, HERTZ), atol=0.1
    )


@pytest.mark.parametrize("fault", [np.nan, np.inf, 850.0])
def test_lost_or_flat_signal_is_no_evidence(profile, fault):
    window = gazing(["12"]).between(128, 640)
    assert not profile.evidence(replace(window, samples=np.full((512, 8), fault))).any()


def test_a_few_lost_packets_are_bridged(profile):
    window = gazing(["15"], seed=6).between(128, 640)
    window.samples[100:112] = window.samples[300:312] = np.nan
    assert best_class(profile.evidence(window)) == 1


def test_noise_on_a_muse_is_poor_and_says_why():
    noise = gazing(LABELS * 4, skill=0)
    muse = replace(noise, samples=noise.samples[:, :4], channels=MUSE_CHANNELS)
    found = calibrate_ssvep([muse], HERTZ, 2)
    assert found.verdict == "poor"
    assert "A Muse has no electrode" in found.advice[-1]


def test_a_full_cap_is_cut_down_to_the_back_of_the_head():
    recording = gazing(LABELS * 3)
    ui = np.random.default_rng(0).normal(size=(len(recording.samples), 56))
    cap = replace(
        recording,
        samples=np.hstack([recording.samples, ui]),
        channels=(*recording.channels, *(f"F{n}" for n in range(56))),
    )
    found = calibrate_ssvep([cap], HERTZ, 2)
    assert (found.channels, found.verdict) == (("Pz", "PO7", "PO8", "Oz"), "good")


def test_a_rate_with_no_trials_is_named():
    with pytest.raises(InputError, match="marked 17"):
        calibrate_ssvep([gazing(LABELS * 2)], (12, 17), 2)


def test_a_60_hz_screen_shows_the_published_rates():
    assert flicker_periods(60, HERTZ) == flicker_periods(59.94, HERTZ) == (5, 4, 3)


@given(st.sampled_from([30, 50, 60, 75, 90, 120, 144]), st.tuples(*[st.floats(6, 30)] * 3))
def test_rates_divide_the_refresh_rate_and_none_is_a_harmonic_of_another(refresh, wanted):
    periods = flicker_periods(refresh, wanted)
    assert all(isinstance(period, int) and period >= 2 for period in periods)
    assert all(long % short for short, long in combinations(sorted(periods), 2))


def test_too_slow_a_screen_is_refused():
    with pytest.raises(InputError, match="--mode p300"):
        flicker_periods(20, HERTZ)
