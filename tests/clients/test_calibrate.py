import json
import shutil

import pytest

from coopbci.store.appending import EegWriter
from coopbci.store.profiles import load_profile
from coopbci_clients.cli.main import run
from tests.clients.terminals import in_terminal
from tests.support import simulated_blocks


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The options that name one simulated person's recordings."""
    folder, options = tmp_path_factory.mktemp("person"), []
    for state, blocks in simulated_blocks().items():
        for number, block in enumerate(blocks):
            writer = EegWriter(path := folder / f"{state}-{number}.csv", block.rate, block.channels)
            writer.write(block)
            writer.file.close()
            options += [f"--{state}", str(path)]
    return options


def test_files_give_a_profile_with_both_classifiers_figures(files, tmp_path, capsys):
    out = tmp_path / "new" / "p.json"
    assert run(["calibrate", *files, "--out", str(out), "--preset", "thesis", "--json"]) == 0
    told, profile = json.loads(capsys.readouterr().out), load_profile(out)
    assert (told["classifier"], profile.settings.preset) == ("svm", "thesis")
    assert told["svm"] == {"error": profile.error, "itr": profile.itr}
    assert told["lda"]["error"] == profile.lda.error < 0.3


def test_a_top_up_keeps_the_old_profile_and_its_electrodes(files, tmp_path, capsys):
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    assert run(["calibrate", *files, "--out", str(old)]) == 0
    assert "Verdict: good" in capsys.readouterr().out
    saved = old.read_bytes()
    live = ["--source", "sim://?speed=50", "--headless"]
    assert run(["calibrate", *live, "--top-up", str(old), "--out", str(new)]) == 0
    assert old.read_bytes() == saved
    before, after = load_profile(old).statistics, load_profile(new).statistics
    assert after.scatter == before.scatter
    assert after.relax != before.relax


def test_a_live_calibration_in_the_terminal_takes_keys(tmp_path):
    out = tmp_path / "p.json"
    with in_terminal(
        "calibrate", "--source", "sim://?speed=30", "--headless", "--out", out
    ) as user:
        for shown, typed in [
            ("Enter calibrate", "\r"),
            ("D details", "d"),
            ("threshold is 0.00", "\x1b[D"),
            ("threshold is -0.25", "\r"),
        ]:
            user.see(shown)
            user.type(typed)
        status, printed = user.finish()
    assert status == 0
    assert all(word in printed for word in ("Verdict", "LDA: error", "SVM: error", "bit/s"))
    assert load_profile(out).threshold == -0.25


def test_an_existing_profile_is_refused_before_any_file_is_read(tmp_path, capsys):
    (out := tmp_path / "p.json").write_text("mine")
    assert run(["calibrate", "--relax", "none", "--focus", "none", "--out", str(out)]) == 1
    assert "never overwritten" in capsys.readouterr().err
    assert out.read_text() == "mine"


def test_a_copy_of_one_recording_cannot_stand_for_both_states(files, tmp_path, capsys):
    copy, out = shutil.copy(files[1], tmp_path / "copy.csv"), tmp_path / "p.json"
    assert run(["calibrate", "--relax", files[1], "--focus", str(copy), "--out", str(out)]) == 1
    assert "are the same recording" in capsys.readouterr().err
    assert not out.exists()


@pytest.mark.parametrize(
    "options", [[], ["--relax", "a"], ["--relax", "a", "--focus", "b", "--source", "sim://"]]
)
def test_it_takes_both_kinds_of_file_or_a_source(options, tmp_path, capsys):
    assert run(["calibrate", *options, "--out", str(tmp_path / "p.json")]) == 1
    assert "Give either" in capsys.readouterr().err
