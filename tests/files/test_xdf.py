"""XDF files with several streams, and with clocks that jump."""

import contextlib
import io

import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_allclose, assert_array_equal

from tests.files.made_up import (
    MUSE,
    labelled,
    muselsl,
    noise,
    read_back,
    refusal,
    stamps,
    xdf,
    xdf_in_order,
    xdf_stream,
)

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


@pytest.mark.parametrize("start", [1.7e9, 5000.0])
def test_stamps_in_milliseconds_lose_nothing(tmp_path, start):
    times = stamps(len(EEG), RATE, start) * 1000
    recording = recorded(tmp_path, times, times[MARKED])
    assert (recording.rate, recording.gaps, recording.notes) == (RATE, (), ())
    assert rows(recording) == MARKED.tolist()


@pytest.mark.parametrize("declared", [10, 0])
def test_a_flag_that_is_sent_all_the_time_is_one_marker_under_its_streams_name(tmp_path, declared):
    blinks = xdf_stream("Blink", "Markers", TIMES[MARKED[:5]], np.ones((5, 1)), rate=0)
    worn = xdf_stream("Worn", "Markers", TIMES[::10], np.ones((600, 1)), rate=declared)
    eeg = xdf_stream("Amp", "EEG", TIMES, EEG, ["C3", "C4"], rate=RATE)
    found = labelled(read_back(tmp_path, xdf(eeg, blinks, worn)))
    assert found == [(0, "Worn/1"), *((row, "Blink/1") for row in MARKED[:5])]
    assert labelled(read_back(tmp_path, xdf(eeg, blinks))) == [(row, "1") for row in MARKED[:5]]


def test_markers_on_another_clock_are_placed_by_the_order_of_the_chunks(tmp_path):
    header, _, *chunks = xdf_stream("Amp", "EEG", TIMES + 1.7e9, EEG, ["C3", "C4"], rate=RATE)
    cues = [xdf_stream("Cues", "Markers", [moment], ["go"]) for moment in TIMES[MARKED]]
    written = [(0, header), (1, cues[0][0])]
    for second, chunk in enumerate(chunks):
        written += [(0, chunk)] if second % 2 else [(0, chunk), (1, cues[second // 2][-1])]
    recording = read_back(tmp_path, xdf_in_order(written))
    assert_allclose(rows(recording), MARKED, atol=RATE / 2)
    assert "order in which they were written" in recording.notes[0]


BOUNDARY = (5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))


@pytest.mark.parametrize("seed", range(24))
def test_a_damaged_stretch_costs_no_more_than_it_costs_pyxdf(tmp_path, seed):
    chunks = xdf_stream("Amp", "EEG", TIMES, EEG, ["C3", "C4"], rate=RATE)
    cues = xdf_stream("Cues", "Markers", TIMES[MARKED], ["go"] * len(MARKED))
    written = [(1, chunk) for chunk in cues]
    written += [pair for chunk in chunks for pair in ((0, chunk), (None, BOUNDARY))]
    whole, random = xdf_in_order(written), np.random.default_rng(seed)
    start, size = int(random.integers(9000, 90_000)), int(random.integers(2600, 9000))
    content = (
        whole[:start] + [bytes(size), random.bytes(size), b""][seed % 3] + whole[start + size :]
    )
    recording = read_back(tmp_path, content)
    recovered = 5000
    with contextlib.suppress(OverflowError):  # at some damage, pyxdf gives up
        (_, stream), _ = pyxdf.load_xdf(io.BytesIO(content), synchronize_clocks=False)
        recovered = max(recovered, len(stream["time_stamps"]))
    assert len(recording.samples) >= recovered
    assert_array_equal(recording.samples[-2000:], EEG[-2000:])
    assert_array_equal(recording.samples[rows(recording)[-9:]], EEG[MARKED[-9:]])
    assert "damaged" in recording.notes[0]


@pytest.mark.parametrize("damage", [(4, bytes(16)), (3, b"\4\xff\xff\xff\x7f\0\1\1a")])
def test_damage_that_pyxdf_cannot_bear_is_left_out(tmp_path, damage):
    *chunks, last = xdf_stream("Amp", "EEG", TIMES, EEG, ["C3", "C4"], rate=RATE)
    cues = xdf_stream("Cues", "Markers", TIMES[:1], ["go"])
    written = [*((1, chunk) for chunk in cues), *((0, chunk) for chunk in chunks)]
    written += [(9 if damage[0] == 4 else 1, damage), (None, BOUNDARY), (0, last)]
    recording = read_back(tmp_path, xdf_in_order(written))
    assert_array_equal(recording.samples, EEG)
    assert "damaged" in recording.notes[0]


def test_chunks_of_a_stream_whose_header_is_lost_cost_no_eeg(tmp_path):
    chunks = xdf_stream("Amp", "EEG", TIMES, EEG, ["C3", "C4"], rate=RATE)
    orphan = xdf_stream("Cues", "Markers", TIMES[:1], ["go"])[-1]
    written = [pair for chunk in chunks for pair in ((0, chunk), (1, orphan))]
    assert_array_equal(read_back(tmp_path, xdf_in_order(written)).samples, EEG)


def test_eeg_under_another_sensors_type_can_be_named(tmp_path):
    content = xdf(xdf_stream("Mindwave", "Gaze", TIMES, EEG, ["Fp1", "attention"], rate=0))
    assert "--stream" in refusal(tmp_path, content)
    assert read_back(tmp_path, content, stream="Mindwave").channels == ("Fp1",)
