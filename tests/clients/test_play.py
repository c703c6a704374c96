import json
import shutil
import signal
import subprocess
import time

import psutil
import pytest

import coopbci
from coopbci import load_profile
from coopbci.game import events as ev
from coopbci.hosting.machine import SEEING_SECONDS
from coopbci.store.player_recordings import (
    CueEntry,
    ProfileEntry,
    find_player_recordings,
    load_player_recording,
)
from coopbci.store.profiles import save_profile
from coopbci_clients.cli.main import run
from tests.clients.terminals import in_terminal
from tests.support import cli_json, run_cli, running_cli, sessions, simulated_blocks, wait_for

QUIET = '[display]\nsound = false\n[headsets]\nsearch = ["osc://127.0.0.1:0"]\n'


def settings_file(folder, text=""):
    (path := folder / "session.toml").write_text(text + QUIET, encoding="utf-8")
    return path


def roles(session):
    return {e.player: e.role for e in session.events if isinstance(e, ev.Joined)}


def phases(session):
    return [event.phase for event in session.events if isinstance(event, ev.PhaseChanged)]


@pytest.fixture(scope="module")
def seat(tmp_path_factory):
    """The table of a simulated player who need not calibrate."""
    path = tmp_path_factory.mktemp("profile") / "saved.json"
    save_profile(coopbci.calibrate(**simulated_blocks()), path)
    return f"[[players]]\nsource = 'sim://?seed=0'\nprofile = '{path}'\n"


def test_simulated_players_get_from_calibration_to_the_report_unattended(tmp_path):
    file = settings_file(tmp_path, '[game]\ncourse = "sprint"\nrules = "turns"\n')
    players = ["--name", "Zoë", "--source", "sim://", "--name", "<b>", "--source", "sim://"]
    result = cli_json(
        *("play", file, *players, "--headless", "--speed", 20, "--out", tmp_path / "out"),
        stdin=subprocess.DEVNULL,
    )
    assert result["outcome"] not in ("aborted", "cut off")
    assert [(p["name"], p["kind"]) for p in result["players"]] == [
        ("Zoë", "simulated"),
        ("<b>", "simulated"),
    ]
    assert all(player["itr"] > 0 for player in result["players"])
    (session,) = sessions(tmp_path / "out")
    assert (session.folder / "report.html").exists()
    first, second = (
        coopbci.read(recording / "eeg.csv")
        for recording in find_player_recordings([session.folder])
    )
    assert first.samples[:256].std() != second.samples[:256].std(), "two people, not one twice"


def test_a_host_in_a_terminal_goes_from_the_notice_to_the_next_pair(tmp_path):
    out = tmp_path / "out"
    with in_terminal("play", settings_file(tmp_path), "--headless", "--out", out, "--json") as host:
        for shown, typed in [
            ("Raw EEG: recorded", "\r"),
            ("Waiting for a headset", "k"),
            ("1 player: go on", "k"),
            ("2 players: go on", "\r"),
            ("Who is player 1?", "Quinnn\x7f\rquinn\r"),
            ("The name quinn is taken", "a\r"),
            ("Enter start", "\r"),
            ("P pause", " "),
            ("Reads as focus", "p"),
            ("P resume", "p"),
            ("P pause", "a"),
            ("Abort the match?", "a"),
            ("R rematch", "r"),
            ("Enter start", "n"),
            ("What is recorded", "\r"),
            ("Who is player 1?", "\t\r"),
            ("Enter start", "\r"),
            ("computer partner", ""),
            ("P pause", "\x1b"),
            ("Quit the program?", "\x1b"),
        ]:
            host.see(shown)
            if typed == "p" and shown == "Reads as focus":
                wait_for(lambda: host.drain() or "playing" in phases(sessions(out)[0]))
            host.type(typed)
        status, printed = host.finish()
    match, rematch, next_pair = sessions(out)
    assert (status, json.loads(printed)["session"]) == (0, next_pair.manifest.id)
    assert roles(match) == {"Quinn": "turn", "quinna": "move"}
    assert roles(rematch) == {"Quinn": "move", "quinna": "turn"}
    assert list(roles(next_pair)) == ["Player 2"]
    commands = [event.action for event in match.events if isinstance(event, ev.Commanded)]
    assert commands == ["start", "pause", "resume", "abort"]
    assert "keyboard player" in match.result.mode
    focused = {
        e.player for e in match.events if isinstance(e, ev.DecisionEvent) and e.state == "focus"
    }
    assert focused == {"Quinn"}
    assert (match.folder / "report.html").exists()


def test_the_host_chooses_the_game_and_its_level(tmp_path):
    with in_terminal("play", "--source", "key://", "--headless", "--out", tmp_path) as host:
        for shown, typed in [
            ("Choose a game", "\x1b[B\x1b[D"),
            ("[Easy]", "\r"),
            ("What is recorded", "\r"),
            ("Who is player 1?", "\r"),
            ("Enter start", "\r"),
            ("lift the balloon", "q"),
        ]:
            host.see(shown)
            host.type(typed)
        assert host.finish()[0] == 0
    assert sessions(tmp_path)[-1].result.mode == "together, easy level, keyboard player"


def test_with_raw_eeg_switched_off_at_the_notice_a_top_up_leaves_none(tmp_path, seat):
    file, out = settings_file(tmp_path, seat), tmp_path / "out"
    with in_terminal("play", file, "--name", "A", "--headless", "--out", out) as host:
        for shown, typed in [("Raw EEG: recorded", "e\r"), ("T quick check", "t")]:
            host.see(shown)
            host.type(typed)
        host.see("D details")
        host.type("q")
        assert host.finish()[0] == 0
    (recording,) = find_player_recordings([out])
    assert any(isinstance(entry, CueEntry) for entry in load_player_recording(recording).journal)
    assert not list(out.rglob("*.csv"))


def brief_course(tmp_path):
    (tmp_path / "brief.toml").write_text(
        'name = "brief"\ncentre_line = [[0, 0], [90, 0]]\nhalf_width = 9\nheading_degrees = 0\n'
        "goal_x = [80, 99]\ngoal_y = [-9, 9]\ntime_limit_seconds = 1\n"
    )


def test_a_study_plays_each_condition_with_its_own_players_rules_and_decoder(tmp_path):
    brief_course(tmp_path)
    study = """[game]\ncourse = "brief.toml"\n[calibration]\nseconds = 20
        [study]\nname = "s"\npeople = ["A", "B"]\ntrials = 1\nconditions = [
        {name = "axes", control = "cartesian", decoder = {window_seconds = 1}},
        {name = "alone", solo = true}]\n"""
    out, sources = tmp_path / "out", ["--source", "sim://"] * 2
    for _ in range(3):  # with no host, each run plays the next trial
        done = run_cli(
            "play",
            settings_file(tmp_path, study),
            *sources,
            "--out",
            out,
            "--headless",
            "--speed",
            20,
            stdin=subprocess.DEVNULL,
        )
    assert "has 3 of its 3 matches" in done.stderr
    played = {
        (
            one.manifest.setup.condition,
            tuple(sorted(roles(one).items())),
            load_profile(next(one.folder.rglob("profile-1.json"))).settings.window_seconds,
        )
        for one in sessions(out)
    }
    assert played == {
        ("axes", (("A", "x"), ("B", "y")), 1),
        ("alone", (("A", "turn"),), 0.75),
        ("alone", (("B", "move"),), 0.75),
    }


def test_a_study_goes_on_where_it_stopped(tmp_path):
    brief_course(tmp_path)
    study = '[game]\ncourse = "brief.toml"\n[study]\nname = "s"\npeople = ["A", "B"]\ntrials = 2\n'
    out, keys = tmp_path / "out", ["--source", "key://"] * 2
    command = ["play", settings_file(tmp_path, study), *keys, "--out", out, "--headless"]
    for trial, ending in ((1, "R next trial"), (2, "The study is complete")):
        with in_terminal(*command, "--speed", 4) as host:
            for shown in ("What is recorded", f"Their trial {trial} of 2", "Enter start"):
                host.see(shown)
                host.type("\r")
            host.see(ending)
            host.process.send_signal(signal.SIGINT)
            assert host.finish()[0] == 130
    assert [roles(session)["A"] for session in sessions(out)] == ["turn", "move"]


def test_keys_in_the_window_recalibrate_one_player_and_ctrl_c_keeps_the_record(
    tmp_path, screen, seat
):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    file, out = settings_file(tmp_path, seat * 2), tmp_path / "out"

    def press(key, until):
        def pressed():
            assert process.poll() is None, process.stderr.read()
            subprocess.run(["xdotool", "mousemove", "600", "300", "key", key], check=True)
            time.sleep(SEEING_SECONDS)  # a pace for the keys: only `until` ends the wait
            return until()

        wait_for(pressed, f"{key} to work")

    def calibrating():
        return {
            recording.header.player
            for recording in map(load_player_recording, find_player_recordings([out]))
            if any(isinstance(entry, CueEntry) and entry.t is None for entry in recording.journal)
        }

    with running_cli("play", file, "--out", out, "--json", stderr=subprocess.PIPE) as process:
        press("Return", lambda: any("playing" in phases(session) for session in sessions(out)))
        press("2", calibrating)
        assert calibrating() == {"Player 2"}
        wait_for(lambda: phases(sessions(out)[0])[-1] == "paused")
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        printed, said = process.communicate()
    assert process.returncode == 130, said
    assert not any(child.is_running() for child in children)
    assert json.loads(printed)["outcome"] == sessions(out)[0].result.outcome == "aborted"
    for recording in find_player_recordings([out]):
        assert any(
            isinstance(entry, ProfileEntry) for entry in load_player_recording(recording).journal
        )
        assert coopbci.read(recording / "eeg.csv").seconds > 3


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("", [], "give each player's --name and --source"),
        ("", ["--name", "A", "--source", "key://"], "needs a window or a terminal"),
        ("", ["--name", "A", "--name", "A"], "Two players are called A"),
        ("", ["--source", "sin://"], "sim://"),
        ("", ["--source", "key://"] * 5, "room for 4"),
        ("", ["--source", "sim://"] * 41, "At most 40"),
        ("", ["--source", "osc://127.0.0.1:0", "--speed", "2"], "cannot be hurried"),
        ('[game]\ncourse = "clasic"\n', [], "classic"),
        ('[[players]]\nprofile = "none.json"\n', [], "none.json"),
        ('[study]\nname = "s"\npeople = ["A", "B"]\n', ["--name", "A"], "names its own pairs"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_recorded(tmp_path, capsys, text, options, said):
    file, out = settings_file(tmp_path, text), tmp_path / "out"
    assert run(["play", str(file), "--headless", "--out", str(out), *options]) == 1
    assert said in capsys.readouterr().err
    assert not out.exists()
