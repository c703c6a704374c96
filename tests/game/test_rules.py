"""What every game has to do. A new one is tested as soon as it is registered."""

import io
import random
from typing import get_args

import pytest
from rich.console import Console

from coopbci import messages as msg
from coopbci.analysis.report.match_figures import trajectories
from coopbci.files.settings import load_course
from coopbci.game.rules import Controls, roles_of, rules_for
from coopbci.settings.game import GameName, GameSettings
from coopbci_clients.cli.terminal.view import render
from coopbci_clients.view.model import ProgramText
from tests.clients.staging import playing

pytestmark = pytest.mark.parametrize("game", get_args(GameName))


def states_after_random_steps(game, seed):
    settings, rng = GameSettings(game=game), random.Random(seed)
    rules, states = rules_for(settings)(settings, load_course(settings)), []
    while len(states) < 200 and not rules.outcome:
        cued = rules.cue()
        assert cued in (None, "both", *roles_of(settings))
        acting = tuple(role for role in roles_of(settings) if rng.random() < 0.5)
        rules.step(Controls(acting, {role: role in acting for role in roles_of(settings)}), 0.5)
        assert 0 <= rules.progress <= 1
        assert 0 <= rules.score <= 100
        states.append((cued, rules.ball.x, rules.ball.y, rules.score, rules.playfield))
    return states


def test_the_same_steps_give_the_same_states(game):
    assert states_after_random_steps(game, 1) == states_after_random_steps(game, 1)
    assert states_after_random_steps(game, 1) != states_after_random_steps(game, 2)


def test_players_who_follow_the_cues_win(game):
    match = playing(600, game=game).match
    assert match.result.outcome == "finished"
    assert match.rules.score > 80


def test_players_who_only_rest_do_not_win(game):
    staged = playing(0, game=game)
    staged.match.cue_for = lambda _: "relax"
    assert staged.play(601).match.result.outcome != "finished"


def test_its_messages_cross_the_wire_and_are_drawn(game):
    staged = playing(20, game=game)
    for message in staged.messages():
        assert msg.decode(msg.encode(message), msg.TO_DISPLAY) == message
    playfield, ball = staged.scene().playfield, staged.match.ball
    assert playfield.low[0] <= ball.x <= playfield.high[0]
    assert playfield.low[1] <= ball.y <= playfield.high[1]
    console = Console(file=io.StringIO(), width=100)
    console.print(render(staged.view(), staged.model(), ProgramText(), 100, 30))
    assert {"●", "▓"} <= set(console.file.getvalue())
    assert trajectories(playfield, [("finished", ball.path)]).url("").startswith("data:image/svg")
