import io

import edfio
import mne
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import coopbci
from coopbci.analysis import journal
from coopbci.analysis.edf import write_edf
from coopbci.analysis.export import export
from coopbci.analysis.records import find_records
from coopbci.game.events import Selection
from coopbci.itr import thesis_itr
from coopbci.store.player_recordings import EEG, PlayerHeader, PlayerRecorder, PlayerRecording
from coopbci.store.sessions import SessionWriter, new_manifest
from tests.report_support import (
    FORMULA,
    MARKUP,
    edit_lines,
    obedient,
    played_copy,
    read_csv,
    record_of,
    scripted_match,
)


@pytest.fixture
def session(tmp_path_factory):
    return played_copy(tmp_path_factory)


def test_mne_opens_the_edf_with_its_samples_cues_and_decisions(session, tmp_path):
    (recording,) = record_of(session).recordings_of(FORMULA)
    edit_lines(
        recording.folder / EEG,
        lambda lines: lines[:257] + [b'0,nan,1,1,1,,"a, b | c"\n'] * 128 + lines[385:],
    )
    export(find_records([session])[0], tmp_path)
    (path,) = tmp_path.glob("*zoe_1.edf")
    raw, eeg = mne.io.read_raw_edf(path, verbose="error"), journal.load_eeg(recording)

    assert (raw.info["sfreq"], tuple(raw.ch_names)) == (eeg.rate, eeg.channels)
    assert (
        abs(raw.info["meas_date"].date() - record_of(session).session.manifest.created.date()).days
        <= 1
    )
    known = np.isfinite(eeg.samples)
    samples = raw.get_data(units="uV").T[: len(known)]
    np.testing.assert_allclose(samples[known], eeg.samples[known], atol=0.02)

    marks = [
        (round(a["onset"] * 256), round(a["duration"] * 256), a["description"])
        for a in raw.annotations
    ]
    assert {(256, 128, "BAD_lost"), (256, 0, "a, b"), (383, 0, "c")} <= set(marks)
    for span in journal.cue_spans(recording):
        text = ("cue/" if span.in_play else "calibration/") + span.label
        assert (span.start, span.stop - span.start, text) in marks
    for made in journal.decisions(recording)[:-1]:
        (text,) = (t for at, n, t in marks if at <= made.sample < at + n and "decision" in t)
        assert text.split("/")[1] == made.state
    assert coopbci.read(path).channels == eeg.channels


def test_the_tables_give_the_itr_again_and_keep_names_as_text(session, tmp_path):
    export(find_records([session])[0], tmp_path)
    steps = read_csv(tmp_path / "steps.csv")
    players = read_csv(tmp_path / "players.csv")
    assert [row["player"] for row in players] == [MARKUP, "'" + FORMULA]
    for player in players:
        own = [
            (row["cue"], row["state"] == "focus")
            for row in steps
            if row["player"] == player["player"]
        ]
        table = [[own.count((cue, moved)) for moved in (False, True)] for cue in ("relax", "focus")]
        assert thesis_itr(table) == float(player["itr"])
    recordings = {row["take"] + ".edf" for row in read_csv(tmp_path / "decisions.csv")}
    assert recordings == {path.name for path in tmp_path.glob("*.edf")}


def test_an_anonymous_export_holds_no_name_date_or_typed_text(session, tmp_path):
    manifest = new_manifest("spell", {})
    writer = SessionWriter(session.parent / "spelt", manifest)
    writer.write(Selection(t=1, chosen="secret", target="secret", seconds=9, choices=36))
    writer.close()
    PlayerRecorder(
        writer.folder, PlayerHeader(session=manifest.id, player=FORMULA, kind="headset")
    ).close()

    done = export(find_records([session.parent])[0], tmp_path, anonymous=True)
    assert sorted(done.names.values()) == ["P01", "P02"]
    assert read_csv(tmp_path / "players.csv")[-1]["player"] == done.names[FORMULA]
    assert read_csv(tmp_path / "selections.csv")[0]["result"] == "right"
    for path in tmp_path.iterdir():
        text = path.read_bytes()[: 256 if path.suffix == ".edf" else None].decode() + path.name
        for told in (
            "onerror",
            "zo",
            "secret",
            f"{manifest.created:%Y-%m}",
            f"{manifest.created:%b-%Y}",
        ):
            assert told.lower() not in text.lower(), path.name


@given(
    st.sampled_from([10.5, 128.0, 220.0, 255.973, 256.41, 500.0]) | st.floats(8, 2000),
    st.integers(1, 3000),
    st.sampled_from([0.0, 1e-4, 1e3, 1e12, np.nan]),
    st.lists(st.text(max_size=20), min_size=1, max_size=3, unique=True),
)
@example(256.0, 9, 1e3, ["EDF Annotations"])
def test_any_rate_length_level_and_labels_make_a_valid_file(rate, count, level, channels):
    samples = level * np.random.default_rng(0).normal(size=(count, len(channels)))
    recording, file = (
        PlayerRecording(None, PlayerHeader(session="s", player="A", kind="headset"), [], []),
        io.BytesIO(),
    )
    write_edf(file, recording, coopbci.Recording(samples, rate, channels), "A", None)
    signals = edfio.read_edf(file.getvalue()).signals
    assert len({signal.label for signal in signals}) == len(channels)
    assert signals[0].sampling_frequency == pytest.approx(rate, rel=1e-5)
    assert count <= len(signals[0].data) <= count + rate


def test_an_export_that_is_stopped_leaves_its_folder_free_for_the_next(tmp_path):
    def stopped(items, _total, doing):
        yield from items
        if doing == "Exporting":
            assert list(out.iterdir())
            raise KeyboardInterrupt

    out, folder = tmp_path / "out", scripted_match(tmp_path, {"A": obedient})
    with pytest.raises(KeyboardInterrupt):
        export(find_records([folder])[0], out, progress=stopped)
    assert not list(out.iterdir())
