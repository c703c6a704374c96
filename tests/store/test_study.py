import shutil
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci import InputError
from coopbci.files.settings import course_in, load_course, load_settings
from coopbci.game.events import Ended, PlayerResult
from coopbci.settings.game import GameSettings
from coopbci.settings.session import StudyCondition, StudySettings
from coopbci.store.documents import replace_document
from coopbci.store.sessions import (
    EVENTS,
    MANIFEST,
    SessionWriter,
    Setup,
    Store,
    load_manifest,
    load_result,
    new_manifest,
    recent_sessions,
)
from coopbci.store.studies import ScheduledMatch, schedule, trial_count, trials_left


def store(root, names, outcome, study="s"):
    game = GameSettings()
    setup = Setup(match="main", game=game, course=load_course(game), study=study)
    manifest = new_manifest("game", {}, setup)
    writer = SessionWriter(root / manifest.id, manifest)
    players = tuple(PlayerResult(name=n, role="turn", kind="key", itr=None) for n in names)
    if outcome:
        nothing = dict.fromkeys(("t", "seconds", "x", "y", "bumps", "team_itr"), 0)
        writer.write(Ended(outcome=outcome, mode="", players=players, **nothing))
    writer.close()
    return writer.folder


@given(st.integers(2, 7), st.integers(1, 4))
def test_every_pair_plays_every_trial_and_shares_the_roles(tmp_path_factory, people, trials):
    study = StudySettings(name="s", people=tuple("ABCDEFG"[:people]), trials=trials)
    left = trials_left(study, tmp_path_factory.getbasetemp() / "nothing yet")
    orders = Counter(trial.names for trial in left)
    assert len(left) == trial_count(study)
    for (one, other), count in orders.items():
        assert count + orders[other, one] == trials
        assert abs(count - orders[other, one]) <= 1


def test_only_this_study_s_whole_matches_count_and_each_once(tmp_path):
    shutil.copytree(store(tmp_path, "BA", "left the trail"), tmp_path / "copy")
    for _ in range(3):
        store(tmp_path, "BC", "finished")
    store(tmp_path, "AC", "aborted")
    store(tmp_path, "AC", None)
    store(tmp_path, "AC", "finished", study="another")
    (store(tmp_path, "AC", "finished") / "session.json").write_text("{")
    assert trials_left(StudySettings(name="s", people=("A", "B", "C"), trials=2), tmp_path) == [
        ScheduledMatch(("B", "A"), 2),
        ScheduledMatch(("A", "C"), 1),
        ScheduledMatch(("C", "A"), 2),
    ]


@given(st.integers(2, 9), st.integers(2, 5), st.integers(0, 99))
def test_conditions_take_each_place_and_follow_each_other_about_equally(people, count, seed):
    conditions = tuple(StudyCondition(name=name, solo=name == "a") for name in "abcde"[:count])
    study = StudySettings(
        name="s", people=tuple("ABCDEFGHI"[:people]), trials=2, seed=seed, conditions=conditions
    )
    trials = schedule(study)
    assert len(set(trials)) == len(trials) == trial_count(study)
    assert trials == schedule(study)
    orders = {}
    for trial in trials:
        orders.setdefault(frozenset(trial.names), {})[trial.condition] = None
    assert all(len(order) == count for order in orders.values())
    places = Counter(place for order in orders.values() for place in enumerate(order))
    steps = Counter(step for order in orders.values() for step in pairwise(order))
    assert max(places.values()) - min(places.values()) <= 1
    assert max(steps.values()) - min(steps.values()) <= 1 + count % 2


def settings_with(tmp_path, text):
    (path := tmp_path / "s.toml").write_text(f'[study]\nname = "s"\npeople = ["A", "B"]\n{text}')
    return load_settings(path)


def test_a_condition_changes_only_what_it_names(tmp_path):
    settings = settings_with(
        tmp_path,
        'conditions = [{name = "usual"}, {name = "axes", control = "cartesian"},'
        '{name = "old", decoder = "thesis"}]\n[decoder]\nchannels = ["TP9"]',
    )
    usual, axes, old = (settings.under(name) for name in settings.conditions)
    assert (usual, old.game, axes.decoder) == (settings, usual.game, usual.decoder)
    assert axes.game == replace(usual.game, control="cartesian")
    assert (old.decoder.window_seconds, old.decoder.channels) == (2, ("TP9",))
    assert course_in(settings, "axes") == course_in(settings, "usual") != load_course(axes.game)


@pytest.mark.parametrize(
    ("conditions", "cause"),
    [
        ('{name = "a", contrl = "polar"}', "condition \"a\": there is no key 'contrl'.*control"),
        ('{name = "a"}, {name = "a"}', "same name"),
        ('{level = "easy"}', "name' is missing"),
        ('{name = "a", game = "gates", rules = "turns"}', "rules changes nothing in gates"),
        ('{name = "a", decoder = "thesys"}', "no preset 'thesys'"),
        ('{name = "a", control = "cartesian", course = "hook"}', "goes left or down"),
        ('"polar"', "must be a table"),
    ],
)
def test_a_mistake_in_a_condition_is_named(tmp_path, conditions, cause):
    with pytest.raises(InputError, match=cause):
        settings_with(tmp_path, f"conditions = [{conditions}]")


def test_only_the_last_day_is_recalled_and_a_result_is_found_before_a_damaged_end(tmp_path):
    old, won, cut_off = (store(tmp_path, "AB", one) for one in ("finished", "finished", None))
    manifest = replace(load_manifest(old), created=datetime.now(UTC) - timedelta(hours=25))
    replace_document(old / MANIFEST, manifest)
    assert {folder for folder, _ in recent_sessions(Store(str(tmp_path)))} == {won, cut_off}
    assert load_result(cut_off) is None
    result = load_result(won)
    with (won / EVENTS).open("ab") as log:
        log.write(b"\0\0")
    assert result.outcome == "finished"
    assert load_result(won) == result
