"""Rates and gaps from stamps as real senders make them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.dsp.timing import measure_timing, nominal_rate
from coopbci.files.formats.layouts import MUSE
from tests.files.made_up import muselsl, noise, read_back, stamps, table


def in_packets(times, size, jitter, seed=0):
    """Stamp each sample with its packet's arrival, in milliseconds."""
    ends = times[size - 1 :: size]
    late = np.random.default_rng(seed).uniform(0, jitter, len(ends))
    return np.round(np.repeat(np.maximum.accumulate(ends + late), size), 3)


def found(times):
    timing = measure_timing(times)
    return nominal_rate(timing, MUSE.rates), [(g.sample, round(g.seconds, 1)) for g in timing.gaps]


@pytest.mark.parametrize("true_rate", [255.9, 256.1])
def test_an_hour_of_a_crystal_that_is_slightly_off_has_no_gaps(true_rate):
    assert found(in_packets(stamps(921_600, true_rate), 12, 0.04)) == (256, [])


def test_clumps_with_a_stamp_half_a_second_late_now_and_then():
    rows = np.arange(16 * 800)
    times = 1e9 + rows // 16 * (16 / 220) + rows % 16 * 0.01 / 16
    times[::997] += 0.5
    assert found(times) == (220, [])


def test_samples_that_share_a_stamp_are_all_kept(tmp_path):
    recording = read_back(tmp_path, muselsl(noise(), in_packets(stamps(), 12, 0.03)))
    assert (len(recording.samples), recording.rate, recording.gaps) == (600, 256, ())


def test_stamps_that_run_backwards_between_packets():
    overlap = np.repeat(np.random.default_rng(1).uniform(0, 0.05, 500), 12)
    assert (np.diff(stamps(6000) + overlap) < 0).sum() > 100
    assert found(stamps(6000) + overlap) == (256, [])


def test_a_stall_that_is_made_up_for_is_not_a_gap():
    times = stamps(9000)
    times[3000:3768] = times[3768]
    assert found(times) == (256, [])


@pytest.mark.parametrize("row", [0, 1, 3000, 5999])
@pytest.mark.parametrize("stray", [1634.8, 3e9, np.nan])
def test_one_stamp_from_another_clock_is_ignored(row, stray):
    times = stamps(6000)
    times[row] = stray
    assert found(times) == (256, [])


def test_a_clock_set_back_breaks_the_recording_and_hides_no_later_gap():
    rows = np.arange(9000)
    times = stamps(9000) - 3600 * (rows >= 3000) + 2 * (rows >= 4000)
    assert found(times) == (256, [(3000, 0), (4000, 2)])


def test_times_that_start_again_with_each_trial():
    assert found(np.arange(1024) % 256 / 256) == (256, [(256, 0), (512, 0), (768, 0)])


def test_a_gap_inside_a_second_does_not_change_the_rate_of_whole_second_stamps():
    times = np.delete(in_packets(stamps(4400, 220), 16, 0.3) // 1, np.s_[2090:2640])
    assert found(times)[0] == 220


def test_bursts_of_half_a_second_as_from_a_cytons_dongle():
    times = np.round(in_packets(stamps(2400, 250), 120, 0.003) + np.arange(2400) % 120 * 4e-5, 3)
    timing = measure_timing(times)
    assert (nominal_rate(timing), timing.gaps) == (250, ())


def test_every_lost_packet_of_even_stamps_is_a_gap():
    kept = np.arange(9000) % 240 < 228
    timing = measure_timing(np.round(stamps(9000)[kept], 3))
    assert nominal_rate(timing, MUSE.rates) == 256
    assert [gap.sample for gap in timing.gaps] == list(range(228, kept.sum(), 228))


def test_steady_loss_under_jitter_is_a_note_and_not_another_rate(tmp_path):
    times = in_packets(stamps(6000, 238), 12, 0.04)
    recording = read_back(tmp_path, muselsl(noise(6000), times))
    assert recording.rate == 256
    assert "samples were lost all along" in recording.notes[0]


@pytest.mark.parametrize("step", [1, 60])
def test_stamps_in_whole_seconds_or_minutes(step):
    assert found(stamps(220 * 400, 220, start=1.7e9 + 17.3) // step * step) == (220, [])


@pytest.mark.parametrize("rate", [128, 250, 257, 173.6, 2000])
def test_even_stamps_of_another_headset_keep_their_rate(rate):
    assert nominal_rate(measure_timing(stamps(5000, rate))) == rate


@given(
    rate=st.sampled_from([220, 256, 500]),
    size=st.sampled_from([1, 4, 12, 16]),
    jitter=st.floats(0, 0.08),
    packet=st.integers(20, 180),
    seconds=st.floats(0.5, 5000),
)
def test_a_gap_is_found_once_under_any_jitter(rate, size, jitter, packet, seconds):
    row = packet * 48
    times = in_packets(stamps(9600, rate) + seconds * (np.arange(9600) >= row), size, jitter)
    timing = measure_timing(times)
    (gap,) = timing.gaps
    assert (nominal_rate(timing, MUSE.rates), gap.sample) == (rate, row)
    assert gap.seconds == pytest.approx(seconds, abs=0.1)


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6])
@pytest.mark.parametrize("rows_ahead", [1, 12], ids=["rows", "packets"])
@pytest.mark.parametrize("rate", [250, 256])
def test_stamps_that_run_ahead_and_then_wait_lost_nothing(tmp_path, per_second, rows_ahead, rate):
    ahead = np.arange(1296) % 96 // rows_ahead * rows_ahead * 0.013 / 96
    times = np.round(stamps(1296, rate) - ahead, 3) * per_second
    recording = read_back(tmp_path, table(["timestamps", "C3"], times, noise(1296)[:, 0]))
    assert (recording.rate, recording.gaps, recording.notes) == (rate, (), ())
