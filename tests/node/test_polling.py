import socket

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.node.polling import EARLY_SECONDS, DecisionForecast, SourcePoller
from tests.support import wait_for


def forecasts(seed, speed):
    """Yield, for each decision, when it came and when the one before expected it."""
    rng, forecast, rows, due = np.random.default_rng(seed), DecisionForecast(), 0, 0.0
    for _ in range(400):
        before, rows = rows, rows + int(rng.integers(12, 17))
        now = rows / 256 / speed
        if rows // 64 > before // 64:
            yield now, due
            due = now + forecast.seconds_to_next(now, rows // 64 / 4, rows / 256)


@given(st.integers(0, 1000), st.sampled_from([0.99, 1, 1.01]))
def test_a_doze_ends_before_the_next_decision_and_covers_most_of_the_wait(seed, speed):
    came, expected = np.array(list(forecasts(seed, speed))).T
    assert (expected - EARLY_SECONDS <= came).all()
    assert np.median(came - expected) < 0.05


def test_a_late_burst_does_not_put_off_the_next_decision():
    forecast = DecisionForecast()
    for hop in range(1, 5):
        forecast.seconds_to_next(hop / 4, hop / 4, hop / 4)
    assert forecast.seconds_to_next(1.35, 1.25, 1.25) == pytest.approx(0.15, abs=0.01)


def test_there_is_no_dozing_when_time_is_sped_up():
    assert all(due < came for came, due in forecasts(0, speed=5))


def test_a_dozing_socket_is_heard_afterwards_and_holds_up_no_other():
    (a, to_a), (b, to_b) = socket.socketpair(), socket.socketpair()
    with a, b, to_a, to_b:
        waiter = SourcePoller({"a": a.fileno(), "b": b.fileno()})
        to_a.send(b"x")
        to_b.send(b"x")
        waiter.skip_for("a", 3600)
        assert waiter.wait(60) == ["b"]
        waiter.skip_for("a", 0.05)
        wait_for(lambda: "a" in waiter.wait(60))
        waiter.close()
