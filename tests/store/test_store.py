import json

import numpy as np
import pytest

import coopbci
from coopbci.files.settings import load_course, load_settings
from coopbci.game.events import Left
from coopbci.store.player_recordings import (
    PlayerHeader,
    PlayerRecorder,
    find_player_recordings,
    load_player_recording,
)
from coopbci.store.sessions import EVENTS, SessionWriter, Store, load_session, new_manifest
from tests.support import simulated_blocks


def test_a_cut_off_line_costs_only_itself(tmp_path):
    manifest = new_manifest("game", {})
    writer = SessionWriter(tmp_path, manifest)
    writer.write(Left(t=1, player="a"), Left(t=2, player="b"))
    writer.close()
    (tmp_path / EVENTS).write_bytes((tmp_path / EVENTS).read_bytes()[:-9])
    writer = SessionWriter(tmp_path, manifest, resume=True)
    writer.write(Left(t=3, player="c"))
    writer.close()
    session = load_session(tmp_path)
    assert [event.player for event in session.events] == ["a", "c"]
    assert "line 2" in session.notes[0]


def test_a_session_is_never_overwritten(tmp_path):
    SessionWriter(tmp_path, first := new_manifest("game", {})).close()
    with pytest.raises(coopbci.InputError, match="never overwritten"):
        Store(str(tmp_path), single=True).prepare()
    assert SessionWriter(tmp_path, new_manifest("game", {})).trouble
    assert load_session(tmp_path).manifest == first


def test_any_names_get_folders_of_their_own_inside_the_session(tmp_path):
    names = ["../../up", "CON", "Zoë", "zoe", "名前", "=1+1"]
    for name in names:
        recording = PlayerRecorder(
            tmp_path, PlayerHeader(session="id", player=name, kind="headset")
        )
        recording.write_eeg(coopbci.Recording(np.ones((3, 1)), 256, ("Cz",)))
        recording.close()
    recordings = [load_player_recording(folder) for folder in find_player_recordings([tmp_path])]
    assert sorted(recording.header.player for recording in recordings) == sorted(names)
    assert {recording.folder.parent for recording in recordings} == {tmp_path / "players"}


def test_a_profile_is_saved_whole_once_and_a_newer_format_is_refused(tmp_path):
    profile, path = coopbci.calibrate(**simulated_blocks(), preset="thesis"), tmp_path / "p.json"
    coopbci.save_profile(profile, path)
    assert coopbci.load_profile(path) == profile
    with pytest.raises(coopbci.InputError, match="never overwritten"):
        coopbci.save_profile(profile, path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    with pytest.raises(coopbci.InputError, match="format 2"):
        coopbci.load_profile(path)


COURSE = """name = "mine"
centre_line = [[0, 0], [-50, 0]]
half_width = 10
heading_degrees = 0
goal_x = [-60, -40]
goal_y = [-10, 10]
time_limit_seconds = 60
"""


def test_a_session_file_changes_a_preset_and_finds_its_course_beside_it(tmp_path):
    (tmp_path / "mine.toml").write_text(COURSE)
    path = tmp_path / "session.toml"
    path.write_text(
        '[game]\ncourse = "mine.toml"\n[decoder]\npreset = "thesis"\ntaper = "blackman"'
    )
    settings = load_settings(path, game={"rules": "rails", "control": None})
    assert (settings.decoder.window_seconds, settings.decoder.taper) == (2, "blackman")
    assert (load_course(settings.game).name, settings.game.rules) == ("mine", "rails")


@pytest.mark.parametrize(
    ("old", "new", "control", "cause"),
    [
        ("[-60, -40]", "[60, 80]", "polar", "end inside"),
        ("[-60, -40]", "[-60, 40]", "polar", "starts inside"),
        ("[0, 0],", "[0, 0], [0, 0],", "polar", "twice"),
        ("half_width", "halfwidth", "polar", "half_width"),
        ("", "", "cartesian", "reversing"),
    ],
)
def test_a_course_that_cannot_be_played_says_why(tmp_path, old, new, control, cause):
    (path := tmp_path / "mine.toml").write_text(COURSE.replace(old, new))
    with pytest.raises(coopbci.InputError, match=cause):
        load_course(load_settings(None, game={"course": str(path), "control": control}).game)
