"""A game's shapes, the path so far and the ball."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coopbci.eeg import Array
from coopbci.messages import Effect, EffectKind, Ink, Playfield, Shape
from coopbci.settings.game import Point
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import (
    ALARM,
    BACKGROUND,
    GREEN,
    LINE,
    MUTED,
    PANEL,
    RADIUS,
    TEXT,
    YELLOW,
    Area,
    Colour,
    player_colour,
)
from coopbci_clients.view.model import Arrow, ViewModel

INKS: dict[Ink, Colour] = {
    "floor": (54, 67, 90),
    "edge": MUTED,
    "guide": (92, 108, 135),
    "goal": GREEN,
    "prize": YELLOW,
    "alarm": ALARM,
    "text": TEXT,
}
GOAL_SQUARES: tuple[Colour, Colour] = ((226, 232, 240), (38, 47, 63))
EFFECT_COLOURS: dict[EffectKind, Colour] = {
    "aimed": TEXT,
    "scored": GREEN,
    "prize": YELLOW,
    "mistake": ALARM,
}
LOOK_AHEAD = 0.45  # of half the view, by which its centre lies ahead of the ball
INSET = 10
MARGIN = 44
BALL = 15
DASH = 14


class PlayfieldMap:
    """Fits a playfield into an area of the page."""

    def __init__(self, playfield: Playfield, area: Area, follow: float | None = None) -> None:
        """Show the whole of it, or its `view_width` around the ball's x, which is `follow`."""
        self._playfield, self._area = playfield, area
        low, high = np.array([playfield.low, playfield.high])
        room = np.array([area.w, area.h]) - 2 * MARGIN
        size = (
            (high - low) if follow is None else np.array([playfield.view_width, high[1] - low[1]])
        )
        self._scale, centre = float(min(room / size)), (low + high) / 2
        if follow is not None:
            half = room[0] / self._scale / 2
            centre[0] = min(max(follow + LOOK_AHEAD * half, low[0] + half), high[0] - half)
        self._origin = np.array(area.centre) - self._scale * centre

    def paint_shapes(self, canvas: Canvas) -> None:
        canvas.box(*self._area, PANEL, RADIUS)
        for shape in self._playfield.shapes:
            self._paint_shape(canvas, shape)

    def paint_ball(
        self, canvas: Canvas, model: ViewModel, path: Sequence[Point], pose: Array
    ) -> None:
        """`pose` is x, y and the degrees of each arrow, on their way to those of `model`."""
        ball = self._place(pose[:2])
        way = np.vstack([self._place(np.reshape(path, (-1, 2))), ball])
        canvas.line(way[way[:, 0] >= self._area.x], 6, YELLOW)
        for arrow, degrees in zip(model.arrows, pose[2:], strict=True):
            if model.phase == "result":
                break
            if arrow.spin and self._playfield.sight:
                sight = _dashed(
                    ball + np.array([[0], [self._playfield.sight * self._scale]]) * _rays([degrees])
                )
                sight[abs(sight[:, 1] - self._area.centre[1]) > self._area.h / 2] = np.nan
                canvas.line(sight, 4, player_colour(arrow.player))
            paint_arrow(canvas, ball, arrow, degrees)
        acting = [arrow.player for arrow in model.arrows if arrow.acting]
        paint_ball(canvas, ball, player_colour(acting[0]) if len(acting) == 1 else TEXT)
        if model.charge is not None:
            canvas.ring(ball[0], ball[1], 3 * BALL, 12, LINE)
            canvas.line(
                ball + 3 * BALL * _rays(np.linspace(90, 90 - 360 * model.charge, 48)), 12, GREEN
            )
        if model.emphasis == "bad" and model.phase == "result":
            for stroke in (45, 135):
                canvas.line(ball + 11 * _rays([stroke, stroke + 180]), 5, BACKGROUND)

    def paint_effect(self, canvas: Canvas, effect: Effect, share: float) -> None:
        """Sparks fly and the words rise, `share` of the way through. A mistake's sparks fall."""
        at, colour = self._place((effect.x, effect.y)), EFFECT_COLOURS[effect.kind]
        faded: Colour = (*colour[:3], round(255 * (1 - share**2)))
        if effect.kind == "aimed":
            canvas.ring(at[0], at[1], BALL * (1.5 + 4 * share), 3, faded)
            return
        reach = (110 if effect.kind == "prize" else 50) * math.sqrt(share) + BALL
        fall = np.array([0, -120 * share**2 if effect.kind == "mistake" else 0])
        for x, y in at + fall + reach * _rays(np.arange(0, 360, 30)):
            canvas.circle(x, y, 6, faded)
        y = min(at[1] + 56 + 40 * share, self._area.top - 30)
        x = min(max(at[0], self._area.x + 150), self._area.right - 150)
        canvas.text(effect.text, x, y, 44, colour, align="center", bold=True, fit=290)

    def _paint_shape(self, canvas: Canvas, shape: Shape) -> None:
        points, size, colour = self._place(shape.points), shape.size * self._scale, INKS[shape.ink]
        left, right = self._area.x + INSET, self._area.right - INSET
        overhang = size * len(shape.text) / 3 if shape.kind == "text" else 0
        if points[:, 0].max() - overhang < left or points[:, 0].min() + overhang > right:
            return
        points[:, 0] = points[:, 0].clip(left, right)
        x, y = points[0]
        match shape.kind:
            case "line":
                canvas.line(points, size, colour)
                for corner in points:
                    canvas.polygon(corner + size / 2 * _rays(np.arange(0, 360, 6)), colour)
            case "dashes":
                canvas.line(_dashed(points), size, colour)
            case "disc":
                canvas.circle(x, y, size, colour)
            case "ring":
                canvas.ring(x, y, size, 3, colour)
            case "box" if shape.ink == "goal":
                _paint_chequered(canvas, Area(x, y, *(points[1] - points[0])))
            case "box":
                canvas.box(*Area(x, y, *(points[1] - points[0])), colour)
            case "text":
                width, _ = canvas.text(shape.text, x, y, size, colour, align="center", bold=True)
                plate = Area(x - (width + size) / 2, y - 0.75 * size, width + size, 1.5 * size)
                canvas.box(*plate, BACKGROUND, size / 2)

    def _place(self, points: ArrayLike) -> Array:
        return np.asarray(self._origin + self._scale * np.asarray(points, dtype=float))


def _paint_chequered(canvas: Canvas, area: Area) -> None:
    x, y, w, h = area
    side = max(min(w, h) / 4, max(w, h) / 16, 1)
    columns, rows = max(1, round(w / side)), max(1, round(h / side))
    for i, j in np.ndindex(columns, rows):
        square = x + i * w / columns, y + j * h / rows, w / columns, h / rows
        canvas.box(*square, GOAL_SQUARES[(i + j) % 2])
    canvas.line([(x, y), (x + w, y), (x + w, y + h), (x, y + h), (x, y)], 2, TEXT)


def _rays(degrees: ArrayLike) -> Array:
    """Return the (n, 2) unit vectors of (n,) angles."""
    radians = np.radians(degrees)
    return np.column_stack([np.cos(radians), np.sin(radians)])


def _dashed(line: Array) -> Array:
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
    marks = np.arange(DASH, along[-1], 2 * DASH)[:, None] + [0, DASH, np.nan]
    return np.column_stack([np.interp(marks.ravel(), along, axis) for axis in line.T])


def paint_ball(canvas: Canvas, at: Array, colour: Colour = TEXT) -> None:
    canvas.circle(at[0], at[1], BALL + 3, BACKGROUND)
    canvas.circle(at[0], at[1], BALL, colour)


def paint_arrow(canvas: Canvas, ball: Array, arrow: Arrow, degrees: float) -> None:
    """A role at work has a thick arrow with its player's mark, curved if it turns the ball."""
    width, colour = 9 if arrow.acting else 4, player_colour(arrow.player)
    if arrow.spin:
        sweep = degrees + arrow.spin * np.linspace(24, 110, 14)
        shaft, pointing = ball + 36 * _rays(sweep), sweep[-1] + arrow.spin * 104
    else:
        shaft, pointing = ball + np.array([[0], [54]]) * _rays([degrees]), degrees
    canvas.line(shaft, width, colour)
    head = _rays(pointing + np.array([0, 105, -105])) * (np.array([[16], [8], [8]]) + 0.8 * width)
    canvas.polygon(shaft[-1] + head, colour)
    if arrow.acting:
        x, y = shaft[-1] + 44 * _rays([pointing])[0]
        canvas.text(arrow.mark, x, y, 28, colour, align="center")
