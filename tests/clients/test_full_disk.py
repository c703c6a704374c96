"""Commands that cannot save all that they should say what is missing, and exit with 1."""

import subprocess

import pytest

from tests.sessions import write_session
from tests.support import run_cli

resource = pytest.importorskip("resource", reason="needs a limit on the size of files")


def limited(size, *arguments):
    """Run a command that, like its helpers, can make no file larger than `size` bytes."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    done = run_cli(*arguments, preexec_fn=limit, stdin=subprocess.DEVNULL)
    assert done.returncode == 1, done.stderr
    return done


def test_a_match_names_the_eeg_that_it_lost_and_tells_of_one_outcome(tmp_path, profile_file):
    (session := tmp_path / "session.toml").write_text(
        '[game]\ncourse = "sprint"\nrules = "rails"\nunits_per_second = 10\n'
        f"[[players]]\nname = 'Ada'\nsource = 'sim://'\nprofile = '{profile_file}'\n"
    )
    done = limited(4000, "play", session, "--headless", "--speed", 50, "--out", tmp_path / "out")
    lost, why = done.stderr.splitlines()[-2:]
    assert "% of the EEG of Ada" in lost
    assert "% of the event log" in lost  # which the server's process writes
    assert "File too large" in why
    assert (done.stdout, "There is no summary" in done.stderr) == ("", True)


def test_record_says_how_much_is_kept(tmp_path):
    done = limited(40_000, "record", "--source", "sim://?speed=20", "--out", tmp_path / "a.csv")
    assert "Cannot write the EEG" in done.stderr
    assert (done.stdout, (tmp_path / "a.csv").read_bytes()[-1:]) == ("", b"\n")


def test_an_export_is_whole_or_not_there(tmp_path):
    folder = write_session(tmp_path, ["Ada", "Ben"], raw_eeg=False)
    assert "nothing was exported" in limited(2000, "export", folder, "--out", tmp_path / "x").stderr
    assert not list((tmp_path / "x").iterdir())
