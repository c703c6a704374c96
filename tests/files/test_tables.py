"""Text tables as people save them: the clean file's result, or a message with the cause."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from coopbci import read
from tests.files.made_up import (
    MUSE,
    labelled,
    mind_monitor,
    muselsl,
    noise,
    osc_log,
    read_back,
    refusal,
    stamps,
    table,
)

SAMPLES = noise()
CLEAN = muselsl(SAMPLES, markers=(20, 500))


def with_line(text, number, change):
    lines = text.split("\n")
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


def each_row(change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in CLEAN.splitlines())


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "old code page": CLEAN.replace("TP9", "TP9 (µV)").encode("cp1252"),
    "title in GBK": ("脑电图\n" + CLEAN.replace("TP9", "TP9 [μV]")).encode("gbk"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "zeros after a power cut": CLEAN + "\0" * 3000,
    "decimal commas": european(CLEAN),
    "decimal commas in quotes": each_row(lambda row: [f'"{c.replace(".", ",")}"' for c in row]),
    "decimal commas but for the time": re.sub(r"(?m)^(\d+),", r"\1.", european(CLEAN)),
    "spaces for commas": CLEAN.replace("TP9", "TP9 (uV)").replace(",", "  "),
    "stray spaces": CLEAN.replace(",", " , "),
    "small letters": CLEAN.lower(),
    "typographic minus": CLEAN.replace("-", "−"),
    "title and details": "My study\n\nExported,2024-01-31\nSubject,7\n" + CLEAN,
    "separator line": "sep=,\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "row of groups": "clock,EEG,EEG,EEG,EEG,,\n" + CLEAN,
    "row of units": with_line(CLEAN, 1, lambda line: line + "\ns,uV,uV,uV,uV,uV,-"),
    "row of dashes": with_line(CLEAN, 1, lambda line: line + "\n,-,-,-,-,-,-"),
    "empty rows": with_line(CLEAN, 9, lambda line: line + "\n\n,,,,,,\n  ") + ",,,,,,\n",
    "short row": with_line(CLEAN, 9, lambda line: line.rsplit(",", 2)[0]),
    "remark after a row": with_line(CLEAN, 9, lambda line: line + ",sneezed"),
    "totals": CLEAN + "Total,1.5,2.5,3.5,4.5,0,4\n",
    "header again": with_line(CLEAN, 300, lambda line: f"{line}\n{CLEAN.splitlines()[0]}"),
    "columns reversed": each_row(lambda row: row[::-1]),
    "unnamed last column": each_row(lambda row: [*row, ""]),
    "pandas index": "".join(
        f"{i - 1 if i else ''},{x}\n" for i, x in enumerate(CLEAN.splitlines())
    ),
    "markers as floats": CLEAN.replace(",0\n", ",0.0\n").replace(",2\n", ",2.0\n"),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_saved_another_way_reads_the_same(tmp_path, way):
    recording = read_back(tmp_path, SAVED_AS[way])
    assert_array_equal(recording.samples, SAMPLES)
    assert (recording.channels, recording.rate, recording.gaps) == (MUSE, 256, ())
    assert labelled(recording) == [(20, "2"), (500, "2")]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S.%f+02:00",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d %b %Y %H:%M:%S.%f",
        "%H:%M:%S.%f",
        "%M:%S.%f",
        "%Y-%m-%d %H:%M:%S",
    ],
)
def test_times_in_any_spelling_run_on_past_midnight(tmp_path, spelling):
    start = datetime(2024, 2, 1, 23, 59, 57, tzinfo=UTC)
    times = [(start + timedelta(seconds=row / 220)).strftime(spelling) for row in range(1500)]
    recording = read_back(tmp_path, table(["Time", *MUSE], times, *noise(1500).T, separator=";"))
    assert (len(recording.samples), recording.rate, recording.gaps) == (1500, 220, ())
    assert recording.times[1320] - recording.times[0] == pytest.approx(6)


@pytest.mark.parametrize(
    ("name", "start", "per_second"),
    [
        ("timestamps", 71_359.9, 1),
        ("timestamps", 1_688_462_154.3, 1),
        ("timestamps", 1_688_462_154.3, 1e3),
        ("timestamps", 1_688_462_154.3, 1e6),
        ("timestamps", 1_688_462_154.3, 1e9),
        ("time", 0, 1e3),
        ("Time (ms)", 0, 1e3),
        ("t_us", 12, 1e6),
        ("time", 1700, 1e6),
        ("time", 45_322.5 * 86_400, 1 / 86_400),
    ],
)
def test_uptime_epoch_and_millisecond_stamps_give_the_same_result(
    tmp_path, name, start, per_second
):
    seconds = stamps(start=start) + 3 * (np.arange(600) >= 400)
    times = [repr(float(moment * per_second)) for moment in seconds]
    recording = read_back(tmp_path, table([name, "C3", "C4"], times, *SAMPLES.T[:2]))
    assert recording.rate == 256
    assert [(gap.sample, round(gap.seconds, 3)) for gap in recording.gaps] == [(400, 3.0)]


def test_mind_monitor_rows_one_field_short_with_text_dates_and_zero_bands(tmp_path):
    samples = noise(centre=830)
    events = {0: "/muse/event/connected Muse-1", 300: "/Marker/1"}
    recording = read_back(tmp_path, mind_monitor(samples, events=events))
    assert_array_equal(recording.samples, samples)
    assert (recording.channels, recording.rate, recording.notes) == (MUSE, 256, ())
    assert labelled(recording) == list(events.items())


def test_a_notice_in_a_numeric_column_is_a_marker(tmp_path):
    text = mind_monitor(noise(centre=830), events={9: "/muse/event/disconnected"})
    recording = read_back(tmp_path, text.replace("," * 38, "," * 22))
    assert (len(recording.samples), recording.notes) == (600, ())
    assert labelled(recording) == [(9, "/muse/event/disconnected")]


@pytest.mark.parametrize("aux", [float("nan"), 0.0, 1070.0])
def test_an_aux_input_that_is_missing_flat_or_floating_is_not_eeg(tmp_path, aux):
    header = ["timestamps", *MUSE, "Right AUX", "Left AUX", "Secondary Timestamp"]
    text = table(header, stamps(), *SAMPLES.T, [aux] * 600, [aux] * 600, stamps(start=5.0))
    assert_array_equal(read_back(tmp_path, text).samples, SAMPLES)


def test_a_burst_of_lost_values_keeps_its_rows(tmp_path):
    samples = SAMPLES.copy()
    samples[100:112, [0, 2, 3]] = samples[200:212] = np.nan
    assert_array_equal(read_back(tmp_path, muselsl(samples)).samples, samples)


@pytest.mark.parametrize("make", [muselsl, mind_monitor, osc_log, None])
def test_a_last_line_cut_anywhere_never_gives_a_wrong_value(tmp_path, make):
    samples = noise(60, centre=830)
    text = make(samples) if make else table(["time", *MUSE], stamps(60), *samples.T)
    last = len(text.splitlines()[-1])
    for cut in range(2, last + 1, 1 + last // 50):
        found = read_back(tmp_path, text[:-cut]).samples
        assert len(found) >= 59
        assert_allclose(found, samples[: len(found)], atol=0.01)


def test_an_empty_channel_and_a_row_with_no_time_are_noted(tmp_path):
    text = table(["time", "C3", "C4"], ["", *stamps(599)], SAMPLES[:, 0], [""] * 600)
    assert read_back(tmp_path, text).notes == (
        "Rows with no time were kept as samples: 1.",
        "There are no values at all for C4.",
    )


def test_one_bad_cell_is_lost_and_named(tmp_path):
    recording = read_back(tmp_path, with_line(CLEAN, 12, lambda x: x.replace(",", ",about ", 1)))
    assert np.argwhere(np.isnan(recording.samples)).tolist() == [[10, 0]]
    assert recording.notes[0].startswith("Line 12 has 'about ")


def test_a_row_shifted_by_a_thousands_comma_is_lost_and_named(tmp_path):
    recording = read_back(tmp_path, with_line(CLEAN, 12, lambda x: x.replace(",", ",1,", 1)))
    assert np.isnan(recording.samples[10]).all()
    assert "Line 12 has 8 cells" in recording.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (CLEAN.splitlines()[0], "no EEG samples"),
        ("Dear diary,\ntoday I recorded nothing.\n", "no table of EEG"),
        (CLEAN.replace(".", ","), "line 2 has 13 cells where 7 are expected"),
        (
            table(["time", "C3"], stamps(), ["78.893.774"] * 599 + ["1.5"]),
            "line 2 has '78.893.774'|no column",
        ),
        (table(["timestamps", "X", "Y", "Z"], stamps(), *SAMPLES.T[:3]), "no column of raw EEG"),
        (table(["time", "Alpha_TP9"], stamps(), SAMPLES[:, 0]), "band powers but no"),
        (table(MUSE, *SAMPLES.T), "no times.*--rate"),
        (table(["time", *MUSE], range(600), *SAMPLES.T), "--rate"),
        (table(["time", *MUSE], ["1.7E+09"] * 600, *SAMPLES.T), "too coarse.*--rate"),
        ("12,5\n13,1\n11,7\n", "could be one number or two"),
        (table(["t", "my C3", "C4"], stamps(), *SAMPLES.T[:2], separator=" "), "4 words for 3"),
        (muselsl(SAMPLES, stamps()[::-1]), "not in order of time"),
        (mind_monitor(SAMPLES[:30], rate=1), "every 1 s"),
        (table(None, *noise(600, 3)), "a column for each channel"),
        (osc_log(SAMPLES, "/muse/elements/alpha_absolute"), "no raw EEG"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_cannot_be_read_for_certain_names_its_cause(tmp_path, text, cause):
    assert re.search(cause, refusal(tmp_path, text))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["FP1", "fp2", "EEG Fpz-Cz", "EEG.O1"], ("Fp1", "Fp2", "Fpz-Cz", "O1")),
        (["RAW_TP9", "RAW_FP1", "RAW_FP2", "RAW_TP10"], MUSE),
        (["left", "right", "left", "back"], ("left", "right", "left (2)", "back")),
        (["0", "1", "2", "3"], ("0", "1", "2", "3")),
        (None, ("ch1", "ch2", "ch3", "ch4")),
    ],
)
def test_a_plain_table_takes_its_rate_from_the_user(tmp_path, header, names):
    recording = read_back(tmp_path, table(header, *SAMPLES.T), rate=128)
    assert (recording.channels, recording.rate, recording.times) == (names, 128, None)
    assert_array_equal(recording.samples, SAMPLES)


@pytest.mark.parametrize("header", [None, ["Fp1"], ["signal"]])
@pytest.mark.parametrize("point", ".,")
def test_one_column_is_one_channel(tmp_path, header, point):
    text = table(header, SAMPLES[:, 0]).replace(".", point)
    assert_array_equal(read_back(tmp_path, text, rate=512).samples, SAMPLES[:, :1])


def test_a_full_cap_is_not_cut_down_to_a_muse(tmp_path):
    names = (*MUSE, "Cz", "Fp1")
    assert read_back(tmp_path, table(names, *noise(600, 6).T), rate=256).channels == names


def test_numbered_channels_are_a_muse_only_with_its_values_and_rate(tmp_path):
    header = ["time", "ch1", "ch2", "ch3", "ch4"]
    for centre, rate, first in ((830, 256, "TP9"), (0, 256, "ch1"), (830, 200, "ch1")):
        text = table(header, stamps(rate=rate), *noise(centre=centre).T)
        assert read_back(tmp_path, text).channels[0] == first


@pytest.mark.parametrize(("label", "scale"), [("C3 (mV)", 1e-3), ("C3_V", 1e-6), ("C3", 1e-6)])
def test_other_units_become_microvolts(tmp_path, label, scale):
    values = [f"{value * scale:.9e}" for value in SAMPLES[:, 0]]
    recording = read_back(tmp_path, table(["time", label], stamps(), values))
    assert_allclose(recording.samples, SAMPLES[:, :1])
    assert (recording.channels, bool(recording.notes)) == (("C3",), label == "C3")


def test_a_label_held_over_rows_is_one_marker_with_a_length(tmp_path):
    states = ["relax"] * 512 + ["focus"] * 88
    recording = read_back(tmp_path, table(["Cz", "label"], SAMPLES[:, 0], states), rate=256)
    assert [(m.sample, m.label, m.seconds) for m in recording.markers] == [
        (0, "relax", 2.0),
        (512, "focus", 88 / 256),
    ]


def test_a_rate_that_the_file_contradicts_is_taken_with_a_note(tmp_path):
    stated = "# Sampling rate: 250 Hz\n" + table(["C3", "C4"], *SAMPLES.T[:2])
    assert read_back(tmp_path, stated).rate == 250
    overruled = read_back(tmp_path, stated, rate=256)
    assert (overruled.rate, "states 250 Hz" in overruled.notes[0]) == (256, True)
    assert "its times show 256 rows a second" in read_back(tmp_path, CLEAN, rate=220).notes[0]


def test_openbci_with_a_header_and_with_commas_for_everything(tmp_path):
    samples, above = noise(600, 8), "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n"
    columns = [[row % 256 for row in range(600)], *samples.T, *[[0.5] * 600] * 3]
    header = ["Sample Index", *(f"EXG Channel {n}" for n in range(8))]
    header += [*(f"Accel Channel {n}" for n in range(3)), "Timestamp"]
    new = table(header, *columns, stamps(rate=250), separator=", ")
    old = table(None, *columns, separator=", ").replace(".", ",")
    for text in (new, old):
        recording = read_back(tmp_path, above + text)
        assert_array_equal(recording.samples, samples)
        assert recording.rate == 250


@pytest.mark.parametrize(
    "board", ["MUSE_2", "MUSE_2016", "MUSE_S_ATHENA", "CYTON", "GANGLION", "BRAINBIT", "CROWN"]
)
def test_files_that_brainflow_itself_writes(tmp_path, board):
    shim = pytest.importorskip("brainflow.board_shim")
    from brainflow.data_filter import DataFilter

    rows = shim.BoardShim.get_board_descr(shim.BoardIds[f"{board}_BOARD"].value)
    samples = noise(600, len(rows["eeg_channels"]))
    everything = np.zeros((rows["num_rows"], 600))
    everything[0] = np.arange(600) // 12
    everything[rows["eeg_channels"]] = samples.T
    everything[rows["timestamp_channel"]] = stamps(rate=rows["sampling_rate"])
    everything[rows["marker_channel"], 77] = 3
    DataFilter.write_file(everything, str(tmp_path / "board.csv"), "w")
    recording = read(tmp_path / "board.csv")
    assert_array_equal(recording.samples, samples)
    assert (recording.rate, labelled(recording)) == (rows["sampling_rate"], [(77, "3")])
    assert (recording.channels == MUSE) == board.startswith("MUSE")


@pytest.mark.parametrize("address", ["/muse/eeg", "Person0/eeg", "/eeg", "/p1/muse/eeg"])
def test_an_osc_log_under_any_prefix_keeps_markers_and_dropped_samples(tmp_path, address):
    extra = {
        0: "/Marker/1",
        50: "/muse/annotation, 'eyes closed', 'Plain String', 'instance', '', ''",
        60: "/muse/notch_filtered_eeg, 1.0, 2.0, 3.0, 4.0",
        300: f"{address}/dropped_samples, 11",
    }
    recording = read_back(tmp_path, osc_log(SAMPLES, address, extra).split("\n", 1)[1])
    assert_array_equal(recording.samples, SAMPLES)
    assert (recording.channels, recording.rate) == (MUSE, 220)
    assert labelled(recording) == [(0, "/Marker/1"), (50, "eyes closed")]
    assert [(gap.sample, gap.seconds) for gap in recording.gaps] == [(300, 0.05)]


@given(
    st.integers(2, 60),
    st.integers(0, 6),
    st.sampled_from(["", " 7 ", "nan", "inf", "1_0", "1e3", "−2", "0x10", '"3"', "4,5", "Sum"]),
)
def test_lines_that_are_all_alike_are_read_as_any_others_are(tmp_path_factory, line, column, cell):
    def changed(text):
        cells = text.split(",")
        return ",".join([*cells[:column], cell, *cells[column + 1 :]])

    alike, folder = (
        with_line(muselsl(SAMPLES[:60]), line, changed),
        tmp_path_factory.mktemp("alike"),
    )
    quick, careful = read_back(folder, alike), read_back(folder, alike + "\n\n")
    assert_array_equal(quick.samples, careful.samples)
    assert_array_equal(quick.times, careful.times)
    assert (quick.markers, quick.notes) == (careful.markers, careful.notes)
