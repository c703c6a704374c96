"""Lost, copied and implausible samples are found alike in a file and in pieces of a stream."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from coopbci.dsp.sample_checks import SampleChecker
from tests.files.made_up import noise, stamps

EEG = noise(600)
ROWS = np.arange(600)


def checked(samples, size=None, times=None, muse=True):
    """Return what is left of samples that come `size` at a time."""
    checker, samples, kept, done = SampleChecker(samples.shape[1], muse=muse), samples.copy(), [], 0
    times = stamps(len(samples)) if times is None else times
    for stop in [*range(0, len(samples), size or len(samples)), len(samples)]:
        keep = checker.check(samples[done:stop], times[done:stop], final=stop == len(samples))
        kept.append(samples[done : done + len(keep)][keep])
        done += len(keep)
    return np.concatenate(kept)


@given(
    st.sets(st.tuples(st.integers(0, 49), st.integers(0, 2)), max_size=30),
    st.sets(st.integers(0, 49)),
    st.integers(1, 700),
)
def test_zeros_and_copies_are_found_in_pieces_of_any_size(lost, doubled, size):
    sent, right = EEG - [0, 0, 0, 200], EEG - [0, 0, 0, 200]
    for packet, channel in lost:
        sent[packet * 12 : packet * 12 + 12, channel] = 0
        right[packet * 12 : packet * 12 + 12, channel] = np.nan
    packets = np.repeat(sent.reshape(50, 12, 4), [1 + (n in doubled) for n in range(50)], axis=0)
    assert_array_equal(checked(packets.reshape(-1, 4), size), right)


@pytest.mark.parametrize("times", [2, 3])
@pytest.mark.parametrize("rows", [4, 10, 30])
def test_packets_of_any_device_may_come_again(rows, times):
    sent = np.repeat(EEG.reshape(-1, rows, 4), times, axis=0).reshape(-1, 4)
    assert_array_equal(checked(sent, 7, muse=False), EEG)


def test_single_rows_that_come_twice_are_copies_unless_a_clock_goes_on_through_them():
    twice = np.repeat(EEG, 2, axis=0)
    assert_array_equal(checked(twice, 24), EEG)
    assert_array_equal(checked(twice, times=np.repeat(stamps(), 2), muse=False), EEG)
    assert_array_equal(checked(twice, muse=False), twice)


UNTOUCHED = {
    "the rail of an app that is not centred": np.where(ROWS[:, None] % 90 < 30, 0, EEG + 800),
    "a flat channel": EEG * [1, 0, 1, 1],
    "a few zeros": np.where(ROWS[:, None] % 50 < 11, 0, EEG),
    "clipped hum": np.sign(np.sin(2 * np.pi * 50 / 256 * ROWS[:, None] + [1, 2, 3, 4])) * 1000,
    "a test signal": 850 + 40 * np.sin(2 * np.pi * ROWS[:, None] / 16 + [1, 2, 3, 4]),
    "a stuck amplifier": np.tile(EEG[:12], (50, 1)),
    "a row that comes again now and then": np.repeat(EEG, 1 + (ROWS % 9 == 0), axis=0),
}


@pytest.mark.parametrize("size", [None, 300])
@pytest.mark.parametrize("kind", UNTOUCHED)
def test_what_only_resembles_a_loss_or_a_copy_is_kept(kind, size):
    assert_array_equal(checked(UNTOUCHED[kind], size), UNTOUCHED[kind])


def test_values_that_no_amplifier_gives_are_lost():
    found = checked(np.array([[1.0, np.inf], [-1e30, np.nan], [187_500.0, -2.0]]))
    assert_array_equal(found, [[1, np.nan], [np.nan, np.nan], [187_500, -2]])


def test_a_rail_at_zero_is_no_loss_though_scaling_left_a_value_just_below_it():
    samples = np.abs(EEG)
    samples[100:130, 0], samples[5, 1] = 0, -2e-13
    SampleChecker(4, muse=True).check(samples, None)
    assert not np.isnan(samples).any()
