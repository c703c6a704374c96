"""The models of play, against the textbook's slower way to the same numbers."""

import numpy as np
import pytest
from msgspec.structs import replace

from coopbci.decoding.focus.learning import Learner
from coopbci.decoding.focus.tracking import Discriminant, Drift, MeanTracker, StateFilter
from coopbci.settings.decoder import PRESETS


@pytest.mark.parametrize("usable", [(True, True, True), (True, False, True)])
def test_a_reading_is_fishers_rule_on_the_usable_features(usable):
    rng, kept = np.random.default_rng(0), np.array(usable)
    covariance, means, window = np.cov(rng.normal(size=(3, 9))), rng.random((2, 3)), rng.random(3)
    reading = Discriminant([covariance], np.array, 0.5).read(window[None], usable, means[None])
    change = (means[1] - means[0])[kept]
    weights = np.linalg.solve(covariance[kept][:, kept], change)
    assert reading.position == pytest.approx(
        weights @ (window - means[0])[kept] / (weights @ change)
    )
    assert reading.precision == pytest.approx(0.5 * weights @ change)


def test_a_block_moves_the_means_as_a_kalman_filter_does_window_by_window():
    rng = np.random.default_rng(0)
    means, windows, states = rng.random((2, 3)), rng.random((9, 3)), rng.integers(2, size=9)
    tracker = MeanTracker(means[None], Drift(0.2, 0.5, np.inf))
    tracker.update(windows, np.ones((9, 3), dtype=bool), np.eye(2)[states][:, None], 2.0)
    covariance = np.array([[0.2, 0.1], [0.1, 0.2]])
    for window, state in zip(windows, states, strict=True):
        gain = covariance[state] / (covariance[state, state] + 1)
        means = means + np.outer(gain, window - means[state])
        covariance = covariance - np.outer(gain, covariance[state])
    np.testing.assert_allclose(tracker.means[0], means)


def test_hindsight_places_a_switch_that_the_filter_was_late_for():
    states = StateFilter(0.25)
    start = states.belief
    likelihoods = states.likelihoods(np.repeat([0.0, 1.0], 20), np.full(40, 2.0))
    filtered = 1 - 1 / (1 + states.update(likelihoods))
    smoothed = states.smoothed(start, likelihoods)
    assert smoothed[-1] == pytest.approx(filtered[-1])
    assert abs(np.argmax(smoothed > 0.5) - 20) <= 1 < np.argmax(filtered > 0.5) - 20


@pytest.mark.parametrize("track_drift", [True, False])
def test_only_tracking_follows_both_states_as_they_drift_past_each_other(track_drift):
    settings = replace(PRESETS["default"], track_drift=track_drift)
    learner = Learner(np.array([[[0.0], [4.0]]]), [np.eye(1)], np.array, settings)
    states = np.arange(1200) // 28 % 2
    features = 4 * states + np.linspace(0, 5, 1200) + np.random.default_rng(0).normal(size=1200)
    right = (np.array([*learner.decide(features[:, None], (True,), None)]) > 0) == states
    assert (np.mean(right[-280:]) > 0.85) == track_drift
