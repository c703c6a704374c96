import shutil
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from coopbci.files.settings import load_course
from coopbci.game.events import Ended, PlayerResult
from coopbci.settings.game import GameSettings
from coopbci.settings.session import StudySettings
from coopbci.store.sessions import (
    ScheduledMatch,
    SessionWriter,
    Setup,
    new_manifest,
    trial_count,
    trials_left,
)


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
