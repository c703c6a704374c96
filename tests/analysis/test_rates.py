import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.analysis.rates import Rate, performance, switching_delays, team_rate
from coopbci.analysis.selections import score_selections
from coopbci.game.events import HalfSecond, Selection
from coopbci.game.team import TeamTally
from coopbci.itr import team_itr, thesis_itr

BLOCKS = np.tile(np.repeat([False, True], 20), 15)


def flags(text):
    return np.array([letter == "F" for letter in text])


def runs(rng, steps, mean_length, share=0.5):
    """Return flags that stay the same for about `mean_length` steps."""
    drawn_anew = rng.random(steps) < 1 / mean_length
    return (rng.random(steps + 1) < share)[np.cumsum(drawn_anew)]


def test_a_perfect_player_gets_two_bits_less_what_overlaps():
    play = performance(BLOCKS, BLOCKS, window_seconds=2.0)
    assert (play.thesis.value, play.wolpaw.value, play.no_overlap.value) == (2, 2, 0.5)
    assert (play.error, play.false_moves, play.delay_seconds) == (0, 0, 0.5)


def test_a_short_window_does_not_raise_any_rate():
    play = performance(BLOCKS, BLOCKS, window_seconds=0.25)
    assert play.no_overlap.value == play.independent.value == play.thesis.value == 2


def test_a_row_of_the_thesis_table_is_reproduced():
    cued = np.repeat([False, True], 10_000)
    wrong = np.tile(np.arange(10_000) < 1538, 2)  # person 2: 15.38 % error, 0.7612 bit/s
    play = performance(cued, cued ^ wrong, 2.0)
    assert play.thesis.value == pytest.approx(0.7612, abs=5e-4)
    assert play.wolpaw.value == pytest.approx(play.thesis.value)


def test_never_moving_earns_nothing_however_seldom_focus_is_cued():
    cued = np.arange(400) < 20
    play = performance(cued, np.zeros(400, dtype=bool), 0.5)
    assert (play.error, play.thesis.value, play.wolpaw.value) == (0.5, 0, 0)


@pytest.mark.parametrize("cued", ["", "r" * 100, "F" * 100, "r" * 97 + "FFF"])
def test_one_state_or_too_little_gives_no_number(cued):
    cued = flags(cued).astype(bool)
    play = performance(cued, cued, 2.0)
    assert {play.thesis, play.wolpaw, play.no_overlap, play.independent, play.error} == {None}


def test_a_short_match_has_a_rate_but_no_interval():
    cued = flags("rrrrrFFFFF")
    assert performance(cued, cued, 0.5).thesis == Rate(2.0, None, None, None)


def test_mistakes_in_runs_lower_the_independent_rate():
    rng = np.random.default_rng(0)
    cued = np.tile(BLOCKS, 10)
    scattered, lasting = (
        performance(cued, cued ^ runs(rng, len(cued), length, 0.15), 0.5) for length in (1, 4)
    )
    assert scattered.independent_seconds == pytest.approx(0.5, abs=0.1)
    assert lasting.independent_seconds == pytest.approx(3.5, abs=1)  # (2 × 4 − 1) steps
    assert lasting.independent.value < scattered.independent.value / 4


def test_luck_beats_the_chance_level_about_once_in_twenty_even_with_long_runs():
    rng = np.random.default_rng(1)
    rates = [performance(runs(rng, 300, 25), runs(rng, 300, 12), 0.5).thesis for _ in range(150)]
    lucky = [rate.value > rate.chance for rate in rates if rate]
    assert 0.01 <= np.mean(lucky) <= 0.1


def test_the_interval_covers_the_true_rate_when_mistakes_come_in_runs():
    rng = np.random.default_rng(2)
    true = thesis_itr([[85, 15], [15, 85]])
    rates = [
        performance(BLOCKS, BLOCKS ^ runs(rng, len(BLOCKS), 4, 0.15), 0.5).thesis for _ in range(80)
    ]
    assert 0.9 <= np.mean([rate.low <= true <= rate.high for rate in rates]) < 1


def test_the_interval_of_a_one_minute_match_allows_for_its_few_blocks():
    rng, cued = np.random.default_rng(3), BLOCKS[:120]
    true = thesis_itr([[75, 25], [25, 75]])
    rates = [performance(cued, cued ^ runs(rng, 120, 4, 0.25), 0.5).thesis for _ in range(80)]
    assert np.mean([rate.low <= true <= rate.high for rate in rates]) >= 0.93


def test_a_team_of_one_role_has_that_roles_rate():
    voted = BLOCKS ^ runs(np.random.default_rng(4), len(BLOCKS), 4, 0.15)
    assert team_rate(BLOCKS[None], voted[None]) == performance(BLOCKS, voted, 0.5).thesis


def test_a_teams_interval_covers_its_true_rate():
    rng, cued = np.random.default_rng(5), np.array([BLOCKS, ~BLOCKS])[:, :240]
    # The first role's cue is bit 0, and each role errs 15 % of the time on its own.
    first, second = [1275, 7225, 225, 1275], [1275, 225, 7225, 1275]
    true = team_itr([[0] * 4, first, second, [0] * 4])
    rates = [team_rate(cued, cued ^ [runs(rng, 240, 4, 0.15) for _ in cued]) for _ in range(50)]
    assert np.mean([rate.low <= true <= rate.high for rate in rates]) >= 0.9
    assert np.mean([rate.low for rate in rates]) > true / 3


def test_a_team_that_ignores_the_cues_seldom_beats_its_chance_level():
    rng, lucky = np.random.default_rng(6), []
    for _ in range(60):
        turn = runs(rng, 200, 12)
        rate = team_rate(np.array([turn, ~turn]), np.array([runs(rng, 200, 12) for _ in "ab"]))
        lucky.append(rate.value > rate.chance)
    assert 0 < np.mean(lucky) <= 0.1


@given(st.lists(st.tuples(st.sampled_from(["x", "y", "both", None]), st.booleans(), st.booleans())))
def test_a_reports_team_rate_is_the_one_that_was_shown_live(steps):
    tally, place = TeamTally("xy"), {"t": 0, "seconds": 0, "x": 0, "y": 0, "heading": 0}
    for cue, *votes in steps:
        voted = tuple(role for role, vote in zip("xy", votes, strict=True) if vote)
        tally.tally(HalfSecond(**place, cued=cue, voted=voted, acting=voted, states={}))
    cued = np.array([[cue in (role, "both") for cue, *_ in steps] for role in "xy"], dtype=bool)
    rate = team_rate(cued, np.array([[step[i] for step in steps] for i in (1, 2)], dtype=bool))
    assert (rate and rate.value) == tally.itr


def test_delays_and_false_moves():
    cued = flags("rrFFFFrrrrFFrrrr")
    made = flags("rrrrFFFrFrrrrrFF")
    assert switching_delays(cued, made) == [1.5, 1.0, None]  # the last cue found it at rest
    play = performance(cued, made, 0.5)
    assert (play.false_moves, play.switches, play.switches_followed) == (2, 3, 2)
    assert play.confusion == [[6, 4], [4, 2]]


@given(
    st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=120), st.floats(0.25, 8)
)
def test_rates_are_ordered_and_bounded(steps, window):
    play = performance(*np.array(steps).T, window)
    assert sum(map(sum, play.confusion)) == len(steps)
    if play.thesis:
        assert 0 <= play.independent.value <= play.no_overlap.value <= play.thesis.value <= 2 + 1e-9
        assert play.thesis.low is None or play.thesis.low <= play.thesis.high


def choice(chosen, target, seconds=7.0):
    return Selection(t=0, chosen=chosen, target=target, seconds=seconds, choices=2)


def test_ten_right_answers_of_seven_seconds():
    score = score_selections([choice("yes", "yes")] * 10)
    assert score.bits_per_minute == pytest.approx(60 / 7)
    assert (score.accuracy, round(score.accuracy_low, 3), score.chance) == (1, 0.692, 0.5)


def test_an_abstention_costs_time_and_an_unknown_target_nothing():
    made = [choice("no", "no")] * 5 + [choice(None, "no")] * 5 + [choice("yes", None)]
    score = score_selections(made)
    assert (score.count, score.abstained, score.scored, score.accuracy) == (11, 5, 5, 1)
    assert math.isclose(score.bits_per_minute, 30 / 7)


def test_too_few_known_answers_give_no_rate():
    assert score_selections([choice("no", "no")] * 4).bits_per_minute is None
    assert score_selections([choice("no", None)] * 9).accuracy is None
