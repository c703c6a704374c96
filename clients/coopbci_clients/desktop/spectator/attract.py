"""What an idle exhibit shows: a match that plays itself, the best scores, and an invitation."""

import random
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from coopbci.analysis.simulation import STEP_SECONDS, VISITOR, Listener
from coopbci.errors import InputError
from coopbci.files.settings import load_course
from coopbci.game import events as ev
from coopbci.game.match import Match
from coopbci.game.views import MatchView, scene_of, snapshot_of
from coopbci.hosting.screen import Choice, Screen
from coopbci.language import _
from coopbci.settings.game import GameSettings
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.spectator import overlays
from coopbci_clients.desktop.spectator.screen import SpectatorScreen
from coopbci_clients.desktop.style import GLASS, INK, PAPER, SOFT, Area
from coopbci_clients.view.model import ViewModel, view_model

LOGO_SIZE = 560, 180  # pixels, which is twice its room on the page
Picture = NDArray[np.uint8]


def load_logo(path: Path) -> Picture:
    """Return (rows, columns, 3) from the lowest row, on white where the file is transparent."""
    try:
        with Image.open(path) as file:
            logo = ImageOps.contain(
                (ImageOps.exif_transpose(file) or file).convert("RGBA"), LOGO_SIZE
            )
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        why = getattr(error, "strerror", None) or "it is not a picture"
        raise InputError(f"Cannot read the logo {path}: {why}. Give a PNG or JPEG file.") from None
    white = Image.new("RGBA", logo.size, "white")
    return np.asarray(Image.alpha_composite(white, logo).convert("RGB"))[::-1]


class EndlessMatch:
    """Matches of two players who follow their cues, one after another. None is recorded."""

    def __init__(self, game: GameSettings) -> None:
        self._game, self._course, self._t = game, load_course(game), 0.0
        self._begin()

    def at(self, now: float) -> tuple[MatchView, ViewModel]:
        match = self._match
        if now - self._t >= STEP_SECONDS:
            self._t = max(self._t + STEP_SECONDS, now - STEP_SECONDS)
            for name, member in match.members.items():
                intent = self._listeners[name].intent(
                    match.t, match.cue_for(name), member.reminders
                )
                match.apply(ev.DecisionEvent(t=match.t, player=name, state=intent))
            match.advance(match.t + STEP_SECONDS)
            if match.result:
                self._begin()
            self._look()
        return self._view, self._model

    def _begin(self) -> None:
        self._seed, self._view = random.getrandbits(31), MatchView()
        self._match = match = Match(self._course, self._game, seed=self._seed)
        self._listeners = {
            str(role): Listener(VISITOR, f"{self._seed} {role}") for role in match.roles
        }
        for role in match.roles:
            match.apply(ev.Joined(t=0, player=role, role=role, kind="simulated"))
        match.apply(ev.Commanded(t=0, action="start"))
        self._look()

    def _look(self) -> None:
        match, session = self._match, str(self._seed)
        if not self._view.scene or match.rules.playfield != self._view.scene.playfield:
            self._view.take(scene_of(match, "main", session))
        self._view.take(snapshot := snapshot_of(match, "main", session, {}))
        assert self._view.scene
        self._model = view_model(self._view.scene, snapshot)


class AttractScreen:
    def __init__(self, game: GameSettings, logo: Picture | None) -> None:
        self._match, self._stage, self._logo = EndlessMatch(game), SpectatorScreen(), logo

    def paint(self, canvas: Canvas, screen: Screen) -> None:
        self._stage.paint_stage(canvas, *self._match.at(time.monotonic()))
        canvas.keep("invitation", screen, lambda: self._paint_words(canvas, screen))

    def _paint_words(self, canvas: Canvas, screen: Screen) -> None:
        left = 40.0
        if (logo := self._logo) is not None:
            h, w = np.divide(logo.shape[:2], 2)
            canvas.box(left, 782, w + 20, 108, (255, 255, 255), 14)
            canvas.picture(logo, left + 10, 836 - h / 2, w, h)
            left += w + 50
        canvas.text(screen.title, left, 836, 64, PAPER, bold=True, fit=1560 - left)
        seen, foot = canvas.visible, 290 if screen.choices else 170
        canvas.box(seen.x, seen.y, seen.w, foot - seen.y, INK)
        y = foot - (42 if screen.notes else 62)
        canvas.text(screen.text, 800, y, 68, overlays.YELLOW, align="center", bold=True, fit=1520)
        canvas.text(" · ".join(screen.notes), 800, y - 58, 32, PAPER, align="center", fit=1520)
        for place, table in enumerate(screen.choices):
            _paint_table(canvas, table, Area(30 + 520 * place, 26, 500, 140))
        mode, team = screen.captions
        canvas.text(mode, 800, 13, 16, SOFT, align="center", fit=1520)
        if screen.link:
            overlays.paint_sides(canvas, (), screen.link, _("Take your page home"))
            canvas.box(30, 392, overlays.SIDE_WIDTH, 44, GLASS, 20)
            canvas.text(team, 175, 414, 20, PAPER, align="center", bold=True, fit=270)


def _paint_table(canvas: Canvas, table: Choice, box: Area) -> None:
    canvas.box(*box, GLASS, 22)
    canvas.text(table.label, box.x + 22, box.top - 22, 22, SOFT, bold=True, fit=box.w - 44)
    for place, row in enumerate(table.options):
        y, ink = box.top - 54 - 31 * place, PAPER if place else overlays.YELLOW
        taken = canvas.text(row.note, box.right - 22, y, 21, ink, align="right", fit=150)[0]
        canvas.text(row.label, box.x + 22, y, 21, ink, bold=True, fit=box.w - 60 - taken)
