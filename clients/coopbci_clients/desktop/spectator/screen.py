"""The spectators' screen, laid out on the canvas's page."""

import math
import time

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from coopbci import language
from coopbci.eeg import Array
from coopbci.game.views import MatchView
from coopbci.language import _
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.spectator import overlays
from coopbci_clients.desktop.spectator.players import CARD_HEIGHT, PlayerPanels
from coopbci_clients.desktop.spectator.playfield import (
    Camera,
    paint_backdrop,
    paint_layers,
    paint_tiled,
)
from coopbci_clients.desktop.style import GLASS, INK, PAPER, SOFT, Area, colour_of
from coopbci_clients.view.model import ProgramText, ViewModel, itr_note
from coopbci_clients.view.scenery import Layer, scenery_of
from coopbci_clients.view.sprites import SKY

SCROLLING, BETWEEN_SIDES = Area(0, 170, 1600, 600), Area(340, 200, 920, 560)
ABOVE_REVEAL = Area(340, 345, 920, 390)
PLAYERS, REVEAL = Area(30, 60, 1540, CARD_HEIGHT), Area(30, 60, 1540, 280)
EFFECT_SECONDS, FINISH_SECONDS, CONFETTI_SECONDS = 1.2, 2.0, 8.0
BALL_SECONDS, METER_SECONDS, GLOW_SECONDS = 0.3, 0.12, 0.4  # the most by which each lags


class Interpolator:
    """Moves steadily to each new target, in the time that the target took to change."""

    def __init__(self, longest_seconds: float) -> None:
        self.resting, self._longest = True, longest_seconds
        self._subject: object = None
        self._from = self._to = np.empty(0)
        self._since, self._seconds = 0.0, 1.0

    def at(self, now: float, target: ArrayLike, subject: object) -> Array:
        """Return where to draw. A new `subject` is jumped to, and may be of another length."""
        target = np.asarray(target, dtype=float)
        if subject != self._subject:
            self._subject, self._from, self._to = subject, target, target
        share = min(1.0, (now - self._since) / self._seconds)
        shown = self._from + share * (self._to - self._from)
        if not np.array_equal(target, self._to):
            self._seconds = min(max(now - self._since, 0.001), self._longest)
            self._from, self._to, self._since = shown, target, now
        self.resting = np.allclose(shown, target, rtol=0)
        return shown


class Animation:
    """Runs once for each new subject."""

    def __init__(self) -> None:
        self._subject: object = None
        self._began = self._ends = 0.0
        self._shown_at = 0.0

    @property
    def resting(self) -> bool:
        return self._shown_at >= self._ends or time.monotonic() > self._ends + 1

    def share(self, now: float, subject: object, seconds: float) -> float:
        """Return how far it has got, from 0 to 1."""
        if subject != self._subject:
            self._subject, self._began, self._ends = subject, now, now + seconds
        self._shown_at = now
        return min((now - self._began) / seconds, 1.0)


class SpectatorScreen:
    """`paint` takes what there is to show, and remembers only how things are moving."""

    def __init__(self) -> None:
        self._ball, self._meters = Interpolator(BALL_SECONDS), Interpolator(METER_SECONDS)
        self._glows, self._animation = Interpolator(GLOW_SECONDS), Animation()

    @property
    def resting(self) -> bool:
        return all(one.resting for one in (self._ball, self._meters, self._glows, self._animation))

    def paint(
        self, canvas: Canvas, view: MatchView, model: ViewModel | None, text: ProgramText
    ) -> None:
        if model and view.scene:
            self.paint_stage(canvas, view, model)
            with canvas.within(0, _spare(canvas), 1):
                _paint_heading(canvas, model)
            with canvas.within(0, -_spare(canvas), 1):
                self._paint_players(canvas, model)
            if model.phase in ("lobby", "result") or not view.scene.playfield.view_width:
                sides = model.ranks, text.phone_url, text.phone_words
                subject = sides, language.current()
                canvas.keep("sides", subject, lambda: overlays.paint_sides(canvas, *sides))
        else:
            paint_backdrop(canvas, 0)
            paint_layers(canvas, [Layer("halo"), Layer("ball"), Layer("asleep ball")], 800, 660, 4)
            canvas.text("coopbci", 800, 460, 110, PAPER, align="center", bold=True)
            canvas.text(text.awaited, 800, 360, 32, PAPER, align="center", fit=1400)
        with canvas.within(0, -_spare(canvas), 1):
            _paint_program(canvas, model, text)

    def paint_stage(self, canvas: Canvas, view: MatchView, model: ViewModel) -> None:
        assert view.scene
        now, over = time.monotonic(), model.phase == "result"
        if not model.shows_field:
            paint_backdrop(canvas, 0)
        else:
            self._paint_field(canvas, view, model, now)
        if over:
            share = self._animation.share(now, model.session, CONFETTI_SECONDS)
            seconds, won = share * CONFETTI_SECONDS, model.emphasis == "good"
            if won and share < 1:
                for row in range(4):
                    y, sway = 900 * row - 330 * seconds + 300, 30 * math.sin(2 * seconds + row)
                    paint_tiled(canvas, "confetti", 500 * row + sway, y, min(4 - 4 * share, 1))
            if model.score:
                hop = 50 * abs(math.sin(4 * seconds)) * (1 - share) if won else 0
                paint_layers(canvas, model.ball, 570, 570 + hop, 3.6 / model.ball_height)
                overlays.paint_finish(canvas, model.score, seconds / FINISH_SECONDS)
        elif model.briefing:
            overlays.paint_briefing(canvas, Area(340, 290, 920, 440), model.briefing)
        elif not model.shows_field:
            paint_layers(canvas, model.ball, 800, 510, 5 / model.ball_height)

    def _paint_field(self, canvas: Canvas, view: MatchView, model: ViewModel, now: float) -> None:
        assert view.scene
        scenery, over = scenery_of(view.scene.playfield), model.phase == "result"
        target = [model.x, model.y, *(arrow.degrees for arrow in model.arrows)]
        pose = self._ball.at(now, target, (model.session, len(target)))
        area = SCROLLING if scenery.scrolls else BETWEEN_SIDES
        (x, y, w, h), spare = ABOVE_REVEAL if _reveals(model) else area, _spare(canvas)
        camera = Camera(scenery, Area(x, y - spare, w, h + 2 * spare), pose[0])
        paint_backdrop(canvas, camera.scrolled if scenery.scrolls else 0)
        # The path's last point may be ahead of the ball.
        camera.paint_scenery(canvas, [*view.path[:-1], (pose[0], pose[1])])
        canvas.layer()
        if scenery.scrolls:
            seen, night = canvas.visible, colour_of(SKY[0])
            top, foot = 780 + spare, 60 - spare  # walls fade out behind the words there
            canvas.box(seen.x, top, seen.w, seen.top - top, night)
            canvas.gradient(Area(seen.x, top - 70, seen.w, 70), (*night[:3], 0), night)
            canvas.box(seen.x, seen.y, seen.w, foot - seen.y, INK)
            canvas.gradient(Area(seen.x, foot, seen.w, 140), INK, (*INK[:3], 0))
        burst = None if over else model.burst
        subject = model.session, burst and burst.number
        if burst and (share := self._animation.share(now, subject, EFFECT_SECONDS)) < 1:
            camera.paint_ball(canvas, burst.ball, pose)
            camera.paint_burst(canvas, burst, share)
        else:
            camera.paint_ball(canvas, model.ball, pose)

    def _paint_players(self, canvas: Canvas, model: ViewModel) -> None:
        cards, now = model.cards, time.monotonic()
        area, figures = REVEAL if _reveals(model) else PLAYERS, model.shows_figures
        panels = PlayerPanels(cards, area, figures=figures)
        still = [replace(card, level=0.0, glow=0.0, focused=False) for card in cards]
        canvas.keep("cards", (still, figures), lambda: panels.paint_cards(canvas))
        subject = model.session, len(cards)
        levels = self._meters.at(now, [card.level for card in cards], subject)
        glows = self._glows.at(now, [card.glow for card in cards], subject)
        panels.paint_levels(canvas, levels.tolist(), glows.tolist())


def _spare(canvas: Canvas) -> float:
    """A screen that is taller than the page gives the field so much more, above and below."""
    return min(-canvas.visible.y, 150)


def _reveals(model: ViewModel) -> bool:
    return any(card.waves for card in model.cards)


def _paint_heading(canvas: Canvas, model: ViewModel) -> None:
    size, room = 96 if model.phase == "result" else 68, 730 if model.timer else 1400
    headline, ink = canvas.shortened(model.headline, 32, room, bold=True), colour_of(model.colour)
    canvas.text(headline, 800, 842, size, ink, align="center", bold=True, fit=room)
    if model.phase == "paused":
        overlays.paint_notice(canvas, model.detail, 660, 36, urgent=False)
    else:
        detail, y = canvas.shortened(model.detail, 20, room), 824 - size / 2
        canvas.text(detail, 800, y, 28, PAPER, align="center", fit=room)
    if model.timer:
        canvas.text(model.timer[0], 1570, 845, 68, PAPER, align="right", bold=True, fit=300)
        canvas.text(model.timer[1], 1570, 798, 23, SOFT, align="right", fit=300)
    if model.shows_figures and model.timer:
        canvas.text(model.team_itr, 30, 845, 68, PAPER, bold=True, fit=300)
        canvas.text(_("team ITR, bit/s"), 30, 798, 23, SOFT, fit=300)
        canvas.text(itr_note(), 30, 780, 16, SOFT, wrap=300)
    elif model.score and model.timer:
        overlays.paint_score(canvas, model.score)
    if model.countdown:
        canvas.layer()
        canvas.circle(800, 480, 130, GLASS)
        canvas.text(str(model.countdown), 800, 480, 190, PAPER, align="center", bold=True, fit=200)


def _paint_program(canvas: Canvas, model: ViewModel | None, text: ProgramText) -> None:
    """In play the host's buttons show only while the mouse moves, as do paths at the result."""
    phase, banner = model.phase if model else "lobby", text.banner
    canvas.layer()
    if text.banner_is == "question":
        canvas.box(*canvas.visible, (*INK[:3], 200))
        overlays.paint_notice(canvas, banner, 440, 44, urgent=True)
        canvas.key_buttons(text.hints, 380, 36)
        return
    if text.banner_is == "aside" and phase == "result" and not canvas.pointing:
        banner = ""
    mode = " · ".join([_("Replay")] * text.replay + [model.mode]) if model else ""
    room = 1510 - canvas.text(mode, 30, 43, 18, SOFT, fit=760)[0]
    if text.banner_is == "invitation" and phase == "result":
        canvas.text(banner, 1570, 32, 32, overlays.YELLOW, align="right", bold=True, fit=room)
        return
    small = phase != "lobby" and canvas.shortened(banner, 15, room) == banner
    if small:
        canvas.text(banner, 1570, 43, 18, overlays.YELLOW, align="right", fit=room)
    alert = text.trouble or (model.warning if model else "")
    overlays.paint_notice(canvas, alert or ("" if small else banner), 206, 26, urgent=bool(alert))
    buttons = canvas.pointing or phase not in ("countdown", "playing")
    canvas.key_buttons(
        {k: words for k, words in text.hints.items() if buttons or not words}, 16, 16
    )
