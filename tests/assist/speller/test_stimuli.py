import random
from collections import Counter
from itertools import groupby, islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.assist.speller.calibration import CLOSING_SECONDS, plan_trials
from coopbci.assist.speller.decoder import Aligner
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.stimulus import Stimulus, flash_order, refresh_rate, timing_for
from coopbci.eeg import Gap, Recording
from coopbci.settings.speller import SpellerSettings
from tests.spelling import GRID, language


def test_each_round_lights_every_key_twice():
    for start in (0, 12):
        flashes = islice(flash_order(GRID, random.Random(0)), start, start + 12)
        assert Counter("".join(flashes)) == dict.fromkeys(GRID, 2)


@pytest.mark.parametrize(("refresh", "lit", "dark"), [(60, 6, 5), (144, 14, 12)])
def test_flashes_last_whole_frames(refresh, lit, dark):
    stimulus = Stimulus(timing_for(SpellerSettings(), refresh), flash_order(GRID, random.Random(0)))
    shown = [(stimulus.advance(1), bool(stimulus.lit))[1] for _ in range(5 * (lit + dark))]
    assert [len(list(run)) for _, run in groupby(shown)] == [lit, dark] * 5


@given(st.lists(st.integers(1, 30), min_size=1, max_size=60))
def test_late_frames_skip_no_flash_and_shift_no_flicker(steps):
    timing = timing_for(SpellerSettings(mode="hybrid"), 60)
    stimulus, punctual = Stimulus(timing, iter(GRID * 2)), Stimulus(timing, None)
    begun = stimulus.advance(1) + punctual.advance(1)
    for frames in steps:
        was_lit = stimulus.lit
        begun += (keys := stimulus.advance(frames))
        assert not (keys and was_lit)
        for _ in range(frames):
            punctual.advance(1)
        assert stimulus.bright == punctual.bright
    assert (GRID * 2).startswith(begun)


def test_only_flips_that_wait_for_a_screen_give_a_refresh_rate():
    jitter = np.random.default_rng(0).normal(0, 1e-4, 40)
    screen = [*(1 / 59.94 + jitter[:38]), 2 / 59.94, 2 / 59.94]
    assert refresh_rate(screen, screen[::-1], 0.0015) == pytest.approx(59.94, abs=0.1)
    assert refresh_rate([0.010] * 40, [0.0115] * 40, 0.0015) is None
    assert refresh_rate([0.004, 0.02] * 20, [0.004, 0.02] * 20, 0.0015) is None


def alignment_errors(true_rate, lose_at=None, seconds=90):
    """Return how many ms late each flash is marked. Each sample holds the time of its taking."""
    rng, aligner, errors = np.random.default_rng(0), Aligner(), {}
    flashes, arrived = list(np.arange(2, seconds - 2, 0.183)), 0.0
    for burst in range(int(seconds * true_rate / 12)):
        taken = (12 * burst + np.arange(12)) / true_rate
        if lose_at and 0 <= taken[0] - lose_at < 0.2:
            continue
        stall = 0.4 * (rng.random() < 0.02)  # Wi-Fi holds several packets back, then lets go
        arrived = max(arrived, taken[-1] + 1 / true_rate + rng.exponential(0.015) + stall)
        while flashes and flashes[0] <= arrived:
            aligner.stamp(str(flashes[0]), flashes.pop(0))
        for marker in aligner.mark(Recording(taken[:, None], 256, ("t",)), arrived).markers:
            errors[float(marker.label)] = 1000 * (taken[marker.sample] - float(marker.label))
    assert not flashes
    return errors


@pytest.mark.parametrize("true_rate", [256, 255.2, 257.3])
def test_flashes_land_on_their_sample_through_bursts_stalls_and_drift(true_rate):
    errors = alignment_errors(true_rate)
    assert max(map(abs, errors.values())) < 25
    assert np.std([error for time, error in errors.items() if time > 15]) < 2.5


def test_a_loss_that_nobody_reported_is_outgrown_in_seconds():
    errors = alignment_errors(256, lose_at=40)
    assert max(abs(error) for time, error in errors.items() if not 40 < time < 44) < 10


def test_what_was_shown_during_a_gap_lands_on_the_gap():
    aligner = Aligner()
    aligner.mark(Recording(np.zeros((256, 1)), 256, ("t",)), now=1)
    aligner.stamp("unseen", 3)
    aligner.stamp("seen", 9.5)
    chunk = aligner.mark(Recording(np.zeros((256, 1)), 256, ("t",), gaps=(Gap(0, 8),)), now=10)
    assert [(marker.label, marker.sample) for marker in chunk.markers] == [
        ("unseen", 0),
        ("seen", 128),
    ]


@given(
    st.sampled_from(["p300", "ssvep", "hybrid"]),
    st.floats(1, 9),
    st.floats(0.5, 10),
    st.floats(1, 8),
)
def test_no_calibration_takes_more_than_five_minutes(mode, rate, pause, flicker):
    settings = SpellerSettings(
        mode=mode, flashes_per_second=rate, pause_seconds=pause, flicker_seconds=flicker
    )
    timing = timing_for(settings, 60)
    trials = plan_trials(settings, Keyboard(language()), timing, random.Random(0))
    overrun = 0 if mode == "ssvep" else settings.flash_seconds
    assert sum(pause + trial.seconds + overrun for trial in trials) + CLOSING_SECONDS <= 300
