"""Which columns are EEG, at what rate and in what unit, in other programs' layouts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.files.made_up import MUSE, labelled, muselsl, noise, read_back, refusal, stamps, table

ROWS = np.arange(600)
EEG = noise(600, 8)
GRAVITY = list((noise(600, 3) / 3000 + [0.1, -0.2, 0.97]).T)
ZEROS = [0.0] * 600
ADDED = {
    "row number": ROWS,
    "wrapping counter": ROWS * 2 % 256,
    "class": 1 + ROWS // 200,
    "trigger": 5 * (ROWS % 100 == 7),
    "person": [7] * 600,
    "text": ["rest"] * 300 + ["task"] * 300,
    "seconds": ROWS / 250,
}


def test_a_header_of_electrodes_and_a_stated_rate_outrank_all_else(tmp_path):
    above = "# Mains_Frequency_(Hz) =,60,,\n# Sample_Frequency_(Hz) =,300,,\n"
    above += "# Channel_Number =,ch_1,ch_2,ch_3,Trigger,Time_Offset,ADC_Sequence\n"
    header = ["Time", "P3", "CM", "C3", "Trigger", "Time_Offset", "ADC_Sequence"]
    columns = [(ROWS / 300).round(2), *EEG.T[:3], 4 * (ROWS == 9), ROWS * 6, ROWS % 256]
    recording = read_back(tmp_path, above + table(header, *columns))
    assert (recording.rate, recording.channels, recording.gaps) == (300, ("P3", "C3"), ())
    assert_array_equal(recording.samples, EEG[:, [0, 2]])
    assert labelled(recording) == [(9, "4")]


@pytest.mark.parametrize(
    ("above", "time"),
    [
        ("title:a, sampling rate:eeg_128;mot_32, samples:600\n", "Timestamp"),
        ("# Accel sample rate: 52 Hz\n# EEG_Sample_Rate [Hz] = 128\n", "Timestamp"),
        ('# {"sampling rate": 128, "channels": [1]}\n', "Timestamp"),
        ("", "Time:128Hz"),
    ],
)
def test_a_rate_is_found_however_the_header_states_it(tmp_path, above, time):
    text = table([time, "O1", "O2"], [1.7e9] * 600, *EEG.T[:2])
    assert read_back(tmp_path, above + text).rate == 128


def openbci(count):
    above = "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n" + count
    rest = [*GRAVITY, *[ZEROS] * 10, (stamps(rate=250) * 1e3).astype(int)]
    return above, [ROWS % 256, *EEG.T, *rest], None


LAYOUTS = {
    "OpenBCI 5": openbci("%Number of channels = 8\n"),
    "OpenBCI 4": ("%OpenBCI Raw EEG Data\n", [ROWS % 256, *EEG.T, *GRAVITY], None),
    "OpenBCI with no count": openbci(""),
    "Cyton": ("", [ROWS % 256, *EEG.T, *GRAVITY, *[ZEROS] * 10, stamps(rate=250), ZEROS], None),
    "Unicorn": (
        "",
        [
            *EEG.T,
            *GRAVITY,
            *noise(600, 3).T,
            [93.3] * 600,
            ROWS,
            [1] * 600,
            stamps(rate=250),
            ZEROS,
        ],
        None,
    ),
    "nobody's": ("", [*EEG.T, *GRAVITY], None),
    "odd names": ("", [*EEG.T, *GRAVITY], [f"w{letter}" for letter in "abcdefghijk"]),
}


@pytest.mark.parametrize("added", ADDED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_eeg_is_taken_whatever_a_user_has_added_at_either_end(tmp_path, layout, added):
    above, columns, header = LAYOUTS[layout]
    first = table(header and ["mine", *header], ADDED[added], *columns)
    last = table(header and [*header, "mine"], *columns, ADDED[added])
    for text in (first, last):
        assert_array_equal(read_back(tmp_path, above + text, rate=250).samples, EEG)


def test_a_brainflow_table_that_went_through_pandas(tmp_path):
    columns = LAYOUTS["Cyton"][1]
    recording = read_back(tmp_path, table(["", *map(str, range(24))], ROWS, *columns))
    assert_array_equal(recording.samples, EEG)
    assert recording.rate == 250


def test_a_counter_is_not_a_clock_and_a_flat_electrode_keeps_its_place(tmp_path):
    text = table(None, ROWS * 2 % 256, EEG[:, 0], ZEROS, EEG[:, 1], [187500.0] * 600)
    assert "--rate" in refusal(tmp_path, text)
    assert read_back(tmp_path, text, rate=125).samples[0].tolist() == [
        EEG[0, 0],
        0,
        EEG[0, 1],
        187500,
    ]


def test_a_table_of_other_sensors_alone_is_refused(tmp_path):
    assert "no raw EEG" in refusal(tmp_path, table(None, ROWS % 256, *GRAVITY), rate=52)


def test_short_names_of_other_sensors_are_no_electrodes(tmp_path):
    header = ["Cz", "ax", "ay", "az", "mz", "seq", "trial"]
    recording = read_back(tmp_path, table(header, *EEG.T[:7]), rate=250)
    assert (recording.channels, recording.notes) == (("Cz",), ())


@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1e3])
@pytest.mark.parametrize("offset", [0, 20_000])
def test_values_with_no_unit_are_converted_by_their_size(tmp_path, scale, offset):
    cells = [[f"{(value + offset) * scale:.12e}" for value in column] for column in EEG.T[:2]]
    recording = read_back(tmp_path, table(["C3", "C4"], *cells), rate=250)
    assert_allclose(recording.samples, EEG[:, :2] + offset, atol=1e-6)
    assert "taken as" in recording.notes[0]


@pytest.mark.parametrize(
    ("above", "name", "scale", "noted"),
    [
        ("# Sensor_Data_Units =,nV\n", "C3", 1e3, False),
        ("% EEG data in millivolts\n", "C3", 1e-3, False),
        ("", "C3 (uV)", 1e-6, True),
        ("", "C3 (V)", 1, True),
    ],
)
def test_a_stated_unit_stands_unless_it_cannot_be(tmp_path, above, name, scale, noted):
    text = above + table(["t", name], stamps(), [f"{value * scale:.9e}" for value in EEG[:, 0]])
    recording = read_back(tmp_path, text)
    assert_allclose(recording.samples, EEG[:, :1])
    assert bool(recording.notes) == noted


def test_strong_hum_is_not_nanovolts(tmp_path):
    hum = np.round(EEG[:, 0] + 9000 * np.sin(2 * np.pi * 50 * ROWS / 256), 3)
    recording = read_back(tmp_path, table(["t", "C3"], stamps(), hum))
    assert (recording.samples[:, 0].tolist(), recording.notes) == (hum.tolist(), ())


@pytest.mark.parametrize("first", [0, 12, 399, 400, 1290, 1299])
@pytest.mark.parametrize("ending", ["\n", ",\n"])
def test_a_marker_column_that_begins_part_way_down(tmp_path, first, ending):
    samples, marked = noise(1300), sorted({first, 1299})
    lines = muselsl(samples, markers=marked).splitlines()
    lines[: first + 1] = [line.rpartition(",")[0] for line in lines[: first + 1]]
    recording = read_back(tmp_path, ending.join(lines) + ending)
    assert_array_equal(recording.samples, samples)
    assert (recording.channels, labelled(recording)) == (MUSE, [(row, "2") for row in marked])


def test_rows_that_are_wider_than_their_header_for_another_reason_are_refused(tmp_path):
    assert "4 cells where 3" in refusal(
        tmp_path, table(["t", "C3", "C4"], ROWS, stamps(), *EEG.T[:2])
    )
