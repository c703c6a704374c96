"""What release 1.0 stored, from simulated people. Every later release has to open it whole.

Never regenerate the files in `1/`. A new format gets a folder of its own.
"""

import json
import shutil
from pathlib import Path

import msgspec
import pytest

import coopbci
from coopbci.analysis.records import find_records, load_record
from coopbci.analysis.replay import verify
from coopbci.decoding.p300.model import P300Profile
from coopbci.decoding.ssvep.model import SsvepProfile
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.game import events as ev
from coopbci.game.match import Match, play_again
from coopbci.store.profiles import load_profile_of
from coopbci_clients.cli.reporting import summarise

STORED = Path(__file__).parent / "1"
SESSION = STORED / "session"


def holds(opened, stored):
    """Say whether every stored value is still there. A later release may have added fields."""
    if isinstance(stored, dict):
        return all(holds(opened[key], value) for key, value in stored.items() if key != "format")
    if isinstance(stored, list):
        return len(opened) == len(stored) and all(map(holds, opened, stored))
    return opened == stored


def lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


@pytest.fixture(scope="module")
def record():
    (found,), _ = find_records([SESSION])
    return load_record(found)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (coopbci.Profile, "session/players/a-1/profile-1.json"),
        (coopbci.Profile, "session/players/b-1/profile-1.json"),
        (TaskProfile, "tasks.json"),
        (P300Profile, "p300.json"),
        (SsvepProfile, "ssvep.json"),
    ],
)
def test_a_profile_opens_whole(kind, name):
    opened = msgspec.to_builtins(load_profile_of(kind, STORED / name))
    assert holds(opened, json.loads((STORED / name).read_bytes()))


def test_a_session_opens_whole(record):
    session = record.session
    assert (record.notes, len(record.recordings)) == ([], 2)
    manifest = json.loads((SESSION / "session.json").read_bytes())
    assert holds(msgspec.to_builtins(session.manifest), manifest)
    assert holds(msgspec.to_builtins(session.events), lines(SESSION / "events.jsonl"))
    for recording in record.recordings:
        assert holds(
            msgspec.to_builtins(recording.journal), lines(recording.folder / "journal.jsonl")
        )


def test_its_report_gives_the_result_that_was_stored():
    ended, summary = lines(SESSION / "events.jsonl")[-1], summarise(SESSION)
    assert summary.outcome == ended["outcome"] == "finished"
    assert [p.itr for p in summary.players] == pytest.approx([p["itr"] for p in ended["players"]])


def test_its_events_give_its_path_and_its_eeg_its_decisions(record):
    setup = record.session.manifest.setup
    again = play_again(Match(setup.course, setup.game), record.session.events)
    path = [(event.x, event.y) for event in again if isinstance(event, ev.Step)]
    assert path == [(step.x, step.y) for step in record.steps]
    with_eeg, without = verify(record)[1:]
    assert (with_eeg.agrees, without.agrees) == (True, None)


def test_a_newer_format_is_refused_clearly(tmp_path):
    shutil.copytree(SESSION, tmp_path / "s")
    manifest = tmp_path / "s" / "session.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | {"format": 2}))
    with pytest.raises(coopbci.InputError, match=r"format 2.*newer coopbci"):
        summarise(tmp_path)
