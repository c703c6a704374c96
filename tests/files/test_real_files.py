"""Files as users have them, against the counts that their sources give."""

from collections import Counter

import numpy as np
import pytest

from coopbci import InputError, read
from tests.files.made_up import MUSE

MUSE_FILES = [
    # name, samples, rate, markers, the first sample's TP9
    ("mind-monitor-markers.csv", 6396, 256, 20, 788.93774),
    ("muselsl-p300-markers.csv", 30732, 256, 197, -44.922),
    ("muselsl-backward-times.csv", 30564, 256, 192, -0.977),
    ("bluemuse-nan-rows.csv", 5401, 256, 0, 25.390625),
    ("bluemuse-short.csv", 1296, 256, 0, -20.02),
    ("muse-direct.csv", 5232, 256, 0, 785.7143),
    ("muse-player.csv", 6789, 220, 7, 52.63937),
    ("muse-2014-whole-seconds.csv", 30944, 220, 0, 832.36005),
    ("labrecorder.xdf", 40716, 256, 240, -39.55078),
    ("athena-8-channels.xdf", 9102, 256, 0, 61.0694),
]


@pytest.mark.parametrize(("name", "samples", "rate", "markers", "first"), MUSE_FILES)
def test_a_muse_file_has_its_four_channels_and_no_gap(data, name, samples, rate, markers, first):
    recording = read(data / "formats" / name)
    assert (recording.channels, len(recording.samples), recording.rate) == (MUSE, samples, rate)
    assert (len(recording.markers), recording.gaps) == (markers, ())
    assert recording.samples[0, 0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("name", "shape", "rate", "names"),
    [
        ("athena.edf", (43433, 4), 257, MUSE),
        ("physionet-64-channels.edf", (9760, 64), 160, ("FC5", "FCz", "Fp1", "Fp2", "AF7")),
        ("openbci-gui.txt", (3073, 8), 250, ("ch1", "ch8")),
        ("openbci-gui-v5.txt", (5001, 8), 250, ("ch1", "ch8")),
        ("dsi-streamer.csv", (6000, 20), 300, ("P3", "C3", "A2", "T4")),
    ],
)
def test_other_labels_are_tidied(data, name, shape, rate, names):
    recording = read(data / "formats" / name)
    assert (recording.samples.shape, recording.rate, recording.gaps) == (shape, rate, ())
    assert set(names) <= set(recording.channels)


def test_a_disconnection_is_a_gap(data):
    recording = read(data / "formats" / "mind-monitor-disconnect.zip")
    (gap,) = recording.gaps
    assert (len(recording.samples), recording.rate, round(gap.seconds, 1)) == (15588, 256, 10.8)
    assert any("disconnected" in m.label and m.sample == gap.sample for m in recording.markers)


def test_no_marker_is_lost_to_a_reset_of_the_clock(data):
    recording = read(data / "formats" / "clock-reset.xdf")
    (gap,) = recording.gaps
    rows = {marker.sample for marker in recording.markers}
    assert (len(rows), sum(row >= gap.sample for row in rows)) == (175, 84)
    assert gap.seconds == pytest.approx(274, abs=1)


def test_a_file_that_lost_nothing_has_no_note(data):
    assert read(data / "formats" / "bluemuse-short.csv").notes == ()


def test_lost_values_stay_in_their_rows(data):
    samples = read(data / "formats" / "bluemuse-nan-rows.csv").samples
    assert np.isnan(samples).any(axis=1).sum() == 528


def test_numeric_markers_keep_their_codes(data):
    markers = read(data / "formats" / "muselsl-p300-markers.csv").markers
    assert Counter(marker.label for marker in markers) == {"1": 165, "2": 32}


@pytest.mark.parametrize("name", ["one-per-second", "saved-by-excel"])
@pytest.mark.parametrize("rate", [None, 256])
def test_a_thinned_recording_says_which_setting_to_change(data, name, rate):
    with pytest.raises(InputError, match="Recording Interval to Constant"):
        read(data / "formats" / f"mind-monitor-{name}.csv", rate=rate)


def test_focus_and_relax_files_are_256_hz_with_only_their_real_gaps(data):
    gaps = {}
    for path in sorted((data / "focus-relax").glob("*/*.csv")):
        recording = read(path)
        assert (recording.rate, recording.channels) == (256, MUSE)
        lost_packets = path.parent.name >= "p06"
        assert np.isnan(recording.samples).any() == lost_packets
        assert ["as zeros" in note for note in recording.notes] == [True] * lost_packets
        if recording.gaps:
            gaps[f"{path.parent.name}/{path.stem}"] = [round(g.seconds) for g in recording.gaps]
    assert gaps == {"p03/relax-2": [9, 700, 53, 52, 20, 30, 33, 9, 10], "p08/focus-1": [69]}


def test_annotations_keep_their_place_and_length(data):
    markers = read(data / "imagery" / "s01-1.edf").markers
    assert [(m.sample, m.label, m.seconds) for m in markers[:2]] == [
        (0, "rest", 4.2),
        (672, "right", 4.1),
    ]
