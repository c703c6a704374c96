"""The examples in configs/, and the reference of their keys."""

import re
import tomllib
from pathlib import Path

import pytest

from coopbci.files.settings import load_course, load_settings
from coopbci.settings.game import Course
from coopbci.settings.session import PlayerSettings, SessionSettings, StudySettings

ROOT = Path(__file__).parents[2]
OTHER_PROGRAMS = ("ask", "drive", "spell")
EXAMPLES = [p for p in sorted(ROOT.glob("configs/*.toml")) if not p.stem.startswith(OTHER_PROGRAMS)]
DEFAULTS = SessionSettings()
TABLES = {
    name: getattr(DEFAULTS, name).__struct_fields__
    for name in DEFAULTS.__struct_fields__
    if name not in ("decoder", "study", "players")
}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_loads_and_only_the_full_one_changes_nothing(path):
    settings = load_settings(path)
    load_course(settings.game)
    assert (settings == DEFAULTS) == (path.stem == "session")


def test_the_full_example_has_every_key():
    tables = tomllib.loads((ROOT / "configs/session.toml").read_text(encoding="utf-8"))
    assert {name: set(tables[name]) for name in TABLES} == {n: set(k) for n, k in TABLES.items()}


def test_the_reference_has_every_key_and_example():
    page = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    others = (kind.__struct_fields__ for kind in (PlayerSettings, StudySettings, Course))
    keys = {key for table in (*TABLES.values(), *others) for key in table}
    assert set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == keys
    assert [path.name for path in EXAMPLES if path.name not in page] == []


def test_a_long_settling_time_alone_gets_blocks_that_hold_it(tmp_path):
    (path := tmp_path / "session.toml").write_text("[calibration]\nsettle_seconds = 5\n")
    assert load_settings(path).calibration.block_seconds == 10


@pytest.mark.parametrize(
    ("table", "game"),
    [
        ("", "gates"),
        ('level = "easy"', "gates"),
        ('course = "hook"', "trail"),
        ("units_per_second = 2", "trail"),
        ('game = "gates"\ncourse = "gone.toml"\ncontrol = "cartesian"', "gates"),
    ],
)
def test_the_game_is_gates_unless_a_key_of_trail_is_set_and_no_game_named(tmp_path, table, game):
    (path := tmp_path / "settings.toml").write_text(f"[game]\n{table}")
    settings = load_settings(path)
    assert (settings.game.game, bool(load_course(settings.game))) == (game, True)
