"""A study from its file, through `simulate`, to its report, as a user runs it."""

import json
import re
from urllib.parse import unquote

import numpy as np
import pytest

from coopbci.files.settings import load_settings
from coopbci.store.sessions import load_session
from coopbci.store.studies import schedule, trial_count, trials_left
from coopbci_clients.cli.main import run
from tests.report_support import read_csv
from tests.support import cli_json, sessions, simulated_blocks

STUDY = """[game]\ncourse = "sprint"\n[study]\nname = "s"\npeople = ["A", "B", "C"]\ntrials = 1
conditions = [{name = "<slow>"}, {name = "quick", units_per_second = 3}]"""


@pytest.fixture(scope="module")
def rehearsed(tmp_path_factory):
    root, recorded = tmp_path_factory.mktemp("study"), []
    (root / "study.toml").write_text(STUDY)
    for seed in range(3):
        (folder := root / str(seed)).mkdir()
        recorded += ["--recorded", folder]
        for state, (block,) in simulated_blocks(seed, 1, 45).items():
            rows = np.c_[np.arange(len(block.samples)) / 256, block.samples]
            header = "timestamps,TP9,AF7,AF8,TP10"
            np.savetxt(folder / f"{state}.csv", rows, "%.4f", ",", header=header, comments="")
    out = root / "out #1"
    assert cli_json("simulate", root / "study.toml", *recorded, "--out", out)["matches"] == 6
    return root / "study.toml", out


def test_it_plays_the_schedule_into_whole_sessions_that_leave_the_real_study_to_play(rehearsed):
    file, out = rehearsed
    study, played = load_settings(file).study, sessions(out)
    assert [
        (tuple(player.name for player in one.result.players), one.manifest.setup.condition)
        for one in played
    ] == [(trial.names, trial.condition) for trial in schedule(study)]
    assert len(trials_left(study, out)) == trial_count(study)
    for one in (played[0], played[-1]):  # with the calibration's EEG, and without
        assert run(["replay", str(one.folder), "--verify"]) == 0


def test_the_report_compares_the_conditions_and_leads_to_each_match(rehearsed, tmp_path, capsys):
    _, out = rehearsed
    assert run(["report", str(out), "--json", "--out", str(tmp_path / "r.html")]) == 0
    report = json.loads(capsys.readouterr().out)
    assert all(one["simulated"] and "real recordings" in one["mode"] for one in report["sessions"])
    time = report["comparisons"][0]
    assert (time["measure"], time["conditions"]) == ("seconds", ["<slow>", "quick"])
    rows = read_csv(tmp_path / "r.csv")
    assert len({(row["team"], row["person"], row["condition"]) for row in rows}) == len(rows) == 12

    def seconds(row):
        return float(row["seconds" if row["outcome"] == "finished" else "time_limit_seconds"])

    signs = {"<slow>": 1, "quick": -1}
    assert time["difference"] == pytest.approx(
        sum(signs[r["condition"]] * seconds(r) for r in rows) / 6
    )
    assert time["low"] < time["difference"] < time["high"]

    page = (tmp_path / "r.html").read_text("utf-8")
    first_screen = re.sub(r'src="[^"]*"', "", page.partition("<h2>")[0].partition("<body>")[2])
    assert ("ITR" in first_screen, first_screen.count("<img"), "<slow>" in page) == (
        False,
        1,
        False,
    )
    linked = [tmp_path / unquote(link) for link in re.findall(r'href="([^"]+)"', first_screen)]
    assert len(set(linked)) == 6
    for path in linked:
        names = " and ".join(sorted(one.name for one in load_session(path.parent).result.players))
        subjects = re.findall(r'<img[^>]* alt="([^"]*)"', path.read_text("utf-8"))
        assert len(subjects) > 5
        assert all(f"{names} · condition" in subject for subject in subjects)


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("FILE --out OUT", "holds sessions already"),
        ("FILE --out NEW --recorded OUT", "3 people, but --recorded names 1"),
        ("FILE", "with --out"),
        ("--out NEW", "[study]"),
    ],
)
def test_mistakes_get_a_line_or_two(rehearsed, tmp_path, capsys, words, hint):
    places = dict(zip(("FILE", "OUT", "NEW"), map(str, (*rehearsed, tmp_path)), strict=True))
    assert run(["simulate", *(places.get(word, word) for word in words.split())]) == 1
    assert hint in capsys.readouterr().err
