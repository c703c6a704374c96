"""Rate, loss, silence and stalls, on a clock that the test moves."""

from itertools import groupby

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from coopbci.dsp.timing import USUAL_RATES
from coopbci.headsets.buffer import SampleBuffer
from tests.files.made_up import MUSE, noise, stamps
from tests.headsets.senders import counter, joined


def deliver(stream, clock, arrivals, first=0):
    """Add sample `n` at `arrivals[n]` seconds from now, read every 50 ms, and return the reads."""
    began, sent, chunks = clock.now, 0, []
    while sent < len(arrivals):
        clock.now += 0.05
        due = int(np.searchsorted(arrivals, clock.now - began))
        for n in range(sent, due):
            stream.add((first + n,))
        sent = due
        chunks.append(stream.take())
    return chunks


def bursts(rate, seconds, size=12):
    return (np.arange(round(rate * seconds)) // size + 1) * size / rate


def status(stream):
    return stream.status("silent", "app")


@pytest.mark.parametrize("rate", [220, 256, 500])
@pytest.mark.parametrize("seed", range(5))
def test_clumps_and_half_second_delays_give_the_right_rate_and_no_loss(clock, rate, seed):
    random = np.random.default_rng(seed)
    arrivals = bursts(rate + random.uniform(-1, 2), 10, size=16)
    delays = random.exponential(0.015, len(arrivals)) + 0.5 * (random.random(len(arrivals)) < 0.01)
    arrivals = np.maximum.accumulate(arrivals + np.repeat(delays, 16)[: len(arrivals)])
    stream = SampleBuffer(("Cz",), None)
    got = joined(deliver(stream, clock, arrivals))
    assert (got.rate, got.gaps, counter(got)) == (rate, (), list(range(len(arrivals))))
    assert (status(stream).loss, status(stream).advice) == (0, "")


@pytest.mark.parametrize("true_rate", [255.9, 256.1])
def test_an_hour_a_little_off_the_declared_rate_moves_no_marker(clock, true_rate):
    stream, chunks, sent = SampleBuffer(("Cz",), 256), [], 0
    for _ in range(3600):
        stream.mark(str(sent))
        stream.extend([(n,) for n in range(sent, sent + 256)], [np.nan] * 256)
        sent += 256
        clock.now += 256 / true_rate
        chunks.append(stream.take())
    got = joined(chunks)
    assert [marker.sample for marker in got.markers] == list(range(0, sent, 256))
    assert (len(got.samples), got.gaps, status(stream).loss) == (sent, (), 0)


@pytest.mark.parametrize("delivered", [240, 200, 25.6])
def test_a_headset_that_falls_behind_shows_its_loss(clock, delivered):
    stream = SampleBuffer(("Cz",), 256)
    deliver(stream, clock, bursts(delivered, 10))
    assert status(stream).loss == pytest.approx(1 - delivered / 256, abs=0.015)
    assert ("missing" in status(stream).advice) == (delivered < 230)


def test_reported_losses_count_at_any_speed(clock):
    stream = SampleBuffer(("Cz",), 256)
    for _ in range(50):
        stream.extend([(0,)] * 75, [np.nan] * 75)
        stream.lose(25)
        clock.now += 0.05
        stream.take()
    assert status(stream).loss == pytest.approx(0.25)


def test_a_rate_that_swings_and_stays_low_is_delivered_with_advice(clock):
    stream = SampleBuffer(("Cz",), None)
    arrivals = np.concatenate([bursts(700, 1), 1.05 + np.arange(100) / 10])
    got = joined(deliver(stream, clock, arrivals))
    assert (got.rate, counter(got)) == (256, list(range(800)))
    assert "96% of the samples are missing" in status(stream).advice


@pytest.mark.parametrize("speed", [1.4, 5, 50])
def test_an_unknown_rate_falls_back_with_advice(clock, speed):
    stream = SampleBuffer(("Cz",), None)
    got = joined(deliver(stream, clock, bursts(256 * speed, 5)))
    assert (got.rate, len(got.samples)) == (256, round(256 * speed * 5))
    assert "?rate=" in status(stream).advice


@pytest.mark.parametrize(("arrivals", "rate"), [(np.zeros(500), 256), (bursts(220, 1.2, 1), 220)])
def test_a_sender_that_stops_before_the_rate_is_found_loses_nothing(clock, arrivals, rate):
    stream = SampleBuffer(("Cz",), None)
    assert not any(deliver(stream, clock, arrivals))
    clock.now += 1.1
    got = stream.take()
    assert (got.rate, len(got.samples)) == (rate, len(arrivals))


@pytest.mark.parametrize("speed", [1, 50])
@pytest.mark.parametrize("late", [0.3, 2.0])
def test_a_late_reader_loses_nothing_at_any_speed(clock, speed, late):
    stream, count = SampleBuffer(("Cz",), 256), round(256 * speed * late)
    for _ in range(8):
        stream.extend([(0,)] * count, [np.nan] * count)
        clock.now += late
        got = stream.take()
        assert (len(got.samples), got.gaps) == (count, ())
    assert (status(stream).loss, status(stream).advice) == (0, "")


def test_a_backlog_that_overflowed_is_all_stale(clock):
    stream = SampleBuffer(("Cz",), 256)
    deliver(stream, clock, bursts(256, 1))
    stream.mark("stale")
    stream.extend([(0,)] * 500, [np.nan] * 500)
    clock.now += 30
    assert stream.take() is None
    got = joined(deliver(stream, clock, bursts(256, 1), first=9000))
    assert (counter(got)[0], got.markers, len(got.gaps)) == (9000, (), 1)
    assert got.gaps[0].seconds == pytest.approx(30)


def with_holes(arrivals, until, share):
    """Drop a `share` of each half second, up to the second `until`."""
    return arrivals[(arrivals > until) | (arrivals % 0.5 > 0.5 * share)]


@pytest.mark.parametrize("rate", [220, 256, 500])
@pytest.mark.parametrize("share", [0.14, 0.3, 0.56])
def test_holes_in_the_first_seconds_do_not_decide_the_rate(clock, rate, share):
    arrivals = with_holes(bursts(rate, 8, size=1), 1.5, share)
    assert joined(deliver(SampleBuffer(("Cz",), None), clock, arrivals)).rate == rate


@pytest.mark.parametrize(("rate", "share", "guess"), [(256, 0.14, 220), (220, 0.3, 256)])
def test_a_wrong_guess_is_corrected_and_no_sample_is_lost(clock, rate, share, guess):
    arrivals, stream = with_holes(bursts(rate, 16, size=1), 5, share), SampleBuffer(("Cz",), None)
    chunks = list(filter(None, deliver(stream, clock, arrivals)))
    assert [key for key, _ in groupby(chunk.rate for chunk in chunks)] == [guess, rate]
    assert [n for chunk in chunks for n in counter(chunk)] == list(range(len(arrivals)))
    assert status(stream).advice == ""


def test_loss_after_a_steady_start_is_not_another_rate(clock):
    stream = SampleBuffer(("Cz",), None)
    arrivals = np.concatenate([bursts(256, 8), 8 + bursts(220, 15)])
    assert joined(deliver(stream, clock, arrivals)).rate == 256
    assert "14% of the samples are missing" in status(stream).advice


@pytest.mark.parametrize("rate", [125, 200, 250])
def test_another_headset_that_states_no_rate_gets_its_own(clock, rate):
    stream = SampleBuffer(("Cz",), None, USUAL_RATES)
    assert joined(deliver(stream, clock, bursts(rate, 9, size=5))).rate == rate


@pytest.mark.parametrize("delivered", [125, 200, 500])
def test_a_declared_rate_that_is_not_delivered_is_told(clock, delivered):
    stream = SampleBuffer(("Cz",), None)
    stream.declare(250)
    deliver(stream, clock, bursts(delivered, 4, size=5))
    advice = status(stream).advice
    assert f"{delivered} samples arrive a second, but the stream declares 250 Hz" in advice
    assert f"?rate={delivered}" in advice


def holed(rate, first, size):
    """Return arrivals that stop for 2 s after `first` seconds, and again after every 2 s more."""
    arrivals = bursts(rate, 14, size)
    return arrivals + 2 * np.ceil((arrivals - first) / 2).clip(min=0)


@pytest.mark.parametrize("rate", [220, 256, 500])
@pytest.mark.parametrize("size", [1, 12])
@pytest.mark.parametrize("first", [0.2, 0.4, 0.7, 1.2])
def test_long_holes_do_not_decide_the_rate_however_early_they_come(clock, rate, size, first):
    arrivals = holed(rate, first, size)
    chunks = list(filter(None, deliver(SampleBuffer(("Cz",), None), clock, arrivals)))
    assert {chunk.rate for chunk in chunks} == {rate}
    assert [n for chunk in chunks for n in counter(chunk)] == list(range(len(arrivals)))


def stream_in_packets(stream, clock, samples, times, seconds=12 / 256):
    chunks = []
    for start in range(0, len(samples), 12):
        stream.extend(samples[start : start + 12].tolist(), times[start : start + 12].tolist())
        clock.now += seconds
        chunks.append(stream.take())
    clock.now += 0.3
    return joined([*chunks, stream.take()])


@pytest.mark.parametrize("written", [0.0, np.nan])
def test_packets_that_one_channel_lost_count_as_loss(clock, written):
    sent, right, lost = noise(1200), noise(1200), np.arange(1200) // 12 % 5 == 0
    sent[lost, 0], right[lost, 0] = written, np.nan
    stream = SampleBuffer(MUSE, 256)
    assert_array_equal(stream_in_packets(stream, clock, sent, stamps(1200)).samples, right)
    assert status(stream).loss == pytest.approx(0.2, abs=0.02)
    assert "missing" in status(stream).advice


@pytest.mark.parametrize("declared", [None, 256])
def test_packets_that_come_twice_are_no_other_rate_and_move_no_marker(clock, declared):
    twice = np.repeat(np.arange(1200).reshape(-1, 12), 2, axis=0).ravel()
    stream = SampleBuffer(MUSE, None, copies=True)
    if declared:
        stream.declare(declared)
    stream.extend(noise(1200)[twice[:48]].tolist(), stamps(1200)[twice[:48]].tolist())
    stream.mark("go")
    rest = twice[48:]
    got = stream_in_packets(stream, clock, noise(1200)[rest], stamps(1200)[rest], 6 / 256)
    assert_array_equal(got.samples, noise(1200))
    assert_array_equal(got.times, stamps(1200))
    assert (got.rate, got.markers[0].sample) == (256, 24)
    assert (status(stream).loss, status(stream).advice) == (0, "")


@pytest.mark.parametrize("channels", [MUSE, ("C3", "C4", "P3", "P4")])
@pytest.mark.parametrize(("stamped", "taken"), [(200, 200), (125, 125), (250, 256), (256, 256)])
def test_stamps_outrank_a_declared_rate_that_they_steadily_belie(clock, channels, stamped, taken):
    stream = SampleBuffer(channels, None)
    stream.declare(256)
    got = stream_in_packets(
        stream, clock, noise(1200), stamps(1200, stamped), 12 / min(stamped, 200)
    )
    assert (got.rate, len(got.samples)) == (taken, 1200)
    assert ("its times steadily show" in status(stream).advice) == (taken != 256)


def test_a_muse_that_loses_a_fifth_of_its_packets_keeps_its_declared_rate(clock):
    stream, arrivals = SampleBuffer(MUSE, None), np.repeat(stamps(150, 200 / 12), 12)
    stream.declare(256)
    assert stream_in_packets(stream, clock, noise(1800), arrivals, 12 / 200).rate == 256
