"""What is known of a program or a device outranks its times, and the user outranks both."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from coopbci import InputError
from tests.files.made_up import (
    MUSE,
    edf,
    labelled,
    mind_monitor,
    muselsl,
    noise,
    osc_log,
    read_back,
    refusal,
    stamps,
    table,
    xdf,
    xdf_stream,
)

ROWS = np.arange(1200)
EEG, CAP = noise(1200), noise(1200, 16)
ZEROS = [0.0] * 1200


def brainflow(samples, width, rate):
    others = [ZEROS] * (width - 3 - samples.shape[1])
    return table(None, ROWS % 256, *samples.T, *others, stamps(1200, rate), ZEROS, separator="\t")


def as_xdf(samples, times, labels=MUSE):
    return xdf(xdf_stream("Muse", "EEG", times, samples, labels))


@pytest.mark.parametrize("make", [muselsl, as_xdf])
def test_a_packet_written_as_zeros_is_lost(tmp_path, make):
    sent, right = EEG.copy(), EEG.copy()
    sent[24:48, [0, 2]], right[24:48, [0, 2]] = 0, np.nan
    recording = read_back(tmp_path, make(sent, stamps(1200)))
    assert_array_equal(recording.samples, right)
    assert "zeros: 24" in recording.notes[0]


@pytest.mark.parametrize("own_stamps", [False, True])
def test_packets_that_came_twice_are_there_once_and_so_are_their_markers(tmp_path, own_stamps):
    twice = np.repeat(ROWS.reshape(-1, 12), 2, axis=0).ravel()
    times = stamps(2400, 512) if own_stamps else stamps(1200)[twice]
    recording = read_back(tmp_path, muselsl(EEG[twice], times, np.flatnonzero(twice == 700)))
    assert_array_equal(recording.samples, EEG)
    assert (recording.rate, recording.gaps, labelled(recording)) == (256, (), [(700, "2")])
    assert "copies" in recording.notes[0]


@pytest.mark.parametrize("shown", [250, 240, 214, 200, 170, 90])
def test_a_muse_whose_stamps_were_fitted_after_a_loss_keeps_its_rate(tmp_path, shown):
    recording = read_back(tmp_path, muselsl(EEG, stamps(1200, shown)))
    assert (recording.rate, "samples were lost" in recording.notes[0]) == (256, True)


def test_a_muse_that_was_resampled_has_its_new_rate_and_a_note(tmp_path):
    recording = read_back(tmp_path, muselsl(EEG, stamps(1200, 128)))
    assert (recording.rate, "unlike those of a Muse" in recording.notes[0]) == (128, True)


@pytest.mark.parametrize(
    ("channels", "width", "shown", "rate"),
    [(16, 32, 92, 125), (16, 32, 100, 125), (8, 24, 200, 250), (4, 15, 160, 200), (4, 7, 231, 256)],
)
def test_a_board_on_a_lossy_link_keeps_its_rate(tmp_path, channels, width, shown, rate):
    recording = read_back(tmp_path, brainflow(CAP[:, :channels], width, shown))
    assert_array_equal(recording.samples, CAP[:, :channels])
    assert (recording.rate, "samples were lost" in recording.notes[-1]) == (rate, True)


def test_a_board_that_is_far_faster_than_usual_is_believed(tmp_path):
    assert read_back(tmp_path, brainflow(CAP[:, :8], 24, 1000)).rate == 1000


def test_a_slow_logger_is_read_once_the_rate_is_given(tmp_path):
    text = muselsl(EEG, stamps(1200, 27))
    assert "--rate" in refusal(tmp_path, text)
    recording = read_back(tmp_path, text, rate=256)
    assert (recording.rate, len(recording.samples), recording.gaps) == (256, 1200, ())


def test_unicorn_recorder_needs_no_rate(tmp_path):
    header = [*(f"EEG {n}" for n in range(1, 9)), "Battery Level", "Counter"]
    recording = read_back(tmp_path, table(header, *CAP.T[:8], [93.0] * 1200, ROWS))
    assert_array_equal(recording.samples, CAP[:, :8])
    assert recording.rate == 250


@pytest.mark.parametrize("axes", [0, 3])
def test_an_enobio_is_in_nanovolts_however_quiet_its_electrodes(tmp_path, axes):
    values = (CAP[:, :8] * ([1000] * 6 + [3, 3]) + 4e7).astype(int)
    rest = [*[[9000] * 1200] * axes, 5 * (ROWS == 9), 1_700_000_000_000 + 2 * ROWS]
    recording = read_back(tmp_path, table(None, *values.T, *rest, separator="\t"))
    assert_allclose(recording.samples, values / 1000)
    assert (recording.rate, labelled(recording)) == (500, [(9, "5")])


@pytest.mark.parametrize("tags", [False, True])
def test_muselab_has_all_its_values_in_one_cell(tmp_path, tags):
    cells = [f'{"dddd," if tags else ""}"{",".join(map(str, row))}"' for row in EEG]
    header = ["timestamp", "osc_address", *["osc_type"][:tags], "osc_data"]
    times = (stamps(1200) * 1000).astype(int)
    recording = read_back(tmp_path, table(header, times, ["/eeg"] * 1200, cells))
    assert_array_equal(recording.samples, EEG)
    assert (recording.rate, recording.channels) == (256, MUSE)


FIVE = noise(1200, 5, centre=800)
WITH_AUX = {
    "muselsl": table(["timestamps", *MUSE, "Right AUX"], stamps(1200), *FIVE.T),
    "Muse Direct": table(["timestamps", *(f"eeg_{n}" for n in range(1, 6))], stamps(1200), *FIVE.T),
    "BrainFlow": brainflow(FIVE, 8, 256),
    "muse-player": osc_log(FIVE),
    "XDF": as_xdf(FIVE, stamps(1200), [*MUSE, "AUX_1"]),
    "XDF with no labels": as_xdf(FIVE, stamps(1200), ()),
}


@pytest.mark.parametrize("kind", WITH_AUX)
def test_aux_is_left_out_unless_it_is_asked_for(tmp_path, kind):
    assert_array_equal(read_back(tmp_path, WITH_AUX[kind]).samples, FIVE[:, :4])
    recording = read_back(tmp_path, WITH_AUX[kind], channels=["aux", "TP9"])
    assert_array_equal(recording.samples, FIVE[:, [4, 0]])
    assert recording.channels == ("AUX", "TP9")


def test_a_channel_may_be_asked_for_by_its_label_even_if_that_is_not_like_eeg(tmp_path):
    assert read_back(tmp_path, mind_monitor(FIVE[:, :4]), channels="AUX_RIGHT").channels == ("AUX",)
    text = table(["t", "C3", "ECG", "X1"], stamps(1200), *EEG.T[:3])
    assert_array_equal(read_back(tmp_path, text, channels="X1, ecg").samples, EEG[:, [2, 1]])
    assert "no channel 'C4'" in refusal(tmp_path, text, channels=["C4"])
    assert read_back(tmp_path, edf(EEG[:768]), channels=["af8"]).channels == ("AF8",)


def test_columns_that_cannot_all_be_eeg_are_asked_for_and_the_answer_is_taken(tmp_path):
    warmth = 31 + noise(1200, 1)[:, 0] / 3000
    text = table(None, stamps(1200), *EEG.T[:2], warmth, ROWS)
    assert "--channels 2,3" in refusal(tmp_path, text)
    assert_array_equal(read_back(tmp_path, text, channels="2,3").samples, EEG[:, :2])
    assert_array_equal(read_back(tmp_path, text, channels="2,5").samples[:, 1], ROWS)


def test_a_unit_in_doubt_is_asked_for_and_the_users_unit_always_wins(tmp_path):
    text = table(["t", "C3", "C4", "Cz"], stamps(1200), *(EEG[:, :3] * [1000, 1000, 10]).T)
    assert "--unit" in refusal(tmp_path, text)
    assert_allclose(read_back(tmp_path, text, unit="nV").samples[:, 0], EEG[:, 0])
    stated = table(["t", "C3 (mV)"], stamps(1200), EEG[:, 0])
    for unit, factor in (("µV", 1), ("V", 1e6)):
        recording = read_back(tmp_path, stated, unit=unit)
        assert (recording.samples[0, 0], recording.notes) == (EEG[0, 0] * factor, ())
    with pytest.raises(InputError, match="V, mV, uV or nV"):
        read_back(tmp_path, stated, unit="ms")


def test_our_own_file_is_taken_as_it_stands(tmp_path):
    samples = np.repeat(EEG[:600].reshape(-1, 12, 4), 2, axis=0).reshape(-1, 4)
    samples[100:130, 1] = 0
    header, times = ["timestamps", *MUSE, "sender_time", "marker"], stamps(1200, 250)
    recording = read_back(tmp_path, table(header, times, *samples.T, times, [""] * 1200))
    assert_array_equal(recording.samples, samples)
    assert (recording.rate, recording.notes) == (250, ())
