"""The calibration test's intervals and chance levels, on decisions whose truth is known."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci import load_profile, save_profile
from coopbci.decoding.focus.intervals import Uncertainty, balanced_itr, uncertainty
from coopbci.decoding.focus.validation import HeldOutResult
from tests.decoding.focus.support import profile_of


def held_out(rng, blocks, error, run_steps, steps=7):
    """Each state's blocks, with mistakes that come in runs of about `run_steps`."""

    def mistakes():
        drawn_anew = rng.random(steps) < 1 / run_steps
        return 1.0 * (rng.random(steps + 1) < error)[np.cumsum(drawn_anew)]

    return HeldOutResult(
        [mistakes() for _ in range(blocks)], [1 - mistakes() for _ in range(blocks)]
    )


@pytest.mark.parametrize(
    ("blocks", "error", "run_steps"), [(3, 0.15, 50), (6, 0.05, 2), (12, 0.35, 8)]
)
def test_the_intervals_cover_the_truth_when_mistakes_come_in_runs(blocks, error, run_steps):
    rng = np.random.default_rng(0)
    found = [uncertainty(*held_out(rng, blocks, error, run_steps)) for _ in range(60)]
    assert np.mean([one.error_low <= error <= one.error_high for one in found]) >= 0.93
    itr = balanced_itr(error, error)
    assert np.mean([one.itr_low <= itr <= one.itr_high for one in found]) >= 0.93


def test_more_blocks_narrow_the_interval_and_longer_copies_of_them_do_not():
    def width(relax, focus):
        found = uncertainty(relax, focus)
        return found.error_high - found.error_low

    few = held_out(np.random.default_rng(1), 4, 0.2, 4)
    assert width(10 * few.relax, 10 * few.focus) < min(width(*few) / 2, 0.2)
    longer = ([block.repeat(10) for block in state] for state in few)
    assert width(*longer) == pytest.approx(width(*few))


def test_a_decoder_that_guesses_beats_the_chance_level_about_once_in_twenty():
    rng = np.random.default_rng(2)
    results = [held_out(rng, 5, 0.5, 8) for _ in range(150)]
    levels = [uncertainty(*result) for result in results]
    pairs = list(zip(results, levels, strict=True))
    assert 0.01 <= np.mean([result.itr > level.itr_chance for result, level in pairs]) <= 0.08
    assert 0.01 <= np.mean([result.error < level.error_chance for result, level in pairs]) <= 0.08


def test_a_flawless_test_beats_chance_only_with_three_blocks_of_each_state():
    two, three = (uncertainty([np.zeros(7)] * n, [np.ones(7)] * n) for n in (2, 3))
    assert (two.itr_chance, two.error_chance) == (None, None)
    assert three.error_chance == pytest.approx(1 / 3)
    assert (three.error_low, three.itr_high) == pytest.approx((0, 2))
    assert 0.2 < three.error_high < two.error_high


STATE = st.lists(st.lists(st.booleans(), min_size=4, max_size=30), min_size=1, max_size=8)


@given(STATE, STATE)
def test_the_figures_lie_within_their_intervals(relax, focus):
    result = HeldOutResult(*([1.0 * np.array(b) for b in state] for state in (relax, focus)))
    found, slack = uncertainty(*result), 1e-9
    assert 0 <= found.error_low <= result.error + slack
    assert result.error - slack <= found.error_high <= 1 + slack
    assert 0 <= found.itr_low <= result.itr + slack
    assert result.itr - slack <= found.itr_high <= 2 + slack


def test_a_profile_carries_them_and_one_from_before_opens_without(tmp_path):
    profile = profile_of()
    assert profile.error_low <= profile.error < profile.error_high < 0.5
    assert profile.itr_chance < profile.itr
    save_profile(profile, tmp_path / "new.json")
    assert load_profile(tmp_path / "new.json") == profile
    stored = json.loads((tmp_path / "new.json").read_bytes())
    old = {k: v for k, v in stored.items() if k not in (*Uncertainty._fields, "training")}
    (tmp_path / "old.json").write_text(json.dumps(old))
    assert load_profile(tmp_path / "old.json").itr_low is None
