import json
import signal
import subprocess

import psutil
import pytest

from coopbci.files.sessions import load_session
from coopbci.files.takes import EEG, find_takes
from tests.support import cli_json, cli_refusal, run_cli, running_cli, wait_for


def test_the_demo_finishes_and_leaves_a_record_and_a_report(tmp_path):
    names = ["[red]Zoë", "=A1 <b>"]
    out = tmp_path / "a session"
    done = run_cli(
        "demo", "--headless", "--speed", 20, "--json", "--out", out, "--names", ",".join(names)
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"]) == (0, "finished")
    assert "The EEG is simulated" in done.stderr
    live = {player.name: player.itr for player in load_session(out).result.players}
    assert [(p["name"], p["itr"]) for p in result["players"]] == [
        (name, live[name]) for name in names
    ]
    assert all(0.3 < itr < 2 for itr in live.values())
    assert [(take / EEG).exists() for take in find_takes([out])] == [True, True]
    assert (out / "report.html").exists()
    assert "never overwritten" in cli_refusal("demo", "--headless", "--out", out)


def test_real_recordings_finish_through_the_whole_path(data, tmp_path):
    people = [word for p in ("p01", "p06") for word in ("--recorded", data / "focus-relax" / p)]
    result = cli_json("demo", "--headless", "--speed", 20, "--out", tmp_path, *people)
    assert result["outcome"] == "finished"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_however_it_is_stopped_no_process_is_left_and_the_record_is_kept(tmp_path, ending):
    with running_cli("demo", "--headless", "--out", tmp_path, stderr=subprocess.PIPE) as demo:
        wait_for(lambda: len(list(tmp_path.rglob(EEG))) == 2, "both players' EEG")
        children = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(ending)
        assert "Traceback" not in demo.communicate()[1]  # ends when the last child has
    assert len(children) >= 4
    wait_for(lambda: not any(_runs(child) for child in children), "the children to end")
    assert load_session(tmp_path).result.outcome == "aborted"


def _runs(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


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
        (["simulate", "--recorded", ".", "--course", "clasic"], "classic"),
    ],
)
def test_a_mistake_gets_a_line_or_two(tmp_path, words, cause):
    assert cause in cli_refusal(*words, cwd=tmp_path)


def test_a_second_server_on_a_port_says_so(tmp_path):
    with running_cli("serve", "--listen", "127.0.0.1:0", "--json", "--out", tmp_path) as first:
        address = json.loads(first.stdout.readline())["host"]
        assert "in use" in cli_refusal("serve", "--listen", address, "--out", tmp_path)


def test_simulate_sets_real_people_beside_coin_flips(data):
    people = [word for p in ("p01", "p06") for word in ("--recorded", data / "focus-relax" / p)]
    result = cli_json("simulate", *people, "--course", "sprint", "--matches", 4)
    assert result["outcomes"]["finished"] > result["coin_flip_outcomes"]["finished"]
    assert sum(result["outcomes"].values()) == 1
