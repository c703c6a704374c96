"""The spectators' window and terminal view, judged by what they show."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from msgspec.structs import replace
from rich.console import Console

from coopbci.game.views import MatchView
from coopbci.messages import AlphaLevels, Condition, Leader, Playfield, Shape
from coopbci_clients.cli.terminal.view import render
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.spectator.screen import SpectatorScreen
from coopbci_clients.desktop.window import Window
from coopbci_clients.view.model import ProgramText, itr_note
from coopbci_clients.view.sprites import ALPHA, GOLD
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


def test_every_phase_looks_different_in_grey(photograph):
    with Window("test", size=(800, 450)) as window:
        frame = ProgramText(banner="A long notice. " * 30, hints={"Q": "quit"})
        shots = [photograph(window, make(), frame) for make in PHASES.values()]
        shots.append(photograph(window, None, frame))
    for index, shot in enumerate(shots):
        for other in shots[:index]:
            assert (np.abs(shot.mean(axis=-1) - other.mean(axis=-1)) > 60).mean() > 0.005


def test_every_word_stays_on_the_page_and_only_trail_shows_the_itr(photograph, monkeypatch):
    written, write = [], Canvas.text

    def noting(canvas, text, x, y, *arguments, **options):
        width, height = write(canvas, text, x, y, *arguments, **options)
        left = x - width * {"left": 0, "center": 0.5, "right": 1}[options.get("align", "left")]
        written.append((text, left, left + width))
        return width, height

    monkeypatch.setattr(Canvas, "text", noting)
    with Window("test", size=(800, 450)) as window:
        for name, make in PHASES.items():
            written.clear()
            photograph(window, staged := make(), ProgramText(banner="A long notice. " * 30))
            scrolling = {shape.text for shape in staged.scene().playfield.shapes}
            for text, left, right in written:
                assert text in scrolling or 0 <= left <= right <= 1600, (name, text)
            figures = staged.match.game.game == "trail" and staged.match.phase != "lobby"
            assert any("bit/s" in text for text, *_ in written) == figures, name


@pytest.mark.parametrize("kind", ["line", "dashes", "disc", "ring", "box", "text"])
def test_a_plug_in_s_plain_shapes_are_drawn_whatever_look_they_name(photograph, kind):
    staged = playing(1)
    points = ((20, 20),) if kind in ("disc", "ring", "text") else ((20, 20), (80, 40))
    shapes = (Shape(kind, "alarm", points, 12, "Lake", look="unheard of"),)
    staged.match.rules.playfield = Playfield(
        low=(0, 0), high=(100, 50), shapes=shapes, aim="", time_limit_seconds=60
    )
    with Window("test", size=(800, 450)) as window:
        assert len(where(photograph(window, staged), style.ALARM)) > 50


def test_a_brain_glows_with_its_alpha_and_the_end_shows_both_levels(photograph):
    def lit(staged, levels):
        staged.conditions["Ada"] = replace(WORN, alpha=levels)
        return len(where(photograph(window, staged), style.colour_of(ALPHA)))

    with Window("test") as window:
        during, after = playing(3, game="gates"), playing(99, game="gates")
        assert lit(during, AlphaLevels(0)) == 0
        assert lit(during, AlphaLevels(1)) > 500
        assert lit(after, AlphaLevels(0, 9, 3)) > 1.5 * lit(after, AlphaLevels(0, 3, 9)) > 0


def test_in_play_buttons_show_for_a_moving_mouse_and_for_a_question(photograph):
    def clickable(text):
        photograph(window, playing(1), text)
        return {window._canvas.button_at(0.5, up / 90) for up in range(90)} - {""}

    with Window("test", size=(640, 360)) as window:
        text = ProgramText(hints={"Y": "yes"}, banner="Abort?")
        assert clickable(text) == set()
        assert clickable(replace(text, banner_is="question")) == {"y"}
        window.native.dispatch_event("on_mouse_motion", 5, 5, 1, 1)
        window.strokes()
        assert clickable(text) == {"y"}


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
    with Window("test") as window:
        gold = style.colour_of(GOLD)
        early, late = (where(photograph(window, playing(s)), gold) for s in (120, 250))
    assert late[:, 0].min() < early[:, 0].min() - 50
    assert late[:, 1].max() > early[:, 1].max() + 50


def test_the_code_on_the_screen_is_that_of_the_page(photograph):
    url = "http://192.168.1.20:7610/"
    with Window("test") as window:
        shot = photograph(window, playing(1), ProgramText(phone_url=url))
    white, modules = where(shot[:400, :300], (255, 255, 255)), qr_modules(url)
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
