import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from coopbci import read
from coopbci.dsp.contact import ContactMonitor, judge_contact
from coopbci.dsp.spectra import clean
from coopbci.eeg import Contact
from coopbci.headsets.simulated.synthetic import SyntheticSubject

EEG = SyntheticSubject(0).emit(256) - 850
SECONDS = np.arange(256) / 256
HUM = np.sin(2 * np.pi * 50 * SECONDS)
NOISE = np.random.default_rng(0).normal(0, 80, (256, 4))
FAULTS = {
    Contact.GOOD: np.where((SECONDS > 0.5) & (SECONDS < 0.55), np.nan, EEG[:, 1]),
    Contact.MAINS: EEG[:, 1] + 300 * HUM,
    Contact.LOOSE: NOISE[:, 1],
    Contact.FLAT: np.zeros(256),
    Contact.RAILED: np.clip(EEG[:, 1] + 1200 * HUM, -1000, 1000),
    Contact.REPEATING: np.resize(EEG[:100, 1], 256),
    Contact.OFF: np.full(256, np.nan),
}


@pytest.mark.parametrize("offset", [0, 850, -187_500])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_on_its_own_electrode_at_any_offset(fault, offset):
    window = EEG.copy()
    window[:, 1] = FAULTS[fault]
    assert judge_contact(window + offset, 256) == ("good", fault, "good", "good")


def test_noise_on_every_electrode_is_a_headband_off_the_head():
    assert set(judge_contact(NOISE, 256)) == {Contact.OFF}


@pytest.mark.parametrize("rate", [128, 160, 220, 500, 512])
def test_other_rates(rate):
    quiet = np.random.default_rng(1).normal(0, 5, (rate, 1))
    assert judge_contact(quiet, rate) == (Contact.GOOD,)
    assert judge_contact(quiet * 30, rate) == (Contact.LOOSE,)


@given(arrays(np.float64, st.tuples(st.integers(1, 300), st.integers(1, 3))))
def test_any_numbers_get_a_judgement(window):
    assert len(judge_contact(window, 256)) == window.shape[1]


def test_a_packet_lost_under_hum_is_bridged_without_a_splash():
    slow = 20 * np.sin(2 * np.pi * 2 * SECONDS)
    rows = (850 + slow + 500 * HUM)[None]
    rows[:, 100:112] = np.nan
    assert np.abs(clean(rows, 256).signal[0] - slow).max() < 3


def test_quality_keeps_updating():
    subject, monitor = SyntheticSubject(0), ContactMonitor(256, SyntheticSubject.channels)
    for samples, expected in [
        (subject.emit(1024), "good"),
        (NOISE, "off"),
        (subject.emit(256), "good"),
    ]:
        monitor.push(samples)
        assert set(monitor.contact) == {expected}


@pytest.mark.parametrize(("gesture", "counts"), [("one blink", (10, 0)), ("clench", (0, 10))])
def test_ten_gestures_in_twenty_seconds_are_counted(gesture, counts):
    subject, monitor = SyntheticSubject(3), ContactMonitor(256, SyntheticSubject.channels)
    monitor.push(subject.emit(512))
    for _ in range(10):
        subject.cue(gesture)
        monitor.push(subject.emit(500))
    assert (monitor.blinks, monitor.clenches) == counts


def test_lasting_noise_is_no_clench():
    subject, monitor = SyntheticSubject(3), ContactMonitor(256, SyntheticSubject.channels)
    noise = np.random.default_rng(0).normal(850, 80, (2560, 4))
    monitor.push(np.vstack([subject.emit(1024), noise, subject.emit(1024)]))
    assert monitor.clenches == 0


def test_real_blinks_are_counted_with_open_eyes_and_hardly_with_closed(data):
    blinks = {}
    for state in ("relax", "focus"):
        recording = read(data / "focus-relax" / "p04" / f"{state}-1.csv")
        monitor = ContactMonitor(recording.rate, recording.channels)
        monitor.push(recording.samples)
        blinks[state] = monitor.blinks
    assert blinks["relax"] <= 4
    assert 10 <= blinks["focus"] <= 40


@pytest.mark.parametrize(("gain", "own_noise"), [(1, 0), (-0.5, 0), (1, 0.2)])
def test_electrodes_that_are_copies_of_each_other_are_no_signal(gain, own_noise):
    window = EEG.copy()
    window[:, 2] = gain * EEG[:, 0] + 30 + own_noise * NOISE[:, 0] / 80
    assert judge_contact(window, 256) == ("repeating", "good", "repeating", "good")


@pytest.mark.parametrize("lost_from", range(0, 100, 7))
def test_a_repeated_piece_shows_wherever_a_packet_of_it_was_lost(lost_from):
    piece, window = EEG[:110, 1].copy(), EEG.copy()
    piece[lost_from : lost_from + 12] = window[2 * lost_from + 40 : 2 * lost_from + 52] = np.nan
    assert judge_contact(window, 256) == ("good",) * 4
    window[:, 1] = np.resize(piece, 256)
    assert judge_contact(window, 256) == ("good", "repeating", "good", "good")


def test_hum_and_blinks_that_all_electrodes_share_are_no_copies():
    shared = 200 * HUM + 150 * np.exp(-(((SECONDS - 0.75) / 0.08) ** 2))
    assert all(contact.usable for contact in judge_contact(EEG + shared[:, None], 256))
