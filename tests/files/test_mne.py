import gzip
import json
import subprocess
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci import InputError, Recording, read
from coopbci.eeg import MUSE_CHANNELS, Gap, Marker
from coopbci.files.formats import limits
from tests.files.made_up import zipped
from tests.support import run_cli

SAMPLES = np.random.default_rng(0).normal(0, 20, (2560, 4))
MARKERS = (Marker(0, "relax", 2.0), Marker(777, "Zoë"), Marker(1500, "focus", 0.5))
EEG = Recording(SAMPLES, 256, MUSE_CHANNELS, markers=MARKERS)
SUFFIXES = ("_raw.fif", "_raw.fif.gz", ".vhdr", ".set")


def saved(folder, suffix, raw=None):
    path, raw = folder / f"eeg{suffix}", raw or EEG.to_mne()
    if ".fif" in suffix:
        raw.save(path, verbose="error")
    else:
        mne.export.export_raw(path, raw, verbose="error")
    return path


def test_mne_gets_volts_positions_and_events():
    raw = replace(EEG, channels=("TP9", "af7", "AF8", "mine")).to_mne()
    np.testing.assert_allclose(raw.get_data(), SAMPLES.T * 1e-6)
    left, front_left, front_right, unknown = (channel["loc"][:3] for channel in raw.info["chs"])
    assert left[0] < front_left[0] < 0 < front_right[0] < 0.1
    assert front_left[1] > left[1]
    assert np.isnan(unknown).all()
    assert mne.events_from_annotations(raw, verbose="error")[0][:, 0].tolist() == [0, 777, 1500]


def test_mne_neither_filters_nor_cuts_epochs_across_a_gap_or_a_loss():
    samples = np.where(np.arange(2560)[:, None] < 1100, 500.0, -500.0) * np.ones(4)
    samples[2100:2110, 1] = samples[:, 3] = np.nan
    raw = Recording(samples, 256, MUSE_CHANNELS, gaps=(Gap(1100, 7.5),)).to_mne()
    assert raw.info["bads"] == ["TP10"]
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error")
    assert [second for second, why in enumerate(epochs.drop_log) if why] == [4, 8]
    assert np.abs(raw.filter(2, None, verbose="error").get_data(units="uV")).max() < 5


@given(
    st.sampled_from([128.0, 220.0, 255.973, 500.0]),
    st.lists(st.tuples(st.integers(0, 299), st.integers(1, 300), st.integers(0, 3)), max_size=4),
    st.dictionaries(st.integers(1, 299), st.sampled_from([0.0, 1e-5, 0.25, 10.76, 86400.0])),
    st.dictionaries(st.integers(0, 299), st.sampled_from(["1", "a b", "陈", "cue/focus"])),
)
def test_a_recording_comes_back_from_mne_as_it_went(rate, losses, gaps, markers):
    samples = SAMPLES[:300].copy()
    for row, rows, column in losses:
        samples[row : row + rows, column] = np.nan
    eeg = Recording(
        samples,
        rate,
        MUSE_CHANNELS,
        gaps=tuple(Gap(*gap) for gap in sorted(gaps.items())),
        markers=tuple(Marker(*marker) for marker in sorted(markers.items())),
    )
    before, back = samples.copy(), Recording.from_mne(eeg.to_mne())
    np.testing.assert_allclose(back.samples, before)
    np.testing.assert_array_equal(eeg.samples, before)
    assert (back.rate, back.channels, back.gaps) == (rate, eeg.channels, eeg.gaps)
    assert back.markers == eeg.markers


@pytest.mark.parametrize("date", [None, 1_700_000_000])
def test_a_cropped_and_joined_raw_keeps_its_markers_and_triggers_on_their_rows(date):
    info = mne.create_info(["Cz", "heart", "STI 014"], 100, ["eeg", "ecg", "stim"])
    values = np.array([np.arange(1000) * 1e-6, np.ones(1000), 7.0 * (np.arange(1000) == 450)])
    raw = mne.io.RawArray(values, info, verbose="error").set_meas_date(date)
    raw.set_annotations(mne.Annotations([3], [1], ["go"])).crop(2)
    whole = mne.concatenate_raws([raw, raw.copy()], verbose="error")
    eeg = Recording.from_mne(whole)
    found = [(marker.label, round(eeg.samples[marker.sample, 0])) for marker in eeg.markers]
    assert found == [("go", 300), ("7", 450)] * 2
    assert (eeg.channels, eeg.gaps) == (("Cz",), (Gap(800, 0.0),))
    assert "heart" in eeg.notes[0]
    assert len(whole.ch_names) == 3


def test_annotations_count_only_as_far_as_they_lie_in_the_signal():
    raw = replace(EEG, markers=()).to_mne()
    raw.annotations.append([-3, 99, -1], [0, 0, 1.25], ["early", "late", "BAD_ACQ_SKIP"])
    eeg = Recording.from_mne(raw)
    assert eeg.markers == ()
    assert np.flatnonzero(np.isnan(eeg.samples[:, 0])).tolist() == list(range(64))


def test_gaps_that_fall_on_one_row_add_up():
    raw = replace(EEG, gaps=(Gap(1024, 2.0), Gap(1025, 3.0))).to_mne()
    assert Recording.from_mne(raw.resample(64, verbose="error")).gaps == (Gap(256, 5.0),)


def test_a_reference_that_is_not_applied_yet_is_noted():
    raw = EEG.to_mne().set_eeg_reference(projection=True, verbose="error")
    assert "apply_proj" in Recording.from_mne(raw).notes[0]
    assert Recording.from_mne(raw.apply_proj(verbose="error")).notes == ()


def test_a_fif_files_own_channel_types_count_and_not_its_labels(tmp_path):
    channels = ("Cz", "left", "right", "X1")
    path = saved(tmp_path, "_raw.fif", replace(EEG, channels=channels).to_mne())
    assert read(path).channels == channels


def test_what_is_not_continuous_eeg_is_refused():
    with pytest.raises(InputError, match="not ndarray"):
        Recording.from_mne(SAMPLES)
    with pytest.raises(InputError, match="set_channel_types"):
        Recording.from_mne(mne.io.RawArray(SAMPLES.T, mne.create_info(4, 256), verbose="error"))
    with pytest.raises(InputError, match="no samples"):
        EEG.between(0, 0).to_mne()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_read_opens_what_mne_wrote(tmp_path, suffix):
    eeg = read(saved(tmp_path, suffix))
    np.testing.assert_allclose(eeg.samples, SAMPLES, atol=1e-3)
    assert (eeg.rate, eeg.channels, eeg.notes) == (256, MUSE_CHANNELS, ())
    assert [(m.sample, m.label) for m in eeg.markers] == [(m.sample, m.label) for m in MARKERS]
    assert eeg.markers[0].seconds == 2


def test_a_fif_file_keeps_gaps_and_losses_and_the_json_clean(tmp_path):
    samples = SAMPLES.copy()
    samples[5:8, 2] = np.nan
    raw = replace(EEG, samples=samples, gaps=(Gap(900, 10.76),)).to_mne()
    path = saved(tmp_path, "_raw.fif", raw).rename(tmp_path / "unusual.fif")
    found = json.loads(run_cli("inspect", path, "--json").stdout)
    assert (found["gaps"], found["incomplete_samples"]) == ([{"sample": 900, "seconds": 10.76}], 3)


def test_a_cut_of_eeglab_is_a_gap(tmp_path):
    raw = EEG.to_mne().set_annotations(mne.Annotations([511.5 / 256], [3], ["boundary"]))
    assert read(saved(tmp_path, ".set", raw)).gaps == (Gap(512, 3.0),)


def test_each_mistake_with_these_files_gets_its_remedy(tmp_path, monkeypatch):
    header, fif = saved(tmp_path, ".vhdr"), saved(tmp_path, "_raw.fif")
    others = {
        "a.zip": (zipped({"a.fif": fif.read_bytes()}), "packed. Unpack it"),
        "a.vhdr.gz": (gzip.compress(header.read_bytes()), "packed. Unpack it"),
        "a.txt": (header.read_bytes(), "end its name in .vhdr"),
        "B.VHDR": (header.read_bytes(), "end its name in .vhdr"),
        "a.set": (saved(tmp_path, ".set").read_bytes()[:900], "MNE cannot read it"),
        "eeg.vmrk": (None, "Name the .vhdr file"),
        "eeg.eeg": (None, "Name the .vhdr file"),
    }
    for name, (content, remedy) in others.items():
        if content:
            (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=remedy):
            read(tmp_path / name)
    header.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"is missing: eeg\.eeg"):
        read(header)
    monkeypatch.setattr(limits, "MAX_VALUES", 700)
    with pytest.raises(InputError, match="limit of 700 values"):
        read(fif)


def test_a_fif_file_that_is_cut_off_is_never_taken_for_whole(tmp_path):
    path = saved(tmp_path, "_raw.fif")
    whole = path.read_bytes()
    for size in range(100, len(whole) - 4200, 4112 // 2):
        path.write_bytes(whole[:size])
        try:
            said = " ".join(read(path).notes)
        except InputError as error:
            said = str(error)
        assert "cut off" in said or "Export it again" in said


def test_without_mne_the_kind_and_the_extra_are_named(tmp_path):
    script = """if True:
        import sys, coopbci
        sys.modules["mne"] = None
        for path in sys.argv[1:]:
            try:
                coopbci.read(path)
            except coopbci.InputError as error:
                print(repr(str(error)))
    """
    paths = [saved(tmp_path, suffix) for suffix in SUFFIXES]
    lines = subprocess.check_output([sys.executable, "-c", script, *paths], text=True).splitlines()
    for line, kind in zip(lines, ("FIF", "FIF", "BrainVision", "EEGLAB"), strict=True):
        assert kind in line
        assert "coopbci[mne]" in line
