"""The test between conditions, on numbers whose truth is known and on made-up studies."""

from datetime import datetime
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from coopbci.analysis.paired import across_teams, within_team
from coopbci.analysis.records import find_records
from coopbci.analysis.report import plain, words
from coopbci.analysis.report.comparisons import compare
from coopbci.analysis.report.gathering import gather
from coopbci.analysis.report.summary import PlayerSummary, SessionSummary
from tests.report_support import obedient, restless, scripted_match

PAIRS = list(combinations("ABCDEFG", 2))


def test_it_errs_about_once_in_twenty_where_a_test_of_pairs_errs_far_more():
    rng, ours, naive = np.random.default_rng(0), [], []
    for _ in range(600):
        own = dict(zip("ABCDEFG", rng.normal(size=7), strict=True))
        differences = {frozenset((a, b)): own[a] + own[b] + rng.normal() for a, b in PAIRS}
        ours.append(across_teams(differences).p < 0.05)
        naive.append(stats.ttest_1samp([*differences.values()], 0).pvalue < 0.05)
    assert 0.03 < np.mean(ours) < 0.07
    assert np.mean(naive) > 0.25


def test_separate_teams_get_the_paired_test_and_one_team_welchs():
    values = [3.0, 1.0, 4.0, -1.5]
    for found, usual in (
        (
            across_teams(dict(zip(map(frozenset, ("AB", "CD", "EF", "GH")), values, strict=True))),
            stats.ttest_1samp(values, 0),
        ),
        (within_team(values, [9, 2, 6]), stats.ttest_ind(values, [9, 2, 6], equal_var=False)),
    ):
        assert (found.low, found.high) == pytest.approx(usual.confidence_interval())
        assert found.p == pytest.approx(usual.pvalue)


def test_teams_that_all_have_one_person_say_nothing_of_others():
    found = across_teams({frozenset("AB"): 1, frozenset("AC"): 2, frozenset("AD"): 6})
    assert (found.difference, found.p, found.low) == (3, None, None)


def match(names, condition, score, outcome="finished", **more):
    return SessionSummary(
        outcome=outcome,
        session="",
        program="game",
        created=datetime.now(),
        mode="",
        condition=condition,
        seconds=60,
        score=score,
        players=[PlayerSummary(name=n, person=n, role=None, kind="key") for n in names],
        notes=[],
        **{"simulated": False} | more,
    )


def test_a_small_steady_gain_shows_through_large_differences_between_people():
    rng = np.random.default_rng(1)
    skill = dict(zip("ABCDEFG", rng.uniform(0, 40, 7), strict=True))
    matches = [
        match(pair, condition, skill[pair[0]] + skill[pair[1]] + gain + rng.normal())
        for pair in PAIRS
        for condition, gain in (("a", 3), ("b", 0), ("c", 0))
    ]
    ignored = [match("AB", "a", 99, "aborted"), match("AB", "a", 99, simulated=True)]
    ab, ac, bc = compare(matches + ignored)
    assert [ab, ac, bc] == compare(matches)
    assert (ab.conditions, ab.teams, ab.people) == (("a", "b"), 21, 7)
    assert 1 < ab.low < 3 < ab.high < 5
    assert ab.difference == pytest.approx(ab.means[0] - ab.means[1])
    assert min(ab.p_holm, ac.p_holm) == 3 * min(ab.p, ac.p) < 0.01
    assert bc.p_holm == bc.p > 0.05


def test_a_pair_is_set_against_its_two_people_alone_and_a_loss_counts_as_the_limit():
    limit = {"time_limit_seconds": 100}
    alone = [match(name, "alone", 100, **limit) for name in "AB"]
    alone.append(match("C", "alone", 40, "left the trail", **limit))
    seconds, score = compare(alone + [match(p, "pair", 100, **limit) for p in ("AB", "AC", "BC")])
    assert (seconds.measure, seconds.teams) == ("seconds", 3)
    assert (seconds.difference, score.difference) == pytest.approx((40 / 3, -20))


def test_an_untidy_study_is_compared_as_far_as_it_goes_and_says_what_is_amiss(tmp_path):
    def play(condition, partner=obedient, **more):
        players = {"Player 1": obedient, "Player 2": partner}
        scripted_match(tmp_path, players, condition=condition, **more)

    play("a", stop=70)
    play("a", restless)
    play("b")
    play("b", rules="turns")
    scripted_match(tmp_path, {"C": obedient, "D": obedient}, condition="c")
    study = gather(*find_records([tmp_path]), {"svm": {"classifier": "svm"}}).summary
    numbers = [(one.team, one.order, one.trial) for one in study.sessions]
    assert numbers == [(1, 1, None), (1, 2, 1), (1, 3, 1), (1, 4, 2), (2, 1, 1)]
    assert {one.conditions for one in study.comparisons} == {("a", "b")}
    stopped, lost = study.sessions[:2]
    assert stopped.score > lost.score
    assert plain.ranked([stopped, lost])[0] is lost
    assert words.caveats(study) == [
        "“b” was played in several modes, and its comparisons pool them.",
        "No team's whole matches can yet compare “a” with “c”, “b” with “c”.",
        "The what-ifs leave out some players: no EEG is here.",
    ]
