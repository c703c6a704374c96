"""What displays say and sound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from coopbci.eeg import Contact
from coopbci.game.events import DecisionEvent
from coopbci.game.views import MatchView
from coopbci.messages import Leader
from coopbci_clients.desktop.spectator.screen import Interpolator
from coopbci_clients.view.calls import new_sounds
from coopbci_clients.view.model import view_model
from tests.clients.staging import WORN, Staged, playing


def heard(staged, change):
    before = staged.model()
    change(staged)
    return [(call.sound, call.player_index) for call in new_sounds(before, staged.model())]


def test_a_picture_follows_the_ball_between_scenes_and_forgets_an_old_session():
    staged = playing(0)
    view = staged.view()
    while not staged.match.result:
        view.take(staged.play(0.25).snapshot())
    truth = np.array(staged.match.ball.path)
    misses = np.linalg.norm(truth[:, None] - np.array(view.path), axis=2).min(axis=1)
    assert misses.max() < 2
    assert len(view.path) <= len(truth) + 1
    view.take(Staged(session="s2").snapshot())
    assert (view.scene, view.path) == (None, [])
    view.take(Staged(session="s3").scene())
    assert view.snapshot is None


def test_a_snapshot_may_come_before_its_scene():
    view, staged = MatchView(), playing()
    for message in reversed(staged.messages()):
        view.take(message)
    assert [view.scene, view.snapshot] == staged.messages()


def test_assistance_and_stand_ins_are_named():
    model = playing(rules="rails", kinds=("simulated", "key")).model()
    assert "rails rules (assisted)" in model.mode
    assert [card.about for card in model.cards] == ["turns · simulated", "moves · keyboard"]


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_a_meter_passes_its_mark_only_when_the_score_passes_the_threshold(score, threshold):
    scene, snapshot = playing(0).messages()
    player = replace(snapshot.players[0], score=score, threshold=threshold)
    (card,) = view_model(scene, replace(snapshot, players=(player,))).cards
    assert 0 <= card.level <= 1
    assert (card.level - card.threshold) * (score - threshold) >= 0


def test_the_result_gives_its_place_among_todays():
    staged = playing(240, course="sprint")
    staged.leaders = tuple(
        Leader(session=session, names=("A", "B"), seconds=61, bumps=0) for session in ("s0", "s1")
    )
    model = staged.model()
    assert model.headline == "Finished!"
    assert model.detail.endswith("number 2 today")
    assert [rank.current for rank in model.ranks] == [False, True]


def test_arrows_and_words_follow_a_reversal():
    staged = playing(2, control="cartesian", direction="reversing")
    role = staged.match.cued
    forwards = staged.model()
    staged.match.ball.directions[role] = -1
    index = staged.match.roles.index(role)
    backwards = staged.model()
    assert abs(forwards.arrows[index].degrees - backwards.arrows[index].degrees) == 180
    assert (forwards.headline, backwards.headline) == ("Move right", "Move left")


def test_a_change_of_turn_stops_one_player_and_then_starts_the_other():
    change = heard(playing(1), lambda s: s.play(99, until=lambda match: match.cued == "move"))
    assert change == [("stop", 0), ("your turn", 1)]


def test_a_team_hears_each_cue_once():
    staged = playing(1, names="ABCDEF")
    change = heard(staged, lambda s: s.play(99, until=lambda match: match.cued == "move"))
    assert change == [("stop", 0), ("your turn", 1)]
    assert heard(staged, lambda s: s.command("abort")) == [("failed", 0)]


def test_the_edge_a_lost_signal_and_the_goal_are_sounded():
    def drift(staged):
        staged.play(99, stubborn=["Ben"], until=lambda match: match.ball.near_edge)

    assert heard(playing(0), drift) == [("near the edge", 0)]
    lost = heard(playing(1), lambda s: s.play(2, silent=["Ben"]))
    assert lost == [("stop", 0), ("signal lost", 1)]
    assert heard(playing(1, course="sprint"), lambda s: s.play(240)) == [("finished", 0)]


def test_a_headband_that_comes_off_is_a_lost_signal():
    def remove(staged):
        staged.conditions["Ben"] = replace(WORN, contact=(Contact.OFF,) * 4)

    assert heard(playing(1), remove) == [("signal lost", 1)]


@pytest.mark.parametrize("seed", range(1, 4))
def test_players_who_have_only_the_loudspeaker_win_at_gates_a_second_late(seed):
    staged = Staged(game="gates", seed=seed, kinds=("key",))
    match, before, states, sounds = staged.match, staged.model(), ["relax"] * 2, []
    staged.command("start")
    while not match.result:
        model = staged.model()
        sounds += [(match.t, call.sound, call.player_index) for call in new_sounds(before, model)]
        before = model
        for t, sound, index in sounds:
            if t <= match.t - 1 and sound in ("your turn", "stop"):
                states[index] = "focus" if sound == "your turn" else "relax"
        for name, state in zip(match.members, states, strict=True):
            match.apply(DecisionEvent(t=match.t, player=name, state=state))
        match.advance(match.t + 0.25)
    assert (match.result.outcome, match.ball.bumps) == ("finished", 0)
    assert [t for t, sound, _ in sounds if sound == "countdown"] == [0.25]


def test_a_call_that_is_not_answered_comes_again():
    staged = playing(0.5, game="gates")
    before, real = staged.model(), staged.match.cue_for
    staged.match.cue_for = lambda _: "relax"
    staged.play(3).match.cue_for = real
    assert [call[:2] for call in new_sounds(before, staged.model())] == [("your turn", 0)]


def test_the_last_ten_seconds_are_sounded_once():
    staged = playing(0, game="together")
    limit = staged.match.rules.playfield.time_limit_seconds
    assert ("ending", 0) not in heard(staged, lambda s: s.play(limit - 11))
    assert heard(staged, lambda s: s.play(2)).count(("ending", 0)) == 1


def test_nothing_is_sounded_twice_or_long_after():
    assert heard(playing(1), lambda s: s.play(1)) == []
    assert new_sounds(None, playing(1).command("abort").model()) == []


@pytest.mark.parametrize("game", ["trail", "gates"])
def test_players_who_leave_the_lobby_leave_no_result_and_no_sound(game):
    staged = Staged(game=game)
    assert heard(staged, lambda s: s.command("abort")) == []
    model = staged.model()
    assert (model.headline, model.phase, model.cards) == ("No match is under way", "lobby", ())
    counting_down = Staged(game=game).command("start")
    assert heard(counting_down, lambda s: s.command("abort")) == [("failed", 0)]
    assert counting_down.model().headline == "Stopped"


def test_calibration_cues_are_sounded_for_each_player():
    def cue(staged):
        for name, task in (("A", "focus"), ("C", "focus"), ("B", "relax")):
            staged.conditions[name] = replace(WORN, stage="calibrating", cue=task)

    assert heard(Staged("ABC"), cue) == [("stop", 1), ("your turn", 0), ("your turn", 2)]


def test_motion_is_spread_over_the_time_between_updates():
    glide = Interpolator(0.3)
    glide.at(0.0, [0], "a")
    glide.at(10.0, [1], "a")
    glide.at(10.35, [1], "a")
    assert glide.resting
    glide.at(10.4, [2], "a")
    assert glide.at(10.55, [2], "a") == pytest.approx([1.5])
    assert not glide.resting
    assert glide.at(10.56, [7, 7], "b").tolist() == [7, 7]
