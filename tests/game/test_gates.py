import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci.analysis.simulation import VISITOR, CoinFlipper, Listener, Reaction, play_match
from coopbci.eeg import Decision
from coopbci.files.settings import load_course
from coopbci.game.gates.layout import GATE_POINTS, LEVELS, RICH_POINTS
from coopbci.game.gates.rules import Gates
from coopbci.game.rules import Controls
from coopbci.messages import is_cued
from coopbci.settings.game import GameSettings
from tests.game.test_coach import Obedient

GAME = GameSettings(game="gates")
COURSE = load_course(GAME)
TICK = 0.125


class Constant:
    threshold, calibration = 0.0, None

    def __init__(self, state):
        self.state = state

    def step(self, _intent, _cue):
        return [Decision(state=self.state, score=1.0, sample=0)]


def played(turner, mover, seed, game=GAME, reaction=VISITOR):
    return play_match(COURSE, game, [("turn", turner), ("move", mover)], seed, reaction)


def obey(rules, until):
    while not until():
        cued = rules.cue()
        rules.step(Controls(tuple(r for r in ("turn", "move") if is_cued(r, cued)), {}), TICK)


def keep(rules, acting, until):
    """Return the seconds for which the players had to do the same."""
    for tick in range(200):
        if until():
            return tick * TICK
        rules.step(Controls(acting, {}), TICK)
    raise AssertionError("It never happened.")


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("reaction", [Reaction(1, 1), VISITOR])
def test_players_who_only_obey_their_sounds_win_at_every_level(level, reaction):
    for seed in range(4):
        match = played(Obedient(0), Obedient(0), seed, replace(GAME, level=level), reaction)
        assert match.result.outcome == "finished"
        assert match.ball.bumps == 0 or reaction.missed


@pytest.mark.parametrize(
    "pair",
    [
        lambda seed: (CoinFlipper(2 * seed), CoinFlipper(2 * seed + 1)),
        lambda seed: (CoinFlipper(2 * seed, 4), CoinFlipper(2 * seed + 1, 4)),
        lambda _: (Constant("focus"), Constant("focus")),
        lambda _: (Constant("relax"), Obedient(0)),
        lambda _: (Obedient(0), Constant("relax")),
        lambda _: (Constant("focus"), Obedient(0)),
        lambda _: (Obedient(0), Constant("focus")),
    ],
)
def test_chance_and_half_a_team_do_not_win(pair):
    assert "finished" not in {played(*pair(seed), seed).result.outcome for seed in range(10)}


def test_the_aimer_calls_their_partner_by_resting_on_a_gate_and_not_before():
    rules = Gates(GAME, COURSE)
    for _ in range(8):
        rules.step(Controls((), {}), TICK)
    assert rules.cue() == "turn"
    keep(rules, ("turn",), lambda: rules.cue() is None)
    for _ in range(8):
        rules.step(Controls(("turn",), {}), TICK)
    assert rules.cue() is None
    assert keep(rules, (), lambda: rules.cue() == "move") <= 0.5


@pytest.mark.parametrize(("early", "points"), [(True, GATE_POINTS), (False, RICH_POINTS)])
def test_at_a_fork_the_moment_chooses_the_gate(early, points):
    rules = Gates(GAME, COURSE)
    obey(rules, lambda: "narrow" in rules.hint)
    before = rules.score
    if early:
        keep(rules, (), lambda: rules.cue() == "move")
    obey(rules, lambda: rules.score != before)
    assert rules.score - before == points


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("acting", [(), ("turn",), ("move",), ("turn", "move")])
def test_after_a_hold_no_mistake_comes_soon_after_its_cue(seed, acting):
    rules = Gates(GAME, COURSE, seed)
    obey(rules, lambda: rules.charge)
    obey(rules, lambda: rules.charge is None)
    while not rules.outcome:
        cued, bumps = rules.cue(), rules.ball.bumps
        seconds = keep(rules, acting, lambda: (rules.cue(), rules.ball.bumps) != (cued, bumps))  # noqa: B023
        assert rules.ball.bumps == bumps or seconds >= 3


@pytest.mark.parametrize("acting", [(), ("turn",), ("move",), ("turn", "move")])
def test_nobody_waits_for_long_whatever_their_partner_does(acting):
    rules, waited = Gates(GAME, COURSE), {"turn": 0, "move": 0}
    while not rules.outcome:
        rules.step(Controls(acting, {}), TICK)
        waited = {r: 0 if is_cued(r, rules.cue()) else s + TICK for r, s in waited.items()}
        assert max(waited.values()) <= 16


def test_only_a_player_who_does_not_answer_is_called_again():
    members = played(Obedient(0), Constant("relax"), 0, reaction=Reaction(1, 1)).members
    assert members["0"].reminders == 0
    assert members["1"].reminders >= 8


def test_a_missed_sound_is_made_up_for_by_open_eyes_and_never_by_closed_ones():
    deaf = Listener(Reaction(1, 1, missed=1), "")
    assert {deaf.intent(step / 4, "focus", step // 10) for step in range(80)} == {"relax"}
    late = Listener(Reaction(1, 1), "")
    assert [late.intent(t, "focus", 0) for t in (0, 0.75, 1)] == ["relax", "relax", "focus"]
    late._reaction = Reaction(1, 1, missed=1)
    assert [late.intent(t, "relax", 0) for t in (2, 3.75, 4)] == ["focus", "focus", "relax"]


@settings(max_examples=20)
@given(st.integers(0, 99), st.lists(st.sampled_from([(), ("turn",), ("move",), ("turn", "move")])))
def test_the_ball_stays_on_the_field_and_no_mistake_ends_the_round_early(seed, moves):
    rules = Gates(GAME, COURSE, seed)
    for acting in moves[:20]:
        for _ in range(8):
            rules.step(Controls(acting, {}), TICK)
        (left, bottom), (right, top) = rules.playfield.low, rules.playfield.high
        assert left <= rules.ball.x <= right
        assert bottom <= rules.ball.y <= top
        assert (rules.outcome, rules.score >= 0) == (None, True)


def test_a_seed_shares_a_layout_and_none_varies_it():
    shared = GameSettings(game="gates", seed=7)
    assert Gates(shared, COURSE, 1).playfield == Gates(shared, COURSE, 2).playfield
    assert Gates(GAME, COURSE, 1).playfield != Gates(GAME, COURSE, 2).playfield


def test_the_mode_keeps_these_rules_and_a_coached_match_apart():
    modes = [
        played(Obedient(0), Obedient(0), 0, replace(GAME, coach=coach)).result.mode
        for coach in (False, True)
    ]
    assert modes[0] == "gates, normal level, revision 2, simulated players"
    assert "assisted" in modes[1]


@pytest.mark.parametrize(("coach", "points"), [(False, 1), (True, GATE_POINTS)])
def test_a_gate_pays_little_if_a_player_focused_out_of_turn_unless_the_coach_helps(coach, points):
    rules = Gates(replace(GAME, coach=coach), COURSE)
    obey(rules, lambda: rules.cue() == "move")
    for _ in range(4):
        rules.step(Controls(("turn",), {}), TICK)
    obey(rules, lambda: rules.score)
    assert rules.score == points
