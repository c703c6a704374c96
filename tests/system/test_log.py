import os
import subprocess
import sys

from coopbci.system import log
from tests.support import cli_refusal, run_cli

NAMES = ("Zebedee", "Quintessa")


def run_python(code, folder):
    environment = os.environ | dict.fromkeys(("XDG_STATE_HOME", "HOME"), str(folder))
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_every_process_of_a_demo_logs_into_the_session_and_names_nobody(tmp_path):
    arguments = ["--headless", "--speed", 50, "--web", 0, "--names", ",".join(NAMES)]
    done = run_cli("demo", *arguments, "--out", tmp_path / "s", "--log-level", "info")
    logs = {path.stem: path.read_text("utf-8") for path in tmp_path.glob("s/*.log")}
    assert logs.keys() == {"demo", "server", "node", "worker", "gateway"}
    assert "The phase playing" in logs["server"]
    assert "The phase playing" in done.stderr
    assert "calibrating, at 256 Hz" in logs["node"]
    for private in (*NAMES, str(tmp_path)):
        assert private.lower() not in "".join(logs.values()).lower()


def test_a_bug_says_where_its_log_is_and_keeps_its_message_out_of_it(tmp_path):
    done = run_python(
        "from coopbci_clients.cli import main\n"
        "from coopbci_clients.cli.commands import inspect\n"
        "inspect.read = lambda path, **_: {}[path.name]\n"
        f"main.sys.argv[1:] = ['inspect', '{NAMES[0]}']\n"
        "main.main()",
        tmp_path,
    )
    (path,) = tmp_path.rglob("inspect.log")
    assert done.returncode == 1
    assert str(path) in done.stderr.splitlines()[-1]
    text = path.read_text("utf-8")
    assert "KeyError" in text
    assert "commands/inspect.py" in text
    assert NAMES[0] not in text


def test_a_log_stays_within_its_bounds_and_keeps_the_latest(tmp_path):
    run_python(
        "import logging, pathlib\n"
        "from coopbci.system import log\n"
        "log.start('busy')\n"
        "log.join_session(pathlib.Path())\n"
        "for n in range(3000): logging.getLogger('coopbci').info('%s %d', 'x' * 400, n)",
        tmp_path,
    )
    sizes = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    assert sizes.keys() == {"busy.log", "busy.older.log"}
    assert max(sizes.values()) <= log.MAX_BYTES
    assert (tmp_path / "busy.log").read_text().endswith(" 2999\n")


def test_a_wrong_level_is_refused():
    assert "debug, info" in cli_refusal("inspect", "x", "--log-level", "loud")
