"""The spectators' screen, laid out on the canvas's page."""

import time
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from coopbci import language
from coopbci.eeg import Array
from coopbci.game.views import MatchView
from coopbci.language import _
from coopbci.messages import Playfield
from coopbci.settings.game import Point
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.dialog import paint_code
from coopbci_clients.desktop.spectator.overlays import paint_briefing, paint_finish, paint_score
from coopbci_clients.desktop.spectator.players import PlayerPanels
from coopbci_clients.desktop.spectator.playfield import PlayfieldMap
from coopbci_clients.desktop.style import (
    BACKGROUND,
    EMPHASIS_COLOURS,
    GAP,
    MUTED,
    PANEL,
    RADIUS,
    TEXT,
    YELLOW,
    Area,
)
from coopbci_clients.view.model import (
    LeaderboardRow,
    ProgramText,
    ViewModel,
    itr_note,
    shown_playfield,
)

LEFT, RIGHT = 30, 1570
MAP = Area(LEFT, 124, 790, 636)
SIDE = Area(MAP.right + GAP, MAP.y, RIGHT - MAP.right - GAP, MAP.h)
PLAYERS = Area(SIDE.x, 330, SIDE.w, SIDE.top - 330)
LEADERS = Area(PLAYERS.x, MAP.y, PLAYERS.w, PLAYERS.y - GAP - MAP.y)
SHOWN_RANKS = 4
CROWD = 6
EFFECT_SECONDS, FINISH_SECONDS = 1.2, 2.0
BALL_SECONDS, METER_SECONDS = 0.3, 0.12  # the most by which each lags, to move smoothly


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
        self._animation = Animation()

    @property
    def resting(self) -> bool:
        return self._ball.resting and self._meters.resting and self._animation.resting

    def paint(
        self, canvas: Canvas, view: MatchView, model: ViewModel | None, text: ProgramText
    ) -> None:
        if model and view.scene:
            self._paint_map(canvas, shown_playfield(view.scene), view.path, model)
            self._paint_side(canvas, model, text)
            cut_off = _paint_captions(canvas, model)
            _paint_alert(canvas, text.trouble or model.warning or cut_off)
        else:
            canvas.text("coopbci", 800, 540, 130, align="center", bold=True)
            canvas.text(text.awaited, 800, 400, 44, MUTED, align="center", fit=1400)
        _paint_footer(canvas, text)

    def _paint_map(
        self, canvas: Canvas, playfield: Playfield, path: list[Point], model: ViewModel
    ) -> None:
        now, over = time.monotonic(), model.phase == "result"
        if model.briefing:
            paint_briefing(canvas, MAP, model.briefing)
            return
        target = [model.x, model.y, *(arrow.degrees for arrow in model.arrows)]
        pose = self._ball.at(now, target, (model.session, len(target)))
        scrolls = playfield.view_width and not over
        chart = PlayfieldMap(playfield, MAP, float(pose[0]) if scrolls else None)
        if scrolls:
            chart.paint_shapes(canvas)
            canvas.layer()
        else:
            canvas.keep("playfield", playfield, lambda: chart.paint_shapes(canvas))
        chart.paint_ball(canvas, model, path[:-1] or path, pose)  # the last may be ahead of it
        if over and model.score:
            paint_finish(
                canvas, MAP, model.score, self._animation.share(now, model.session, FINISH_SECONDS)
            )
            return
        if model.effect and (share := self._animation.share(now, model.effect, EFFECT_SECONDS)) < 1:
            chart.paint_effect(canvas, model.effect, share)
        if model.score:
            paint_score(canvas, MAP, model.score)

    def _paint_side(self, canvas: Canvas, model: ViewModel, text: ProgramText) -> None:
        """While a large team plays, it takes the leaderboard's room."""
        crowded = len(model.cards) > CROWD and model.phase not in ("lobby", "result")
        roster = PlayerPanels(model.cards, SIDE if crowded else PLAYERS)
        vacancy = _("Room for a player") if model.phase == "lobby" else ""
        if not (vacancy or all(arrow.player for arrow in model.arrows)):
            vacancy = _("The computer plays this role")
        still = [replace(card, level=0.0) for card in model.cards]
        canvas.keep("cards", (still, crowded, vacancy), lambda: roster.paint_cards(canvas, vacancy))
        levels = [card.level for card in model.cards]
        levels = self._meters.at(time.monotonic(), levels, (model.session, len(levels))).tolist()
        roster.paint_meters(canvas, levels)
        if not crowded:
            subject = model.ranks, text.phone_url, text.replay
            canvas.keep(
                "leaders", (subject, language.current()), lambda: _paint_leaders(canvas, *subject)
            )


def _paint_captions(canvas: Canvas, model: ViewModel) -> str:
    """Return the server's notice if there was no room for all of it."""
    room = 1010
    canvas.text(
        model.headline, LEFT, 846, 68, EMPHASIS_COLOURS[model.emphasis], bold=True, fit=room
    )
    detail = canvas.shortened(model.detail, 26, room)
    canvas.text(detail, LEFT, 786, 32, fit=room)
    for value, caption, right in (
        (model.team_itr, _("team ITR, bit/s"), 1290),
        (model.clock, model.limit, RIGHT),
    ):
        canvas.text(value, right, 846, 68, align="right", bold=True, fit=250)
        canvas.text(caption, right, 786, 24, MUTED, align="right", fit=250)
    canvas.text(model.mode, LEFT, 100, 24, fit=PLAYERS.x + 110 - LEFT)
    canvas.text(itr_note(), RIGHT, 100, 19, MUTED, align="right", fit=590)
    x, y = MAP.centre
    if model.countdown or model.phase == "paused":
        canvas.layer()
        canvas.circle(x, y, 120, (*BACKGROUND[:3], 215))
    if model.countdown:
        canvas.text(str(model.countdown), x, y, 170, align="center", bold=True, fit=190)
    elif model.phase == "paused":
        for left in (x - 46, x + 12):
            canvas.box(left, y - 56, 34, 112, TEXT, 8)
    return model.detail if detail != model.detail and model.phase == "paused" else ""


def _paint_leaders(
    canvas: Canvas, ranks: Sequence[LeaderboardRow], phone_url: str, replay: bool
) -> None:
    area = LEADERS
    canvas.box(*area, PANEL, RADIUS)
    left, right = area.x + 24, area.right - 24
    if phone_url:
        code = Area(area.right - area.h + 12, area.y + 12, area.h - 24, area.h - 24)
        paint_code(canvas, phone_url, code)
        right = code.x - 20
        address = phone_url.removeprefix("http://").partition("/")[0]
        canvas.text(
            _("On a phone: {address}").format(address=address),
            right,
            area.top - 26,
            18,
            align="right",
            fit=310,
        )
    canvas.text(
        _("Replay") if replay else _("Best today"), left, area.top - 26, 24, MUTED, bold=True
    )
    if not ranks:
        why = (
            _("A recorded match, played again")
            if replay
            else _("Nobody has finished in this mode yet")
        )
        canvas.text(why, left, area.y + 80, 24, MUTED, fit=right - left)
    places = list(enumerate(ranks, 1))
    ours = [entry for entry in places[SHOWN_RANKS:] if entry[1].current]
    for row, (place, rank) in enumerate(places[: SHOWN_RANKS - len(ours)] + ours):
        y, colour = area.top - 62 - 34 * row, YELLOW if rank.current else TEXT
        used = canvas.text(rank.time, right, y, 25, colour, align="right", bold=rank.current)[0]
        names = canvas.shortened(rank.names, 25, right - used - left - 52, bold=rank.current)
        canvas.text(str(place), left, y, 25, MUTED)
        canvas.text(names, left + 34, y, 25, colour, bold=rank.current)


def _paint_alert(canvas: Canvas, text: str) -> None:
    """A warning takes the leaderboard's place, since play may go on."""
    if text:
        area, room = LEADERS, LEADERS.w - 48
        size = 32 if canvas.shortened(text, 32, 3.2 * room) == text else 21
        text = canvas.shortened(text, size, 5 * room)
        canvas.layer()
        canvas.box(*area, YELLOW, RADIUS)
        canvas.text(text, area.x + 24, area.top - 18, size, BACKGROUND, wrap=room)


def _paint_footer(canvas: Canvas, text: ProgramText) -> None:
    room = RIGHT - LEFT
    if canvas.shortened(text.banner, 18, room) == text.banner:
        canvas.text(text.banner, LEFT, 62, 24, YELLOW, fit=room)
    else:
        canvas.text(canvas.shortened(text.banner, 17, 1.9 * room), LEFT, 84, 17, YELLOW, wrap=room)
    canvas.key_buttons(text.hints, 23, 21)
