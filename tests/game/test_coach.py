from collections import deque
from itertools import groupby

import pytest

from coopbci.analysis.simulation import coin_flips, play_match
from coopbci.eeg import Decision
from coopbci.files.settings import load_course
from coopbci.game.events import HalfSecond
from coopbci.game.rules import roles_of
from coopbci.game.team import TeamTally
from coopbci.game.trail import REST_SECONDS
from coopbci.settings.game import GameSettings
from tests.clients.staging import playing

MODES = [
    GameSettings(game="trail", course=course, control=control, direction=direction)
    for course in ("classic", "sprint", "hook")
    for control in ("polar", "cartesian")
    for direction in ("one-way", "reversing")
    if (course, control, direction) != ("hook", "cartesian", "one-way")
] + [
    GameSettings(game="trail", rules="turns"),
    GameSettings(game="trail", rules="turns", direction="reversing"),
]


class Obedient:
    threshold, calibration = 0.0, None

    def __init__(self, late_steps):
        self.heard = deque(["relax"] * late_steps)

    def step(self, intent, _cue):
        self.heard.append(intent)
        return [Decision(state=self.heard.popleft(), score=1.0, sample=0)]


@pytest.mark.parametrize(
    "game", MODES, ids=lambda g: f"{g.course}-{g.control}-{g.direction}-{g.rules}"
)
@pytest.mark.parametrize("late_steps", [0, 5])
def test_players_who_follow_the_cues_finish(game, late_steps):
    seats = [(role, Obedient(late_steps)) for role in roles_of(game)]
    assert play_match(load_course(game), game, seats).result.outcome == "finished"


@pytest.mark.parametrize("course", ["classic", "sprint", "hook"])
def test_players_who_flip_coins_do_not_finish(course):
    game = GameSettings(game="trail", course=course)
    flips = coin_flips(load_course(game), game, 30)
    assert (sum(flips.outcomes.values()), flips.finished) == (30, 0)


@pytest.mark.parametrize("course", ["classic", "sprint"])
def test_guessing_does_not_drift_into_the_goal_under_cartesian_control(course):
    game = GameSettings(game="trail", course=course, control="cartesian")
    assert coin_flips(load_course(game), game, 30).finished == 0


def test_a_player_who_cannot_rest_does_not_leave_both_without_a_turn():
    staged, cues = playing(0, direction="reversing"), []
    staged.play(200, stubborn=["Ada"], until=lambda match: cues.append(match.cued))
    rests = [len(list(run)) / 4 for cued, run in groupby(cues) if cued is None]
    assert 2 < max(rests) <= REST_SECONDS


def test_one_player_alone_earns_the_team_no_itr():
    team = TeamTally(["turn", "move"])
    for cued in ["turn", "move"] * 20:
        voted = ("turn",) if cued == "turn" else ()
        place = {"t": 0, "seconds": 0, "x": 0, "y": 0, "heading": 0}
        team.tally(HalfSecond(**place, cued=cued, voted=voted, acting=voted, states={}))
    assert team.itr == 0
