import json
import signal
import socket
import subprocess

import psutil
import pytest

from coopbci.store.player_recordings import EEG, find_player_recordings
from coopbci.store.sessions import load_session
from coopbci_clients.cli.main import run
from tests.report_support import read_csv
from tests.support import cli_json, cli_refusal, has_ended, run_cli, running_cli, wait_for


def test_the_demo_leaves_a_record_that_verifies_replays_and_exports(tmp_path, capsys):
    names = ["[red]Zoë", "=A1 <b>"]
    out = tmp_path / "a session"
    done = run_cli(
        *("demo", "--game", "trail", "--headless", "--speed", 20, "--json"),
        *("--out", out, "--names", ",".join(names)),
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"]) == (0, load_session(out).result.outcome)
    assert result["score"] > result["coin_flips"]["median_score"]
    assert done.stderr.count("The EEG is simulated") == 1
    players = load_session(out).result.players
    live = {player.name: player.itr for player in players}
    assert [(p["name"], p["itr"]) for p in result["players"]] == [
        (name, live[name]) for name in names
    ]
    assert all(0.3 < itr < 2 for itr in live.values())
    assert [(recording / EEG).exists() for recording in find_player_recordings([out])] == [
        True,
        True,
    ]
    assert (out / "report.html").exists()
    assert "never overwritten" in cli_refusal("demo", "--headless", "--out", out)

    assert run(["replay", str(out), "--verify", "--json"]) == 0
    checks = json.loads(capsys.readouterr().out)["checks"]
    assert [check["agrees"] for check in checks] == [True] * 3
    assert run(["replay", str(out), "--headless", "--speed", "1000"]) == 0
    assert "Zoë" in capsys.readouterr().err
    assert run(["export", str(out), "--out", str(tmp_path / "out"), "--anonymous", "--json"]) == 0
    files = json.loads(capsys.readouterr().out)["files"]
    assert {"s001_p01_1.edf", "s001_p02_1.edf", "steps.csv"} <= set(files)
    exported = read_csv(tmp_path / "out" / "players.csv")
    assert {row["role"]: float(row["itr"]) for row in exported} == {p.role: p.itr for p in players}


@pytest.mark.parametrize("game", ["gates", "together"])
def test_a_game_of_points_is_played_reported_replayed_and_exported(tmp_path, capsys, game):
    out = tmp_path / "session"
    result = cli_json("demo", "--game", game, "--headless", "--speed", 20, "--out", out)
    assert (result["game"], result["score"]) == (game, load_session(out).result.score)
    assert result["score"] > result["coin_flips"]["median_score"]
    assert f"{result['score']:.0f} of 100 points" in (out / "report.html").read_text(
        encoding="utf-8"
    )
    assert run(["replay", str(out), "--verify", "--json"]) == 0
    assert all(check["agrees"] for check in json.loads(capsys.readouterr().out)["checks"])
    assert run(["export", str(out), "--out", str(tmp_path / "out")]) == 0
    assert len(read_csv(tmp_path / "out" / "steps.csv")) >= 2 * int(result["seconds"])


def test_real_recordings_beat_chance_through_the_whole_path(data, tmp_path):
    people = [word for p in ("p01", "p06") for word in ("--recorded", data / "focus-relax" / p)]
    result = cli_json("demo", "--headless", "--speed", 20, "--out", tmp_path, *people)
    assert result["score"] > result["coin_flips"]["median_score"] + 10


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_however_it_is_stopped_no_process_is_left_and_the_record_is_kept(tmp_path, ending):
    with running_cli("demo", "--headless", "--out", tmp_path, stderr=subprocess.PIPE) as demo:
        wait_for(lambda: len(list(tmp_path.rglob(EEG))) == 2, "both players' EEG")
        children = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(ending)
        assert "Traceback" not in demo.communicate()[1]  # ends when the last child has
    assert children
    wait_for(lambda: all(map(has_ended, children)), "the children to end")
    assert load_session(tmp_path).result.outcome == "aborted"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["demo", "--names", "A"], "two names"),
        (["demo", "--names", "A,A"], "own name"),
        (["demo", "--speed", "nan"], "--speed"),
        (["demo", "--preset", "tesis"], "thesis"),
        (["demo", "--recorded", "."], "twice"),
        (["demo", "--recorded", ".", "--recorded", "."], "relax*.csv"),
        (["join"], "--name"),
        (["join", "--name", "A", "--name", "B"], "--source"),
        (["join", "--name", "A", "--profile", "none.json"], "none.json"),
        (["serve", "--listen", "what:ever"], "not an address"),
        (["serve", "--listen", "0", "--out", "a file"], "it is a file"),
        (["record", "--source", "sim://", "--out", "eeg.edf"], "ending in .csv"),
        (["simulate", "--recorded", ".", "--course", "clasic"], "classic"),
    ],
)
def test_a_mistake_gets_a_line_or_two(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a file").touch()
    assert run(words) != 0
    out, err = capsys.readouterr()
    assert cause in err
    assert (out, len(err.splitlines()) <= 2) == ("", True)


def test_a_page_that_cannot_be_served_leaves_the_folder_free_for_another_try(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        web = f"127.0.0.1:{taken.getsockname()[1]}"
        assert run(["demo", "--headless", "--web", web, "--out", str(tmp_path)]) == 1
    assert "in use" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_second_server_on_a_port_says_so(tmp_path):
    with running_cli("serve", "--listen", "127.0.0.1:0", "--json", "--out", tmp_path) as first:
        address = json.loads(first.stdout.readline())["host"]
        assert "in use" in cli_refusal("serve", "--listen", address, "--out", tmp_path)


def test_simulate_sets_real_people_beside_coin_flips(data):
    people = [word for p in ("p01", "p06") for word in ("--recorded", data / "focus-relax" / p)]
    result = cli_json("simulate", *people, "--course", "sprint", "--matches", 4)
    assert result["outcomes"]["finished"] > result["coin_flips"]["outcomes"]["finished"]
    assert sum(result["outcomes"].values()) == 4
