"""XDF files with several streams, and with clocks that jump."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.files.made_up import MUSE, muselsl, noise, read_back, refusal, stamps, xdf, xdf_stream

RATE, SECONDS = 100, 60
EEG = noise(RATE * SECONDS, 2)
TIMES = stamps(len(EEG), RATE, start=5000.0)
MARKED = np.arange(50, len(EEG), 2 * RATE)


def jumped(times, seconds, at=5030.0):
    return times + seconds * (times >= at)


def recorded(tmp_path, times, moments, **clock):
    eeg = xdf_stream("Amp", "EEG", times, EEG, ["C3", "C4"], rate=RATE, **clock)
    cues = xdf_stream("Cues", "Markers", moments, ["go"] * len(moments), **clock)
    return read_back(tmp_path, xdf(eeg, cues))


def rows(recording):
    return [marker.sample for marker in recording.markers]


@pytest.mark.parametrize("jump", [3600, -3600, 47.3, -47.3])
@pytest.mark.parametrize("which", ["EEG", "markers", "both"])
def test_markers_keep_their_rows_whichever_clock_jumps(tmp_path, which, jump):
    times = TIMES if which == "markers" else jumped(TIMES, jump)
    moments = TIMES[MARKED] if which == "EEG" else jumped(TIMES[MARKED], jump)
    if (which, jump) == ("markers", -47.3):
        moments = jumped(TIMES[MARKED], -147.3)  # stamps inside the EEG are believed
    assert rows(recorded(tmp_path, times, moments)) == MARKED.tolist()


@pytest.mark.parametrize("jump", [-4990, -20, 7200])
def test_the_recorders_offsets_bridge_a_reset_and_show_the_real_pause(tmp_path, jump):
    moments = np.arange(5001.0, 5060, 5)
    offsets = list(zip(jumped(moments, jump), (moments >= 5030) * (90 - jump), strict=True))
    recording = recorded(
        tmp_path, jumped(TIMES, jump), jumped(TIMES[MARKED], jump), offsets=offsets
    )
    assert rows(recording) == MARKED.tolist()
    assert [(gap.sample, round(gap.seconds)) for gap in recording.gaps] == [(3000, 90)]


def test_markers_in_a_real_pause_are_counted_and_not_piled_on_its_edge(tmp_path):
    recording = recorded(tmp_path, jumped(TIMES, 20), np.delete(np.arange(5001.5, 5070, 4), 12))
    assert rows(recording) == [*range(150, 3000, 400), *range(3350, 5000, 400)]
    assert "left out: 4" in recording.notes[0]


def headset(name, count, **options):
    return xdf_stream(
        name, options.pop("kind", "EEG"), stamps(count), noise(count), MUSE, **options
    )


@pytest.mark.parametrize(
    ("names", "ids", "asked"),
    [("AB", "12", "b"), ("AB", "xy", "y"), ("AA", "xy", "y"), ("AA", "xx", "2")],
)
def test_a_headset_is_chosen_by_name_source_id_or_number(tmp_path, names, ids, asked):
    content = xdf(
        headset(names[0], 300, source_id=ids[0]), headset(names[1], 200, source_id=ids[1])
    )
    assert_array_equal(read_back(tmp_path, content, stream=asked).samples, noise(200))
    (note,) = read_back(tmp_path, content).notes
    assert "--stream" in note


def test_a_name_that_fits_no_stream_or_several_gets_the_list(tmp_path):
    pair = [headset("Muse", 300, source_id=name) for name in ("left", "right")]
    for asked in ("Mouse", "Muse"):
        message = refusal(tmp_path, xdf(*pair), stream=asked)
        assert "left, named Muse (type EEG, 4 channels at 256 Hz); right, named Muse" in message
    sensors = xdf(headset("Muse", 400, kind="ACC"), pair[0])
    assert len(read_back(tmp_path, sensors, stream="Muse").samples) == 300
    assert "not an XDF file" in refusal(tmp_path, muselsl(noise()), stream="Muse")


@pytest.mark.parametrize("kind", ["Data", "signal", ""])
def test_eeg_under_another_type_is_read_without_its_counter(tmp_path, kind):
    values = np.column_stack([EEG * 1e-6, np.arange(len(EEG))])
    amp, other = (xdf_stream(name, kind, TIMES, values, rate=RATE) for name in ("Amp", "Cap"))
    recording = read_back(tmp_path, xdf(amp, headset("Motion", 300, kind="ACC")))
    assert_allclose(recording.samples, EEG)
    assert "No stream has the type EEG" in recording.notes[0]
    assert "name it with --stream" in refusal(tmp_path, xdf(amp, other))
    assert_allclose(read_back(tmp_path, xdf(amp, other), stream="Cap").samples, EEG)


def test_a_stream_that_delivered_another_rate_than_it_declares(tmp_path):
    content = xdf(xdf_stream("Amp", "EEG", TIMES, EEG, ["C3", "C4"], rate=200))
    recording = read_back(tmp_path, content)
    assert recording.rate == RATE
    assert "declares 200 Hz but steadily delivered 100" in recording.notes[0]
    assert [read_back(tmp_path, content, rate=rate).rate for rate in (100, 200)] == [100, 200]
