"""What lies over the playfield: the briefing before a match, the score in it, and the finish."""

from collections.abc import Sequence

import numpy as np

from coopbci.language import _
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.spectator.players import paint_eye
from coopbci_clients.desktop.spectator.playfield import paint_arrow, paint_ball
from coopbci_clients.desktop.style import (
    BACKGROUND,
    GAP,
    LINE,
    MUTED,
    PANEL,
    RADIUS,
    TEXT,
    YELLOW,
    Area,
    player_colour,
)
from coopbci_clients.view.model import Briefing, Score

_STAR_ANGLES = np.radians(90 + 36 * np.arange(11))
_STAR = np.column_stack([np.cos(_STAR_ANGLES), np.sin(_STAR_ANGLES)]) * np.resize(
    [1, 0.45], (11, 1)
)


def paint_briefing(canvas: Canvas, area: Area, pictures: Sequence[Briefing]) -> None:
    width = (area.w + GAP) / len(pictures)
    for index, picture in enumerate(pictures):
        box = Area(area.x + index * width, area.y, width - GAP, area.h)
        canvas.box(*box, PANEL, RADIUS)
        middle = box.centre[0]
        canvas.text(
            picture.caption, middle, box.top - 50, 34, align="center", bold=True, fit=box.w - 30
        )
        with canvas.within(middle - 20, box.y + 390, 1.5):
            paint_arrow(canvas, np.zeros(2), picture.arrow, picture.arrow.degrees)
            paint_ball(canvas, np.zeros(2))
        each = box.w / max(len(picture.eyes), 1)
        for place, (number, name, is_open) in enumerate(picture.eyes):
            x, colour = box.x + (place + 0.5) * each, player_colour(number)
            paint_eye(canvas, x, box.y + 205, is_open, colour)
            name = canvas.shortened(name, 20, each - 16, bold=True)
            canvas.text(name, x, box.y + 135, 28, colour, align="center", bold=True, fit=each - 16)
            doing = _("eyes open, do the sum") if is_open else _("eyes closed, rest")
            canvas.text(doing, x, box.y + 104, 24, align="center", wrap=each - 16)


def paint_score(canvas: Canvas, area: Area, score: Score) -> None:
    """It lies far ahead of the ball, which keeps to the left."""
    x = area.right - 330
    canvas.layer()
    canvas.box(x, area.top - 92, 330, 92, (*BACKGROUND[:3], 225), RADIUS)
    canvas.text(str(score.points), x + 70, area.top - 46, 68, align="center", bold=True, fit=120)
    _paint_stars(canvas, x + 228, area.top - 30, 20, score.stars)
    canvas.text(score.target, x + 228, area.top - 72, 22, MUTED, align="center", fit=190)


def paint_finish(canvas: Canvas, area: Area, score: Score, share: float) -> None:
    """The points count up, and then each star lights, `share` of the way through."""
    points = round(score.points * min(share / 0.6, 1))
    stars = [earned and share >= 0.6 + 0.13 * index for index, earned in enumerate(score.stars)]
    canvas.text(str(points), area.x + 200, area.top - 105, 190, align="center", bold=True, fit=340)
    _paint_stars(canvas, area.x + 570, area.top - 105, 56, stars)
    each = area.w / max(len(score.beside), 1)
    for index, words in enumerate(score.beside):
        canvas.text(
            words,
            area.x + (index + 0.5) * each,
            area.y + 70,
            50,
            TEXT,
            align="center",
            fit=each - 30,
        )


def _paint_stars(canvas: Canvas, x: float, y: float, radius: float, stars: Sequence[bool]) -> None:
    """An earned star is filled, and the others are outlines."""
    for index, earned in enumerate(stars):
        centre = np.array([x + 2.3 * radius * (index - (len(stars) - 1) / 2), y])
        if earned:
            canvas.polygon(np.vstack([centre, centre + radius * _STAR]), YELLOW)
        else:
            canvas.line(centre + radius * _STAR, 3, LINE)
