from collections import deque

import pytest

from coopbci.analysis.simulation import coin_flips, play_match
from coopbci.eeg import Decision
from coopbci.files.settings import load_course
from coopbci.game.rules import roles_of
from coopbci.settings.game import GameSettings

MODES = [
    GameSettings(course=course, control=control, direction=direction)
    for course in ("classic", "sprint", "hook")
    for control in ("polar", "cartesian")
    for direction in ("one-way", "reversing")
    if (course, control, direction) != ("hook", "cartesian", "one-way")
] + [GameSettings(rules="turns"), GameSettings(rules="turns", direction="reversing")]


class Obedient:
    threshold, calibration = 0.0, None

    def __init__(self, late_steps):
        self.heard = deque(["relax"] * late_steps)

    def step(self, intent):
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
    game = GameSettings(course=course)
    flips = coin_flips(load_course(game), game, 30)
    assert (sum(flips.outcomes.values()), flips.finished) == (30, 0)
