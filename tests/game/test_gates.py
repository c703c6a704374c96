from itertools import groupby
from statistics import median

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coopbci.analysis.simulation import CoinFlipper, play_match
from coopbci.eeg import Decision
from coopbci.files.settings import load_course
from coopbci.game import events as ev
from coopbci.game.gates.layout import LEVELS, ROUND_SECONDS
from coopbci.game.gates.rules import Gates
from coopbci.game.match import Match
from coopbci.game.rules import Controls
from coopbci.messages import is_cued
from coopbci.settings.game import GameSettings
from tests.game.test_coach import Obedient

GAME = GameSettings(game="gates")
COURSE = load_course(GAME)


class Constant:
    threshold, calibration = 0.0, None

    def __init__(self, state):
        self.state = state

    def step(self, _intent):
        return [Decision(state=self.state, score=1.0, sample=0)]


def played(turner, mover, seed, game=GAME):
    return play_match(COURSE, game, [("turn", turner), ("move", mover)], seed)


def watched(monkeypatch, *arguments):
    """Return the match, and for each half second its cue, its score and whether the coach spoke."""
    seen, tick = [], Match._tick

    def watching(match):
        happened = tick(match)
        steps = (step for step in happened if isinstance(step, ev.Step))
        seen.extend((step.cued, match.rules.score, match.rules.coaching) for step in steps)
        return happened

    with monkeypatch.context() as patch:
        patch.setattr(Match, "_tick", watching)
        return played(*arguments), seen


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("late_steps", [0, 3])
def test_players_who_follow_the_cues_win_at_every_level(level, late_steps):
    game = GameSettings(game="gates", level=level)
    for seed in range(5):
        match = played(Obedient(late_steps), Obedient(late_steps), seed, game)
        assert match.result.outcome == "finished"
        assert 45 < match.seconds <= ROUND_SECONDS


@pytest.mark.parametrize("seed", range(4))
def test_points_come_early_turns_are_short_and_the_coach_falls_silent(monkeypatch, seed):
    _, seen = watched(monkeypatch, Obedient(1), Obedient(1), seed)
    cues, scores, coaching = zip(*seen, strict=True)
    assert scores[19] > 0
    assert 3 <= median(len(list(run)) / 2 for _, run in groupby(cues)) <= 8
    assert "both" in cues
    assert all(coaching[:10])
    assert sum(coaching) < len(coaching) / 2


@pytest.mark.parametrize("seed", range(6))
def test_nobody_waits_for_long_whatever_their_partner_does(monkeypatch, seed):
    others = Constant("relax"), Constant("focus"), CoinFlipper(seed, 3)
    pair = [Obedient(1), others[seed % 3]]
    match, seen = watched(monkeypatch, *(pair if seed < 3 else pair[::-1]), seed)
    for role in match.roles:
        runs = groupby(is_cued(role, cued) for cued, *_ in seen)
        assert max(len(list(run)) / 2 for cued, run in runs if not cued) <= 12


@pytest.mark.parametrize(
    "pair",
    [
        lambda seed: (CoinFlipper(2 * seed), CoinFlipper(2 * seed + 1)),
        lambda seed: (CoinFlipper(2 * seed, 4), CoinFlipper(2 * seed + 1, 4)),
        lambda _: (Constant("focus"), Constant("focus")),
        lambda _: (Constant("relax"), Obedient(0)),
        lambda _: (Obedient(0), Constant("relax")),
    ],
    ids=["fast coins", "slow coins", "both focus", "idle turner", "idle mover"],
)
def test_chance_and_half_a_team_do_not_win(pair):
    assert "finished" not in {played(*pair(seed), seed).result.outcome for seed in range(15)}


@settings(max_examples=20)
@given(st.integers(0, 99), st.lists(st.sampled_from([(), ("turn",), ("move",), ("turn", "move")])))
def test_the_ball_stays_on_the_field_and_no_mistake_ends_the_round_early(seed, moves):
    rules = Gates(GAME, COURSE, seed)
    for acting in moves[:12]:
        for _ in range(8):
            rules.cue()
            rules.step(Controls(acting, {}), 0.125)
        (left, bottom), (right, top) = rules.playfield.low, rules.playfield.high
        assert left <= rules.ball.x <= right
        assert bottom <= rules.ball.y <= top
        assert (rules.outcome, rules.score >= 0) == (None, True)


def test_a_seed_shares_a_layout_and_none_varies_it():
    shared = GameSettings(game="gates", seed=7)
    assert Gates(shared, COURSE, 1).playfield == Gates(shared, COURSE, 2).playfield
    assert Gates(GAME, COURSE, 1).playfield != Gates(GAME, COURSE, 2).playfield


def test_a_coach_that_is_kept_on_is_named_as_assistance(monkeypatch):
    game = GameSettings(game="gates", coach=True)
    match, seen = watched(monkeypatch, Obedient(0), Obedient(0), 0, game)
    assert all(coaching for *_, coaching in seen)
    assert "assisted" in match.result.mode
