"""A game's shapes, the path so far and the ball."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coopbci.eeg import Array
from coopbci.messages import Ink, Playfield, Shape
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import (
    ALARM,
    BACKGROUND,
    GREEN,
    MUTED,
    PANEL,
    RADIUS,
    ROLE_COLOURS,
    TEXT,
    YELLOW,
    Area,
    Colour,
)
from coopbci_clients.view.model import Arrow, ViewModel

INKS: dict[Ink, Colour] = {
    "floor": (54, 67, 90),
    "edge": MUTED,
    "guide": (92, 108, 135),
    "goal": GREEN,
    "alarm": ALARM,
    "text": TEXT,
}
GOAL_SQUARES: tuple[Colour, Colour] = ((226, 232, 240), (38, 47, 63))
MARGIN = 44
BALL = 15
DASH = 14


class PlayfieldMap:
    """Fits a playfield into an area of the page."""

    def __init__(self, playfield: Playfield, area: Area) -> None:
        self._playfield, self._area = playfield, area
        low, high = np.array([playfield.low, playfield.high])
        self._scale = float(min((np.array([area.w, area.h]) - 2 * MARGIN) / (high - low)))
        self._origin = np.array(area.centre) - self._scale * (low + high) / 2

    def paint_shapes(self, canvas: Canvas) -> None:
        canvas.box(*self._area, PANEL, RADIUS)
        for shape in self._playfield.shapes:
            self._paint_shape(canvas, shape)

    def paint_ball(
        self, canvas: Canvas, model: ViewModel, path: Sequence[tuple[float, float]], pose: Array
    ) -> None:
        """`pose` is x, y and the degrees of each arrow, on their way to those of `model`."""
        ball = self._place(pose[:2])
        canvas.line(np.vstack([self._place(np.reshape(path, (-1, 2))), ball]), 6, YELLOW)
        for arrow, degrees in zip(model.arrows, pose[2:], strict=True):
            if model.phase != "result":
                _paint_arrow(canvas, ball, arrow, degrees)
        x, y = ball
        canvas.circle(x, y, BALL + 3, BACKGROUND)
        canvas.circle(x, y, BALL, TEXT)
        if model.emphasis == "bad" and model.phase == "result":
            for stroke in (45, 135):
                canvas.line(ball + 11 * _rays([stroke, stroke + 180]), 5, BACKGROUND)

    def _paint_shape(self, canvas: Canvas, shape: Shape) -> None:
        points, size, colour = self._place(shape.points), shape.size * self._scale, INKS[shape.ink]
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


def _paint_arrow(canvas: Canvas, ball: Array, arrow: Arrow, degrees: float) -> None:
    """A role at work has a thick arrow. One that turns curves round the ball."""
    width, colour = 9 if arrow.acting else 4, ROLE_COLOURS[arrow.role]
    if arrow.spin:
        sweep = degrees + arrow.spin * np.linspace(24, 110, 14)
        shaft, pointing = ball + 36 * _rays(sweep), sweep[-1] + arrow.spin * 104
    else:
        shaft, pointing = ball + np.array([[0], [54]]) * _rays([degrees]), degrees
    canvas.line(shaft, width, colour)
    head = _rays(pointing + np.array([0, 105, -105])) * (np.array([[16], [8], [8]]) + 0.8 * width)
    canvas.polygon(shaft[-1] + head, colour)
