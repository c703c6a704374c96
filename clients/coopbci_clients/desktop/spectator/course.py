"""The trail, the goal, the path so far and the ball."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from coopbci.eeg import Array
from coopbci.settings.game import Course
from coopbci_clients.board.captions import Arrow, Board
from coopbci_clients.desktop.area import Area
from coopbci_clients.desktop.palette import BACKGROUND, MUTED, PANEL, TEXT, YELLOW, Colour
from coopbci_clients.desktop.spectator.style import ALARM, RADIUS, ROLE_COLOURS

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

TRAIL: Colour = (54, 67, 90)
CENTRE_LINE: Colour = (92, 108, 135)
GOAL_SQUARES: tuple[Colour, Colour] = ((226, 232, 240), (38, 47, 63))
MARGIN = 44
BALL = 15
DASH = 14


class CourseMap:
    """Fits a course into an area of the page."""

    def __init__(self, course: Course, area: Area) -> None:
        self._course, self._area = course, area
        line = np.array(course.centre_line)
        goal = np.column_stack([course.goal_x, course.goal_y])
        extent = np.vstack([line - course.half_width, line + course.half_width, goal])
        low, high = extent.min(axis=0), extent.max(axis=0)
        self._scale = float(min((np.array([area.w, area.h]) - 2 * MARGIN) / (high - low)))
        self._origin = np.array(area.centre) - self._scale * (low + high) / 2
        self._line, self._goal = self._place(line), self._place(goal)

    def paint_course(self, canvas: "Canvas", near_edge: bool) -> None:
        canvas.box(*self._area, PANEL, RADIUS)
        half_width = self._course.half_width * self._scale
        edge = (ALARM, 9) if near_edge else (MUTED, 3)
        for colour, extra in (edge, (TRAIL, 0)):
            canvas.line(self._line, 2 * (half_width + extra), colour)
            for corner in self._line:
                canvas.polygon(corner + (half_width + extra) * _rays(np.arange(0, 360, 6)), colour)
        canvas.line(_dashed(self._line), 3, CENTRE_LINE)
        x, y = self._line[0]
        canvas.ring(x, y, 9, 3, MUTED)
        self._paint_goal(canvas)

    def paint_ball(
        self, canvas: "Canvas", board: Board, path: Sequence[tuple[float, float]], pose: Array
    ) -> None:
        """`pose` is x, y and the degrees of each arrow, on their way to those of `board`."""
        ball = self._place(pose[:2])
        canvas.line(np.vstack([self._place(np.reshape(path, (-1, 2))), ball]), 6, YELLOW)
        for arrow, degrees in zip(board.arrows, pose[2:], strict=True):
            if board.phase != "result":
                _paint_arrow(canvas, ball, arrow, degrees)
        x, y = ball
        canvas.circle(x, y, BALL + 3, BACKGROUND)
        canvas.circle(x, y, BALL, TEXT)
        if board.mood == "bad" and board.phase == "result":
            for stroke in (45, 135):
                canvas.line(ball + 11 * _rays([stroke, stroke + 180]), 5, BACKGROUND)

    def _paint_goal(self, canvas: "Canvas") -> None:
        (x, y), (w, h) = self._goal[0], self._goal[1] - self._goal[0]
        side = max(min(w, h) / 4, max(w, h) / 16, 1)
        columns, rows = max(1, round(w / side)), max(1, round(h / side))
        for i, j in np.ndindex(columns, rows):
            square = x + i * w / columns, y + j * h / rows, w / columns, h / rows
            canvas.box(*square, GOAL_SQUARES[(i + j) % 2])
        canvas.line([(x, y), (x + w, y), (x + w, y + h), (x, y + h), (x, y)], 2, TEXT)
        canvas.box(x + w / 2 - 44, y + h + 5, 88, 32, BACKGROUND, 10)
        canvas.text("GOAL", x + w / 2, y + h + 21, 22, align="center", bold=True)

    def _place(self, points: ArrayLike) -> Array:
        return np.asarray(self._origin + self._scale * np.asarray(points, dtype=float))


def _rays(degrees: ArrayLike) -> Array:
    """Return the (n, 2) unit vectors of (n,) angles."""
    radians = np.radians(degrees)
    return np.column_stack([np.cos(radians), np.sin(radians)])


def _dashed(line: Array) -> Array:
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
    marks = np.arange(DASH, along[-1], 2 * DASH)[:, None] + [0, DASH, np.nan]
    return np.column_stack([np.interp(marks.ravel(), along, axis) for axis in line.T])


def _paint_arrow(canvas: "Canvas", ball: Array, arrow: Arrow, degrees: float) -> None:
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
