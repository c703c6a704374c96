"""What every command shares: Ctrl-C, closed pipes and old locales."""

import os
import re
import subprocess
import sys

import pytest

from coopbci_clients.cli.main import COMMANDS, run
from tests.report_support import obedient, scripted_match
from tests.support import cli_refusal, run_cli, running_cli

STRUCK_IN_A_LIBRARY = """
import signal
from coopbci_clients.cli import main

def run(arguments):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ValueError("Invalid affine transformation matrix") from None

main.run = run
main.main()
"""


def test_ctrl_c_that_a_library_turns_into_another_error_is_still_quiet():
    done = subprocess.run([sys.executable, "-c", STRUCK_IN_A_LIBRARY], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_reader_that_has_gone_is_no_error_worth_a_word(tmp_path):
    words = ("record", "--source", "sim://", "--seconds", 0.1, "--out", tmp_path / "a.csv")
    with running_cli(*words, "--json", stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert "Error" not in process.stderr.read()
        assert process.wait() == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always take Unicode arguments")
def test_an_ascii_locale_takes_any_name_and_explains_a_path_that_it_cannot(tmp_path):
    env = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0"}
    folder = scripted_match(tmp_path, {"名前": obedient})
    assert run_cli("erase", "名前", tmp_path, "--yes", env=env).returncode == 0
    assert not folder.exists()
    (file := tmp_path / "s.toml").write_text(f"[recording]\nfolder = '{tmp_path}/名前'\n", "utf-8")
    assert "PYTHONUTF8=1" in cli_refusal("serve", file, "--listen", "127.0.0.1:0", env=env)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_names_no_python_type(command, capsys):
    assert run([command, "--help"]) == 0
    assert not re.search(r"<(str|int|float|path|list)", capsys.readouterr().out)
