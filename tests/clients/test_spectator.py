"""The spectators' window and terminal view, judged by what they show."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from msgspec.structs import replace
from rich.console import Console

from coopbci.game.views import MatchView
from coopbci.messages import Condition, Leader
from coopbci_clients.cli.terminal.view import render
from coopbci_clients.desktop import style
from coopbci_clients.desktop.spectator.screen import SpectatorScreen
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.model import ProgramText, itr_note
from coopbci_clients.web.qr import qr_modules
from tests.clients.staging import WORN, Staged, playing, screenshot

AWKWARD = ("W" * 40, "<b>[red]{x} 😀 李")


def calibrating():
    staged = Staged(AWKWARD)
    condition = replace(WORN, stage="calibrating", cue="focus", prompt="17 × 23", progress=0.4)
    staged.conditions = dict.fromkeys(AWKWARD, condition)
    return staged


def troubled():
    staged = playing(9, AWKWARD, control="cartesian").play(2, silent=AWKWARD[1:])
    staged.conditions[AWKWARD[1]] = Condition(live=False, advice="Nothing arrives. " * 23)
    staged.leaders = (Leader(session="s0", names=AWKWARD, seconds=75, bumps=0),)
    staged.warning = "The disk is full."
    return staged


PHASES = {
    "lobby": lambda: Staged(()),
    "calibrating": calibrating,
    "countdown": lambda: Staged(["Solo"]).command("start"),
    "twenty": lambda: playing(40, [f"Player {n}" for n in range(20)], course="hook"),
    "paused": troubled,
    "finished": lambda: playing(240, course="sprint", direction="reversing"),
    "briefing": lambda: Staged(AWKWARD, game="gates"),
    "gates": lambda: playing(12, AWKWARD, game="gates"),
    "stars": lambda: playing(95, AWKWARD, game="gates"),
    "a class": lambda: playing(12, [f"Player {n}" for n in range(40)], game="together"),
    "off the trail": lambda: playing(0).play(99, stubborn=["Ben"]),
    "out of time": lambda: playing(0, course="sprint", units_per_second=0.01).play(240),
}


@pytest.fixture
def photograph(screen, tmp_path):
    def shoot(window, staged, text=None, spectators=None):
        view, model = (staged.view(), staged.model()) if staged else (MatchView(), None)
        spectators, path = spectators or SpectatorScreen(), tmp_path / "shot.png"
        screenshot(
            window,
            lambda canvas: spectators.paint(canvas, view, model, text or ProgramText()),
            path,
        )
        return np.round(imread(path)[..., :3] * 255)

    return shoot


def where(pixels, colour):
    """Return the (n, 2) rows and columns that are of `colour`."""
    return np.argwhere((pixels == colour).all(axis=-1))


def test_every_phase_looks_different_in_grey_and_stays_on_the_page(photograph):
    with Window("test", size=(800, 450)) as window:
        frame = ProgramText(banner="A long notice. " * 30, hints={"Q": "quit"})
        shots = [photograph(window, make(), frame) for make in PHASES.values()]
        shots.append(photograph(window, None, frame))
    for index, shot in enumerate(shots):
        assert (shot[:, :6] == style.BACKGROUND).all()
        assert (shot[:, -6:] == style.BACKGROUND).all()
        for other in shots[:index]:
            assert (np.abs(shot.mean(axis=-1) - other.mean(axis=-1)) > 60).mean() > 0.005


@pytest.mark.parametrize("size", [(1000, 300), (333, 701), (160, 90)])
def test_the_lit_card_passes_to_the_cued_player_at_any_size(photograph, size):
    staged, spectators = playing(1), SpectatorScreen()
    with Window("test", size=size) as window:
        turning = photograph(window, staged, spectators=spectators)
        staged.play(99, until=lambda match: match.cued == "move").play(1)
        moving = photograph(window, staged, spectators=spectators)
    assert len(where(turning, style.ORANGE)) > 10 * len(where(turning, style.SKY))
    assert len(where(moving, style.SKY)) > 2 * len(where(moving, style.ORANGE))


def test_the_path_grows_towards_the_goal(photograph):
    with Window("test", size=(800, 450)) as window:
        early, late = (where(photograph(window, playing(s)), style.YELLOW) for s in (120, 250))
    assert late[:, 0].min() < early[:, 0].min() - 50
    assert late[:, 1].max() > early[:, 1].max() + 50


def test_the_code_on_the_screen_is_that_of_the_page(photograph):
    url = "http://192.168.1.20:7610/"
    with Window("test") as window:
        shot = photograph(window, playing(1), ProgramText(phone_url=url))
    white, modules = where(shot, (255, 255, 255)), qr_modules(url)
    corner, side = white.min(axis=0), np.ptp(white, axis=0) + 1
    rows, columns = (corner + np.outer(np.arange(len(modules)) + 0.5, side / len(modules))).T
    assert ((shot[np.ix_(rows.astype(int), columns.astype(int))][..., 0] < 128) == modules).all()


def in_terminal(staged, width=80, height=24):
    console = Console(file=io.StringIO(), width=width)
    console.print(
        render(staged.view(), staged.model(), ProgramText(hints={"Q": "quit"}), width, height)
    )
    return console.file.getvalue()


@pytest.mark.parametrize("phase", PHASES)
def test_the_terminal_view_fits_and_names_the_rules(phase):
    staged = PHASES[phase]()
    text = in_terminal(staged, height=26)
    rules = "free rules" if staged.match.game.game == "trail" else "normal level"
    assert len(text.splitlines()) <= 26
    assert all(part in text for part in (staged.model().headline, rules, itr_note()))
    assert in_terminal(staged, width=12, height=4)


def test_the_terminal_view_has_a_map_and_keeps_names_as_text():
    text = in_terminal(troubled(), width=140)
    assert all(part in text for part in (*AWKWARD, "The disk is full.", "NO SIGNAL", "●", "▓"))
