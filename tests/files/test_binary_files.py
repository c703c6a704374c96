"""EDF, BDF, XDF and WAV, packed files, and the limits on size."""

import gzip

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from coopbci import InputError, read
from coopbci.eeg import Gap, Marker
from coopbci.files.formats import limits
from tests.files.made_up import (
    MUSE,
    START,
    edf,
    labelled,
    muselsl,
    noise,
    read_back,
    refusal,
    stamps,
    wav,
    xdf,
    xdf_stream,
    zipped,
)

SAMPLES = noise(768)


def test_edf_gives_eeg_in_microvolts_and_annotations_with_their_length(tmp_path):
    signals = [
        edfio.EdfSignal(SAMPLES[:, 0], 256, label="EEG FP1-REF", physical_dimension="uV"),
        edfio.EdfSignal(SAMPLES[:, 1] / 1e3, 256, label="Fc5.", physical_dimension="mV"),
        edfio.EdfSignal(SAMPLES[:, 2], 256, label="ECG", physical_dimension="uV"),
        edfio.EdfSignal(SAMPLES[::2, 3], 128, label="Oz", physical_dimension="uV"),
    ]
    notes = [edfio.EdfAnnotation(0.5, 1.25, "Ruhe é"), edfio.EdfAnnotation(9, None, "late")]
    recording = read_back(tmp_path, edfio.Edf(signals, annotations=notes).to_bytes())
    assert (recording.channels, recording.rate) == (("Fp1", "FC5"), 256)
    assert_allclose(recording.samples, SAMPLES[:, :2], atol=0.01)
    assert recording.markers == (Marker(128, "Ruhe é", 1.25),)
    assert "not sampled at 256 Hz: Oz" in recording.notes[0]
    assert "outside the recording" in recording.notes[1]


def test_a_pause_in_edf_is_a_gap_and_moves_no_annotation(tmp_path):
    content = edf(SAMPLES).replace(b"EDF+C", b"EDF+D")
    content = content.replace(b"+2\x14\x14", b"+7\x14\x14").replace(b"+2.5\x14", b"+7.5\x14")
    recording = read_back(tmp_path, content)
    assert (recording.gaps, labelled(recording)) == ((Gap(512, 5.0),), [(640, "go")])


SIGNALS = 5  # with the annotations
ODD_FIELDS = {
    "no date": (168, b" " * 16),
    "short date": (168, b"1.2.24  9:05:00 "),
    "version in zeros": (0, b"0" + bytes(7)),
    "no version": (0, b" " * 8),
    "wrong size of header": (184, b"256     "),
    "no count of records": (236, b" " * 8),
    "unknown count of records": (236, b"-1      "),
    "decimal comma": (244, b"1,0     "),
    "no length of record": (244, b"0       "),
    "zeros for spaces": (252, b"5\0\0\0"),
    "fraction for a limit": (256 + 120 * SIGNALS, b"-32768.0"),
    "fraction for a count": (256 + 216 * SIGNALS, b"256.0\0\0\0"),
}


def with_field(content, place, text):
    return content[:place] + text + content[place + len(text) :]


@pytest.mark.parametrize("odd", ODD_FIELDS)
def test_edf_with_an_odd_header_field_reads_the_same(tmp_path, odd):
    recording = read_back(tmp_path, with_field(edf(SAMPLES), *ODD_FIELDS[odd]))
    assert_allclose(recording.samples, SAMPLES, atol=0.01)
    assert (recording.rate, labelled(recording)) == (256, [(640, "go")])
    assert bool(recording.notes) == (odd == "no length of record")


def test_an_edf_signal_with_no_scale_is_left_out_and_one_with_no_size_is_named(tmp_path):
    recording = read_back(tmp_path, with_field(edf(SAMPLES), 256 + 104 * SIGNALS, b"n/a     "))
    assert recording.channels == MUSE[1:]
    assert "no scale: TP9" in recording.notes[0]
    content = with_field(edf(SAMPLES), 256 + 216 * SIGNALS, b"many    ")
    assert "an EDF file whose header does not say" in refusal(tmp_path, content)


def test_bdf_triggers_are_markers(tmp_path):
    status = np.full(768, 0x1D0000, dtype=np.int32)
    status[100:164] += 7
    signals = [
        edfio.BdfSignal(SAMPLES[:, 0], 256, label="A17", physical_dimension="uV"),
        edfio.BdfSignal.from_digital(status, 256, label="Status"),
    ]
    recording = read_back(tmp_path, edfio.Bdf(signals).to_bytes())
    assert_allclose(recording.samples, SAMPLES[:, :1], atol=1e-3)
    assert (recording.channels, recording.markers) == (("A17",), (Marker(100, "7", 0.25),))


def muse_stream(start=START, **options):
    return xdf_stream("Muse", "EEG", stamps(768, start=start), SAMPLES, MUSE, **options)


def marker_stream(moment, **options):
    return xdf_stream("Cues", "Markers", [moment], ["go"], **options)


@pytest.mark.parametrize(
    ("content", "rows"), [(edf(SAMPLES), 512), (xdf(muse_stream()), 700)], ids=["EDF", "XDF"]
)
def test_a_file_that_is_cut_off_is_read_as_far_as_it_goes(tmp_path, content, rows):
    recording = read_back(tmp_path, content[:-100])
    assert_allclose(recording.samples, SAMPLES[:rows], atol=0.01)
    assert "cut off" in recording.notes[0]


@pytest.mark.parametrize(
    "streams",
    [
        (marker_stream(71_001.0), muse_stream(70_000.0, offset=1000.0)),
        (marker_stream(START + 1), muse_stream(offset=4010.3)),
        (marker_stream(START + 1), muse_stream(START + 7200)),
    ],
    ids=["uptimes of two computers", "Unix time needs no offset", "local time"],
)
def test_xdf_markers_land_on_their_sample(tmp_path, streams):
    motion = xdf_stream("Motion", "ACC", stamps(900), noise(900, 3))
    recording = read_back(tmp_path, xdf(motion, *streams))
    assert_array_equal(recording.samples, SAMPLES)
    assert (recording.channels, labelled(recording)) == (MUSE, [(256, "go")])


@pytest.mark.parametrize("moment", [71_359.9, START + 172_000], ids=["uptime", "two days off"])
def test_markers_on_another_clock_than_the_eeg_are_reported_and_not_misplaced(tmp_path, moment):
    recording = read_back(tmp_path, xdf(muse_stream(), marker_stream(moment)))
    assert (len(recording.samples), recording.markers) == (768, ())
    assert "on another clock" in recording.notes[0]


def test_of_two_headsets_one_is_read_and_the_other_named(tmp_path):
    other = xdf_stream("Muse-B", "EEG", stamps(100), noise(100), MUSE)
    recording = read_back(tmp_path, xdf(other, muse_stream()))
    assert_array_equal(recording.samples, SAMPLES)
    assert "left out Muse-B" in recording.notes[0]


def test_xdf_without_eeg_lists_its_streams(tmp_path):
    assert "its streams: Cues" in refusal(tmp_path, xdf(marker_stream(1.0)))


def test_one_wav_for_each_channel_opens_as_a_folder_a_zip_or_singly(tmp_path):
    counts = SAMPLES.round()
    files = {f"s1_rest_{name}.WAV": wav(counts[:, i]) for i, name in enumerate(["C3", "c4", "CZ"])}
    (folder := tmp_path / "rest").mkdir()
    for name, content in {**files, "._s1_rest_C3.WAV": b"junk", "notes.txt": b"hi"}.items():
        (folder / name).write_bytes(content)
    for recording in (read(folder), read_back(tmp_path, zipped(files))):
        assert (recording.channels, recording.rate) == (("C3", "C4", "Cz"), 2000)
        assert_array_equal(recording.samples, counts[:, :3])
        assert "no unit" in recording.notes[0]
    assert read(folder / "s1_rest_c4.WAV").channels == ("C4",)

    (folder / "s1_move_C3.wav").write_bytes(wav(counts[:, 0]))
    with pytest.raises(InputError, match="repeat a channel"):
        read(folder)
    (folder / "s1_move_C3.wav").write_bytes(wav(counts[:9, 0]))
    with pytest.raises(InputError, match="9 at 2000 Hz"):
        read(folder)


@pytest.mark.parametrize("content", [muselsl(SAMPLES).encode(), edf(SAMPLES)], ids=["CSV", "EDF"])
def test_packed_files_open(tmp_path, content):
    extras = {"__MACOSX/._a.csv": b"\0\5", "readme.txt": b"hello"}
    for packed in (gzip.compress(content), zipped({"day/a.csv": content, **extras})):
        assert_allclose(read_back(tmp_path, packed).samples, SAMPLES, atol=0.01)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.csv": b"1", "b.csv": b"2"}), "it holds a.csv, b.csv"),
        (zipped({"[Content_Types].xml": b"<a/>"}), "spreadsheet"),
        (zipped({"a.zip": zipped({})}), "packed twice"),
        (zipped({"a.csv": muselsl(SAMPLES)})[:-40], "damaged"),
        (gzip.compress(muselsl(SAMPLES).encode())[:-40], "damaged"),
        (edf(SAMPLES)[:300], "damaged EDF"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"\0\0\0d\0\0\0\x1f" + bytes(range(99)), "a FIF file of MNE"),
        (b"GDF 2.20" + bytes(300), "a GDF file"),
        (zipped({"eeg.npy": b"\x93NUMPY"}), "archive of NumPy arrays"),
        (b'{"eeg": [1, 2]}', "it is JSON"),
        (b"<!DOCTYPE html>\n<html></html>\n", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (wav(SAMPLES[:, 0]).replace(b"\0\0\1\0\1\0", b"\0\0\2\0\1\0", 1), "compressed WAV"),
        (bytes(range(256)) * 9, "not text, nor a kind that is known"),
        (b"1," * 2**20, "line of over"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


def test_a_missing_file_a_folder_and_a_bad_rate(tmp_path):
    with pytest.raises(InputError, match=r"Cannot open .*nothing"):
        read(tmp_path / "nothing")
    (tmp_path / "eeg.csv").touch()
    with pytest.raises(InputError, match=r"folder.*such as eeg\.csv"):
        read(tmp_path)
    with pytest.raises(InputError, match="not nan"):
        read(tmp_path, rate=float("nan"))


def test_a_file_that_packs_too_well_is_refused(tmp_path):
    content = b"1,2\n" * (limits.FREE_PACKING_BYTES // 4 + 1)
    for packed in (zipped({"a.csv": content}), gzip.compress(content)):
        assert "200 times its size" in refusal(tmp_path, packed)


def test_the_limit_on_size_holds_for_packed_files_too(tmp_path, monkeypatch):
    content = muselsl(SAMPLES).encode()
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", len(content) - 1)
    for packed in (content, zipped({"a.csv": content}), gzip.compress(content)):
        assert "more than the limit" in refusal(tmp_path, packed)


def test_the_limit_on_values_holds_for_every_kind(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 700)
    for content in (muselsl(SAMPLES), edf(SAMPLES), xdf(muse_stream()), wav(SAMPLES[:, 0])):
        assert "limit of 700 values" in refusal(tmp_path, content)


@pytest.mark.parametrize(
    ("header", "lines", "cause"),
    [
        (",".join(f"ch{n}" for n in range(500)), "1,2\n", "far shorter"),
        ("TP9,AF7,AF8,TP10", "x\n", "over 100,000 are like it"),
        ("C3,marker", "1,a\n7,b\n", "limit of 1,000 markers"),
    ],
    ids=["short lines", "stray lines", "markers"],
)
def test_a_small_file_cannot_fill_the_memory(tmp_path, monkeypatch, header, lines, cause):
    monkeypatch.setattr(limits, "MAX_MARKERS", 1000)
    whole = "".join(",".join([f"{n % 9}.5"] * (header.count(",") + 1)) + "\n" for n in range(400))
    (path := tmp_path / "a.gz").write_bytes(
        gzip.compress(f"{header}\n{whole}{lines * 120_000}".encode())
    )
    with pytest.raises(InputError, match=cause):
        read(path, rate=256)


def test_running_out_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    monkeypatch.setattr("edfio.read_edf", lambda *_, **__: bytearray(2**60))
    assert "not enough memory" in refusal(tmp_path, edf(SAMPLES))
