"""What release 1.0 stored, from simulated people. Every later release has to open it whole.

Never regenerate the files in `1/`. A new format gets a folder of its own. If a game or a decoder
is meant to play them otherwise from now on, raise its `revision`.
"""

import json
import os
import shutil
import tomllib
from pathlib import Path

import msgspec
import pytest

import coopbci
from coopbci.analysis.export import export
from coopbci.analysis.records import find_records, load_record
from coopbci.analysis.replay import Playback
from coopbci.analysis.report import words
from coopbci.analysis.report.gathering import gather
from coopbci.analysis.report.page import render
from coopbci.analysis.verifying import verify
from coopbci.assist.speller.record import typed_before
from coopbci.decoding.decoders import decoder_for, revision_of
from coopbci.decoding.focus.adaptive import Adaptive
from coopbci.decoding.gestures import GestureProfile
from coopbci.decoding.p300.model import P300Profile
from coopbci.decoding.ssvep.model import SsvepProfile
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.files.settings import load_course, load_settings, load_settings_of
from coopbci.game.gates import rules as gates
from coopbci.game.rules import rules_for
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.settings.speller import SpellerSettings
from coopbci.settings.tasks import AskSettings, DriveSettings
from coopbci.store.profiles import load_game_profile, load_profile_of
from coopbci.store.remembered import remembered_in
from coopbci_clients.cli.choices import load_choices
from coopbci_clients.cli.main import run
from coopbci_clients.cli.reporting import summarise

STORED = Path(__file__).parent / "1"
MATCHES = ["session", "gates", "gates-easy", "gates-hard", "together", "together-gestures"]
SESSIONS = [*MATCHES, "ask", "drive", "spell"]
PROFILE_KINDS = {
    "focus": coopbci.Profile,
    "gesture": GestureProfile,
    "tasks": TaskProfile,
    "p300": P300Profile,
    "ssvep": SsvepProfile,
}
PROGRAM_SETTINGS = {"ask": AskSettings, "drive": DriveSettings, "spell": SpellerSettings}
TRAIL_SETTINGS = "cartesian hook own-course rails reversing session simulated sprint thesis turns"


def holds(opened, stored):
    """Say whether every stored value is still there. A later release may have added fields."""
    if isinstance(stored, dict):
        return all(holds(opened[key], value) for key, value in stored.items() if key != "format")
    if isinstance(stored, list):
        return len(opened) == len(stored) and all(map(holds, opened, stored))
    return opened == stored


def lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def stored(*patterns):
    paths = (path for pattern in patterns for path in STORED.glob(pattern))
    return sorted(path.relative_to(STORED).as_posix() for path in paths)


def record_of(name):
    (found,), _ = find_records([STORED / name])
    return load_record(found)


@pytest.mark.parametrize(
    "name",
    stored("**/profile*.json", "jaw.json", "blink.json", "tasks.json", "p300.json", "ssvep.json"),
)
def test_a_profile_opens_whole(name):
    fields = json.loads((STORED / name).read_bytes())
    opened = load_profile_of(PROFILE_KINDS[fields["kind"]], STORED / name)
    assert holds(msgspec.to_builtins(opened), fields)


@pytest.mark.parametrize(
    ("name", "seed", "task"),
    [
        ("gates/players/a-1/profile-1.json", 0, "focus"),
        ("jaw.json", 2, "jaw"),
        ("blink.json", 3, "blink"),
    ],
)
def test_a_profile_still_decodes_its_person(name, seed, task):
    subject, decoder = SyntheticSubject(seed), decoder_for(load_game_profile(STORED / name))
    subject.emit(120 * 256)  # which holds the signal of its calibration
    right = []
    for cue, expected in [("relax", "relax"), (task, "focus")] * 4:
        subject.cue(cue)
        decoder.push(subject.emit(2 * 256))
        right += [made.state == expected for made in decoder.push(subject.emit(5 * 256))]
    assert sum(right) > 0.8 * len(right)


@pytest.mark.parametrize("name", SESSIONS)
def test_a_session_opens_whole(name):
    record, folder = record_of(name), STORED / name
    assert (record.session.notes, len(record.recordings)) == ([], len([*folder.glob("players/*")]))
    manifest = json.loads((folder / "session.json").read_bytes())
    assert holds(msgspec.to_builtins(record.session.manifest), manifest)
    assert holds(msgspec.to_builtins(record.session.events), lines(folder / "events.jsonl"))
    for recording in record.recordings:
        assert recording.notes == []
        assert holds(
            msgspec.to_builtins(recording.journal), lines(recording.folder / "journal.jsonl")
        )


@pytest.mark.parametrize("name", MATCHES)
def test_its_report_gives_the_result_that_was_stored(name):
    ended, summary = lines(STORED / name / "events.jsonl")[-1], summarise(STORED / name)
    assert (summary.outcome, summary.seconds) == (ended["outcome"], ended["seconds"])
    assert ended.get("score") in (summary.score, None)
    assert [p.itr for p in summary.players] == pytest.approx([p["itr"] for p in ended["players"]])


@pytest.mark.parametrize("name", MATCHES)
def test_its_events_give_its_path_unless_the_rules_have_a_new_revision(name):
    record = record_of(name)
    revised = rules_for(record.session.manifest.setup.game).revision != 1
    assert verify(record)[0].agrees is (None if revised else True)


@pytest.mark.parametrize("name", stored("*/players/*/eeg.csv"))
def test_its_eeg_gives_its_decisions_unless_the_decoder_has_a_new_revision(name):
    record, folder = record_of(name.partition("/")[0]), (STORED / name).parent
    check = verify(record)[1 + [one.folder for one in record.recordings].index(folder)]
    revised = revision_of(load_game_profile(folder / "profile-1.json")) != 1
    assert check.agrees is (None if revised else True)


@pytest.mark.parametrize("revised", [False, True])
@pytest.mark.parametrize("name", MATCHES)
def test_its_replay_shows_its_path_and_result(name, revised, monkeypatch):
    record = record_of(name)
    if revised:
        monkeypatch.setattr(rules_for(record.session.manifest.setup.game), "revision", 1000)
    playback, result = Playback(record.session), record.session.result
    for step in [*record.steps, record.steps[2]]:
        shown = playback.seek(step.t)[-1]
        assert (shown.x, shown.y, shown.heading) == (step.x, step.y, step.heading)
    shown = playback.seek(playback.end)[-1]
    assert (shown.outcome, shown.seconds, shown.x) == (result.outcome, result.seconds, result.x)
    assert [p.itr for p in shown.players] == pytest.approx([p.itr for p in result.players])


def test_other_rules_and_decoders_leave_it_its_result_and_say_so(monkeypatch, tmp_path, capsys):
    pace = gates.LEVELS["normal"]._replace(turn_seconds=1)
    monkeypatch.setattr(gates, "LEVELS", dict.fromkeys(gates.LEVELS, pace))
    monkeypatch.setattr(gates.Gates, "revision", 1000)
    monkeypatch.setattr(Adaptive, "revision", 1000)
    path, decisions, *_ = verify(record_of("gates-easy"))
    assert (path.agrees, decisions.agrees) == (None, None)
    assert "revision 1 of gates" in path.detail
    assert "revision 1 of their decoder" in decisions.detail

    found = gather(*find_records([STORED / "gates-hard"]))
    assert (found.summary.outcome, found.summary.score) == ("finished", 100)
    assert "100 of 100 points" in words.happened(found.summary)[0]
    assert "the rules have changed" in render(found)
    assert "path.csv" in export(find_records([STORED / "gates-hard"])[0], tmp_path).files
    assert run(["replay", str(STORED / "gates-hard"), "--headless", "--speed", "1e6"]) == 0
    assert "The final score was 100." in "".join(capsys.readouterr())


def test_all_of_it_is_exported(tmp_path):
    done = export(find_records([STORED])[0], tmp_path)
    assert sum(name.endswith(".edf") for name in done.files) == len(stored("*/players/*/eeg.csv"))


def test_a_remembered_player_is_found():
    (player,) = remembered_in(STORED)
    assert (player.name, load_game_profile(player.profile).verdict) == ("A", "fair")


def test_what_was_typed_is_found():
    assert typed_before(STORED, "Ada", "simulated").split() == ["Hi"]


def test_the_choices_of_the_host_open_whole():
    (folder := Path(os.environ["XDG_CONFIG_HOME"], "coopbci")).mkdir(parents=True)
    shutil.copy(STORED / "choices.json", folder)
    choices = json.loads((STORED / "choices.json").read_bytes())
    assert holds(msgspec.to_builtins(load_choices()), choices)


@pytest.mark.parametrize("name", stored("settings/*.toml"))
def test_a_settings_file_opens_whole(name):
    path = STORED / name
    kind, values = PROGRAM_SETTINGS.get(path.stem), tomllib.loads(path.read_text("utf-8"))
    settings = load_settings_of(kind, path) if kind else load_settings(path)
    if path.stem in TRAIL_SETTINGS.split():
        assert settings.game.game == "trail"
        assert load_course(settings.game).centre_line
    if path.stem == "own-course":
        values["game"]["course"] = str(path.parent / values["game"]["course"])
    assert holds(msgspec.to_builtins(settings), values)


def test_a_newer_format_is_refused_clearly(tmp_path):
    shutil.copytree(STORED / "session", tmp_path / "s")
    manifest = tmp_path / "s" / "session.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | {"format": 2}))
    with pytest.raises(coopbci.InputError, match=r"format 2.*newer coopbci"):
        summarise(tmp_path)
