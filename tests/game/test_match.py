import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.files.settings import load_course
from coopbci.game import events as ev
from coopbci.game.match import Match, play_again
from coopbci.game.views import snapshot_of
from coopbci.messages import Calibration
from coopbci.settings.game import GameSettings


def new_match(**settings):
    game = GameSettings(game="trail", **settings)
    return Match(load_course(game), game)


def started(seats=None, **settings):
    match = new_match(**settings)
    for name, role in (seats or dict(zip("ab", match.roles, strict=True))).items():
        match.apply(ev.Joined(t=0, player=name, role=role))
    match.apply(ev.Commanded(t=0, action="start"))
    hold(match, 3, **dict.fromkeys(match.members, "relax"))
    assert match.phase == "playing"
    return match


def hold(match, seconds, **states):
    """Each named player keeps sending a state, or a (state, score)."""
    happened = []
    for _ in range(round(seconds * 4)):
        for name, state in states.items():
            state, score = (state, 1.0) if isinstance(state, str) else state
            match.apply(ev.DecisionEvent(t=match.t, player=name, state=state, score=score))
        happened += match.advance(match.t + 0.25)
    return happened


def test_the_ball_turns_and_rolls_at_the_thesis_speeds():
    match = started()
    hold(match, 36, a="focus", b="relax")
    assert (match.ball.heading, match.ball.x, match.ball.y) == (0, 0, 0)
    hold(match, 10, a="relax", b="focus")
    assert (match.ball.x, match.ball.y) == pytest.approx((15, 0))


def test_cartesian_control_gives_each_player_an_axis():
    match = started(control="cartesian")
    hold(match, 4, a="focus", b="relax")
    hold(match, 2, a="relax", b="focus")
    assert (match.ball.x, match.ball.y) == pytest.approx((6, 3))


@pytest.mark.parametrize("state", ["relax", "unknown"])
def test_players_who_never_focus_never_move_the_ball(state):
    match = started()
    hold(match, 601, a=state, b=state)
    assert (match.ball.x, match.ball.y, match.ball.heading) == (0, 0, -90)
    assert (match.result.outcome, match.result.seconds) == ("out of time", 600)
    assert match.result.players[0].itr is None  # they were only ever cued one way


def test_leaving_the_trail_fails():
    match = started()
    hold(match, 20, a="relax", b="focus")
    assert match.result.outcome == "left the trail"
    assert match.result.y == pytest.approx(-25, abs=0.2)


def test_rails_stop_the_ball_and_count_each_bump_once():
    match = started(rules="rails")
    hold(match, 40, a="relax", b="focus")
    assert (match.phase, match.ball.bumps) == ("playing", 1)
    assert match.ball.y >= -25
    assert "assisted" in match.mode.text


def test_under_turns_only_the_cued_player_acts():
    match = started(rules="turns")
    hold(match, 10, a="focus", b="focus")
    assert (match.ball.heading, match.ball.y) == (-65, 0)


def test_a_new_burst_reverses_but_a_flicker_does_not():
    match = started(direction="reversing")
    for seconds, state in [(2, "focus"), (0.5, "relax"), (2, "focus"), (2, "relax"), (1, "focus")]:
        hold(match, seconds, a=state, b="relax")
    assert match.ball.heading == -90 + 10 - 2.5


def test_a_silent_player_is_at_rest_within_a_second_and_is_waited_for():
    match = started()
    match.apply(ev.DecisionEvent(t=match.t, player="b", state="focus"))
    hold(match, 30, a="relax")
    assert 0 < -match.ball.y <= 1.5
    assert (match.phase, match.missing, match.seconds < 1) == ("paused", ("b",), True)
    assert "Waiting for b" in snapshot_of(match, "main", "id", {}).notice
    hold(match, 0.25, a="relax", b="relax")
    assert match.phase == "playing"


def test_the_hosts_pause_holds_until_the_host_resumes():
    match = started()
    match.apply(ev.Commanded(t=match.t, action="pause"))
    hold(match, 5, a="focus", b="focus")
    assert (match.phase, match.seconds, match.cue_for("a")) == ("paused", 0, "relax")
    match.apply(ev.Commanded(t=match.t, action="resume"))
    hold(match, 1, a="focus", b="focus")
    assert match.seconds > 0


def test_a_team_plays_on_while_each_role_has_somebody():
    match = started({"a": "turn", "b": "move", "c": "move"})
    hold(match, 5, a="relax", b="focus")
    assert (match.phase, match.missing) == ("playing", ("c",))


def test_a_vote_is_weighted_by_confidence_and_by_calibration():
    match = started({"a": "turn", "b": "move", "c": "move", "d": "move"})
    hold(match, 1, a="relax", b=("focus", 5), c=("relax", -0.3), d=("relax", -0.3))
    assert match.acting == ("move",)
    hold(match, 1, a="relax", b=("focus", 2), c=("relax", -2), d=("relax", -2))
    assert match.acting == ()
    good = Calibration(verdict="good", error=0.03)
    match.apply(ev.Calibrated(t=match.t, player="b", calibration=good))
    hold(match, 1, a="relax", b=("focus", 2), c=("relax", -2), d=("relax", -2))
    assert match.acting == ("move",)


def test_a_lone_player_gets_a_computer_partner_and_the_mode_says_so():
    match = started({"b": "move"})
    hold(match, 10, b="relax")
    assert match.ball.heading == -65
    assert "computer partner" in match.mode.text


def test_itr_is_the_information_in_the_cues_for_players_who_follow_them():
    match, steps = started(), []
    while not match.result:
        steps += hold(match, 0.5, a=match.cue_for("a"), b=match.cue_for("b"))
    cued = [step.cued == "turn" for step in steps if isinstance(step, ev.HalfSecond)]
    share = sum(cued) / len(cued)
    entropy = -share * math.log2(share) - (1 - share) * math.log2(1 - share)
    rates = [match.result.team_itr, *(player.itr for player in match.result.players)]
    assert rates == pytest.approx([2 * entropy] * 3)


STEPS = st.tuples(
    st.floats(0, 0.7),
    st.sampled_from("ab"),
    st.sampled_from(["focus", "focus", "focus", "relax", "unknown", "pause", "resume", "resume"]),
)


@given(st.lists(STEPS, min_size=30, max_size=200), st.sampled_from(["one-way", "reversing"]))
def test_a_log_plays_again_exactly_however_the_clock_was_read(steps, direction):
    live, log, now = new_match(direction=direction), [], 0.0

    def give(event):
        log.extend([event, *live.apply(event)])

    give(ev.Joined(t=0, player="a", role="turn"))
    give(ev.Joined(t=0, player="b", role="move"))
    give(ev.Commanded(t=0, action="start"))
    for wait, player, word in steps:
        for _ in range(3):
            now += wait / 3
            log += live.advance(now)
        if word in ("pause", "resume"):
            give(ev.Commanded(t=live.t, action=word))
        else:
            give(ev.DecisionEvent(t=live.t, player=player, state=word))
    again = new_match(direction=direction)
    assert list(play_again(again, log)) == [e for e in log if isinstance(e, ev.Output)]
    assert (again.ball.x, again.ball.y) == (live.ball.x, live.ball.y)
