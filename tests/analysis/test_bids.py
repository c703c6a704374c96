import csv
import json
import os
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import deno
import mne_bids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci import InputError
from coopbci.analysis import journal
from coopbci.analysis.bids.dataset import channel_labels, export_bids
from coopbci.analysis.records import find_records
from coopbci.analysis.timeline import Clock
from coopbci.game.events import DecisionEvent, Selection
from coopbci.store.player_recordings import EEG, JOURNAL
from coopbci.store.sessions import EVENTS, MANIFEST, SessionWriter, new_manifest
from tests.report_support import (
    FORMULA,
    MARKUP,
    edit_entry,
    edit_lines,
    obedient,
    played_copy,
    record_of,
    scripted_match,
)
from tests.support import run_cli

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def read_tsv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def spelt(root):
    writer = SessionWriter(root / "spelt", new_manifest("spell", {}))
    writer.write(Selection(t=1, chosen="secret", target="secret", seconds=9, choices=36))
    writer.close()


def events_of(folder, subject):
    return read_tsv(next((folder / subject).glob("ses-*/eeg/*_events.tsv")))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A match with EEG and private words wherever they can be, one by keys, and a speller's run."""
    session, out = played_copy(tmp_path_factory), tmp_path_factory.mktemp("bids")
    record = record_of(session)
    edit_lines(
        record.recordings_of(FORMULA)[0].folder / EEG,
        lambda lines: lines[:257] + [b"0,nan,1,1,1,,connected Muse-861D\n"] * 128 + lines[385:],
    )
    (other,) = record.recordings_of(MARKUP)
    channels = ["EEG secret", "n/a", 'a"b', "EDF Annotations"]
    edit_entry(other.folder / JOURNAL, "began", 0, channels=channels)
    manifest = json.loads((session / MANIFEST).read_bytes())
    manifest["setup"] |= {"match": "secret", "study": "secret"}
    manifest["setup"]["game"]["course"] = manifest["setup"]["course"]["name"] = "secret"
    (session / MANIFEST).write_text(json.dumps(manifest))
    scripted_match(session.parent, {FORMULA: obedient, "Keyboarder": obedient}, game="gates")
    spelt(session.parent)
    done = json.loads(run_cli("export", session.parent, "--bids", "--out", out, "--json").stdout)
    return record, out, done


def test_the_validator_accepts_it(lab):
    script = files("bids_validator_deno") / "bids-validator.js"
    done = subprocess.run(  # its own command would allow it the network
        [
            deno.find_deno_bin(),
            "run",
            "--allow-read",
            "--allow-env",
            "--allow-sys",
            script,
            lab[1],
            "--json",
        ],
        capture_output=True,
        env={**os.environ, "DENO_NO_UPDATE_CHECK": "1"},
    )
    result = json.loads(done.stdout)
    assert sorted(result["summary"]["dataTypes"]) == ["beh", "eeg"]
    left_to_the_lab = {"TOO_FEW_AUTHORS", "JSON_KEY_RECOMMENDED", "SIDECAR_KEY_RECOMMENDED"}
    assert [one for one in result["issues"]["issues"] if one["code"] not in left_to_the_lab] == []
    assert done.returncode == 0


def test_mne_bids_reads_the_samples_cues_decisions_and_steps(lab):
    record, out, done = lab
    (recording,) = record.recordings_of(FORMULA)
    subject = done["names"][FORMULA].removeprefix("sub-")
    (path,) = mne_bids.find_matching_paths(out, subjects=subject, extensions=".edf")
    raw, eeg = mne_bids.read_raw_bids(path, verbose="warning"), journal.load_eeg(recording)
    assert (raw.info["sfreq"], tuple(raw.ch_names)) == (eeg.rate, eeg.channels)
    known = np.isfinite(eeg.samples)
    samples = raw.get_data(units="uV").T[: len(known)]
    np.testing.assert_allclose(samples[known], eeg.samples[known], atol=0.02)

    marks = [
        (round(a["onset"] * 256), round(a["duration"] * 256), a["description"])
        for a in raw.annotations
    ]
    assert (256, 128, "BAD_lost") in marks
    for span in journal.cue_spans(recording):
        label = ("cue/" if span.in_play else "calibration/") + span.label
        assert (span.start, span.stop - span.start, label) in marks
    made = [
        (min(e.sample, len(known) - 1), f"decision/{e.state}") for e in journal.decisions(recording)
    ]
    assert [(at, label) for at, _, label in marks if label.startswith("decision/")] == made
    labels = [label for _, _, label in marks]
    assert (labels.count("game/step"), labels.count("game/ended")) == (len(record.steps), 1)


def test_mne_bids_reads_every_run_whatever_its_channels_were_called(lab):
    paths = mne_bids.find_matching_paths(lab[1], extensions=".edf")
    names = {tuple(mne_bids.read_raw_bids(path, verbose="warning").ch_names) for path in paths}
    assert names == {("TP9", "AF7", "AF8", "TP10"), ("EEG1", "EEG2", "EEG3", "EEG4")}


def test_only_places_on_the_head_keep_their_labels():
    channels = ("RAW_FP1", "Fp1", "C3-A2", "E12", "Ada1", "Cz Ada")
    assert channel_labels(channels) == ("Fp1", "EEG2", "C3-A2", "E12", "EEG5", "EEG6")


def test_a_person_is_one_subject_however_their_name_was_typed(tmp_path):
    for names in (("Zoë", "Player 2"), ("zoe\u0308", "Player 2"), ("Ada", "ada")):
        scripted_match(tmp_path / "in", dict.fromkeys(names, obedient), game="gates")
    done = export_bids(find_records([tmp_path / "in"])[0], tmp_path / "out")
    assert done.names["Zoë"] == done.names["zoe\u0308"]
    assert done.names["Ada"] != done.names["ada"]
    assert len(read_tsv(tmp_path / "out/participants.tsv")) == 5  # each Player 2 is somebody new


def test_no_name_date_or_private_word_is_in_any_file(lab):
    record, out, done = lab
    created = record.session.manifest.created
    told = (
        "onerror",
        "zoë",
        "zoe",
        "keyboarder",
        "secret",
        "861d",
        record.session.manifest.id[-11:],
    )
    told += (f"{created:%Y-%m}", f"{created:%b-%Y}".lower(), f"{created:%d.%m.%y}")
    paths = [path for path in out.rglob("*") if path.is_file()]
    assert sorted(path.relative_to(out).as_posix() for path in paths) == sorted(done["files"])
    for path in paths:
        text = path.read_bytes().decode(errors="replace") + str(path.relative_to(out))
        if path.suffix == ".edf":  # samples can spell a short word by chance
            text = " ".join(re.findall(r"[ -~]{12,}", text))
        assert [word for word in told if word in text.lower()] == [], path.name


def test_the_data_set_says_who_played_with_whom_and_what_it_presumes(lab):
    _, out, done = lab
    subject, names = done["names"][FORMULA], done["names"]
    rows = read_tsv(out / subject / f"{subject}_sessions.tsv")
    assert [(row["game"], row["kind"], row["partners"]) for row in rows] == [
        ("trail", "simulated", names[MARKUP]),
        ("gates", "key", names["Keyboarder"]),
    ]
    (events,) = (out / names["Keyboarder"]).glob("ses-002/beh/*_events.tsv")
    kinds = [row["trial_type"] for row in read_tsv(events)]
    assert kinds[-1] in ("game/ended", "game/result")
    assert {"decision/relax", "decision/focus"} < set(kinds)
    assert rows[1]["control"] == "n/a"
    readme = (out / "README").read_text("utf-8")
    assert all(word in readme for word in ("consent", "SIMULATED", "task-trail", "task-gates"))
    assert any("is no game" in note for note in done["notes"])
    assert "agreed" in done["notes"][-1]


@pytest.mark.parametrize("logged", ["decisions", "only cues"])
def test_steps_stay_with_their_cues_after_a_long_gap(tmp_path_factory, tmp_path, logged):
    """Of a long gap, only a few seconds are rows. Here 20 s of play have no rows at all."""
    session = played_copy(tmp_path_factory)
    record = record_of(session)
    (recording,) = record.recordings_of(FORMULA)
    spans = [span for span in journal.cue_spans(recording) if span.in_play]
    longest = max(spans[:-1], key=lambda span: span.stop - span.start)
    start, rows = longest.start + 256, min(20 * 256, longest.stop - longest.start - 512)
    assert rows > 3 * 256

    def shortened(lines):
        for entry in map(json.loads, lines):
            if not start <= entry["sample"] < start + rows:
                entry["sample"] -= rows * (entry["sample"] >= start)
                yield json.dumps(entry).encode() + b"\n"

    edit_lines(recording.folder / JOURNAL, shortened)
    edit_lines(recording.folder / EEG, lambda lines: lines[: start + 1] + lines[start + rows + 1 :])
    if logged == "only cues":
        edit_lines(session / EVENTS, lambda lines: [x for x in lines if b'"decision"' not in x])
    done = export_bids(find_records([session])[0], tmp_path)
    events = events_of(tmp_path, done.names[FORMULA])
    cue, agree = None, []
    for row in events:
        if row["trial_type"].startswith("cue/"):
            cue = row["trial_type"].removeprefix("cue/")
        elif row["trial_type"] == "game/step":
            agree.append(row["cue"] == cue)
    assert len(agree) == len(record.steps)
    assert agree.count(False) <= len(spans)  # a step that ends as the cue changes
    if logged == "decisions":
        heard = [e for e in record.session.events if isinstance(e, DecisionEvent)]
        last = [e for e in heard if e.player == FORMULA][-5]
        (row,) = (row for row in events if row["score"] == str(round(last.score, 8)))
        assert float(row["session_time"]) == last.t


@given(st.lists(st.tuples(st.floats(0.1, 9), st.floats(0.1, 9)), min_size=1), st.floats(-99, 999))
def test_a_moment_carried_to_the_other_clock_and_back_is_the_same(steps, seconds):
    clock = Clock(*np.cumsum(steps, axis=0).T)
    assert clock.recording_time(clock.session_time(seconds)) == pytest.approx(seconds, abs=1e-6)
    assert clock.session_time(seconds + 0.01) > clock.session_time(seconds)


def test_a_stopped_or_refused_export_leaves_nothing(tmp_path):
    def stopped(items, _total, doing):
        yield from items
        if doing == "Exporting":
            assert list(out.iterdir())
            raise KeyboardInterrupt

    out, match = tmp_path / "out", scripted_match(tmp_path, {"A": obedient})
    with pytest.raises(KeyboardInterrupt):
        export_bids(find_records([match])[0], out, progress=stopped)
    spelt(tmp_path)
    with pytest.raises(InputError, match="none was played"):
        export_bids(find_records([tmp_path / "spelt"])[0], out)
    assert not list(out.iterdir())
    with pytest.raises(InputError, match="never overwritten"):
        export_bids(find_records([match])[0], match)


def test_a_game_that_cannot_be_read_is_not_said_to_be_none(tmp_path):
    manifest = scripted_match(tmp_path, {"A": obedient}) / MANIFEST
    manifest.write_bytes(manifest.read_bytes().replace(b'"trail"', b'"absent"'))
    spelt(tmp_path)
    with pytest.raises(InputError, match="'absent' is neither built in nor installed"):
        export_bids(find_records([tmp_path])[0], tmp_path / "out")


def test_a_benchmark_takes_the_players_as_further_people(lab, tmp_path):
    done = subprocess.run(
        [sys.executable, BENCHMARKS / "first_pass.py", "sets"],
        env={**os.environ, "COOPBCI_DATA": str(tmp_path), "COOPBCI_BIDS": str(lab[1])},
        capture_output=True,
        text=True,
    )
    (error,) = re.findall(r"^default +bids:\S+ +2 (\S+)", done.stdout, re.MULTILINE)
    assert float(error) < 0.25
    assert "coopbci datasets get muse" in done.stderr
    assert "is simulated" in done.stderr
