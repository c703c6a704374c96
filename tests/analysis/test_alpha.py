"""The alpha waves on the page that players take home."""

import numpy as np
import pytest

import coopbci
from coopbci.analysis.alpha import alpha_of

CHANNELS = ("A", "B")


def block(microvolts, seed, seconds=12):
    """Drifting noise, with a wave of 10 Hz on the second electrode."""
    t = np.arange(seconds * 256) / 256
    samples = np.random.default_rng(seed).normal(800, 3, (len(t), 2)) + 40 * t[:, None]
    samples[:, 1] += microvolts * np.sin(2 * np.pi * 10 * t)
    return coopbci.Recording(samples, 256, CHANNELS)


def test_the_growth_is_that_of_the_wave_despite_drift_a_jolt_and_a_loss():
    closed, opened = block(30, 0), block(10, 1)
    opened.samples[1000:1050] += 900
    closed.samples[300:320] = np.nan
    assert alpha_of([closed], [opened], CHANNELS).growth == pytest.approx(3, rel=0.1)


def test_no_growth_is_found_in_noise():
    growths = [alpha_of([block(0, n)], [block(0, n + 50)], CHANNELS).growth for n in range(50)]
    assert np.median(growths) == pytest.approx(1, abs=0.05)
    assert max(growths) < 1.5


def test_too_little_signal_gives_nothing():
    assert alpha_of([block(30, 0, seconds=3)], [block(10, 1)], CHANNELS) is None
