"""Every example runs as it stands, with no arguments, data or hardware."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import coopbci
from coopbci import extending

EXAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*.py"))
PRINTED = {
    "bare_client.py": "The outcome is finished",
    "own_decoder.py": "your own: good",
    "study_analysis.py": "long windows less short windows: ",
    "own_game.py": "take turns cover 100%",
}


def test_the_examples_are_found():
    assert PRINTED.keys() <= {example.name for example in EXAMPLES}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_it_runs(example, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "COOPBCI_DATA"}
    done = subprocess.run(
        [sys.executable, example],
        cwd=tmp_path,
        env=environment | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    assert PRINTED.get(example.name, "\n") in done.stdout


def test_the_mne_analysis_says_so_if_a_recording_has_no_cues(tmp_path):
    rows = "".join(f"{row / 256},{row % 17}\n" for row in range(512))
    (tmp_path / "eeg.csv").write_text(f"timestamps,Cz\n{rows}")
    (example,) = (path for path in EXAMPLES if path.name == "mne_analysis.py")
    done = subprocess.run(
        [sys.executable, example, tmp_path / "eeg.csv"], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 1
    assert done.stderr.startswith("This recording has no cues")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_it_imports_only_what_is_public(example):
    public = {"coopbci": coopbci.__all__, "coopbci.extending": extending.__all__}
    for node in ast.walk(ast.parse(example.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("coopbci"):
            assert {alias.name for alias in node.names} <= set(public.get(node.module, ()))
        elif isinstance(node, ast.Import):
            assert {a.name for a in node.names if a.name.startswith("coopbci")} <= public.keys()
