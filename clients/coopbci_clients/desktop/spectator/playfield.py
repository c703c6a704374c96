"""The sky, a game's scenery, the ball and what bursts around it."""

import math
from collections.abc import Sequence

import numpy as np

from coopbci.eeg import Array
from coopbci.settings.game import Point
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Area, colour_of
from coopbci_clients.view.ball import Burst
from coopbci_clients.view.scenery import Layer, Scenery
from coopbci_clients.view.sprites import BACKDROP, GOLD, NIGHT, SKY, SPRITES, TILE

BALL_ACROSS = 0.3  # of the width of a field that scrolls
TAIL_POINTS = 36  # of the path, which is a tail of stars there


def paint_layers(
    canvas: Canvas,
    layers: Sequence[Layer],
    x: float,
    y: float,
    scale: float,
    degrees: Sequence[float] = (0, 0),
) -> None:
    for one in layers:
        turn = 0 if one.follows is None else degrees[one.follows]
        canvas.sprite(SPRITES[one.sprite], x, y, scale * one.scale, one.colour, turn, one.opacity)


def paint_backdrop(canvas: Canvas, scrolled: float) -> None:
    left, bottom, w, h = canvas.visible
    top, middle, foot = map(colour_of, SKY)
    canvas.gradient(Area(left, bottom, w, h / 2), foot, middle)
    canvas.gradient(Area(left, bottom + h / 2, w, h / 2), middle, top)
    for name, share in BACKDROP.items():
        paint_tiled(canvas, name, scrolled * share, bottom)


def paint_tiled(canvas: Canvas, name: str, scrolled: float, y: float, opacity: float = 1) -> None:
    seen = canvas.visible
    scale = seen.h / 900
    for x in np.arange(-(scrolled % TILE) - TILE, seen.w / scale + TILE / 4, TILE):
        canvas.sprite(SPRITES[name], seen.x + x * scale, y, scale, opacity=opacity)


class Camera:
    """Fits scenery into an area of the page, or follows the ball's `x` along it."""

    def __init__(self, scenery: Scenery, area: Area, x: float) -> None:
        self._scenery, self._area = scenery, area
        self._scale = min(area.w / scenery.size[0], area.h / scenery.size[1])
        self._origin = np.array(area.centre) - self._scale * np.array(scenery.centre)
        if scenery.scrolls:
            self._origin[0] = area.x + BALL_ACROSS * area.w - self._scale * x
        self.scrolled, self._size = -self._origin[0], self._scale * scenery.unit

    def paint_scenery(self, canvas: Canvas, path: Sequence[Point]) -> None:
        for drawing in self._scenery.drawings:
            canvas.sprite(drawing, self._origin[0], self._origin[1], self._scale)
        way = self._origin + self._scale * np.reshape(path, (-1, 2))
        if not self._scenery.scrolls:
            canvas.line(way, 4 * self._size, colour_of(GOLD))
            return
        for index in range(max(len(way) - TAIL_POINTS, 0) // 3 * 3, len(way), 3):
            size = 0.4 * self._size * (1 - (len(way) - index) / (TAIL_POINTS + 3))
            canvas.sprite(SPRITES["star"], way[index, 0], way[index, 1], size, GOLD, 40 * index)

    def paint_ball(self, canvas: Canvas, layers: Sequence[Layer], pose: Array) -> None:
        """`pose` is x, y and the degrees of each arrow."""
        x, y = self._origin + self._scale * pose[:2]
        paint_layers(canvas, layers, x, y, self._size, pose[2:].tolist())

    def paint_burst(self, canvas: Canvas, burst: Burst, share: float) -> None:
        """Sparks fly and sink and the words rise, `share` of the way through."""
        x, y = self._origin + self._scale * np.array([burst.x, burst.y])
        grown, fall = self._size * (0.3 + math.sqrt(share)), 40 * self._size * share**2
        for one in burst.layers:
            sprite = SPRITES[one.sprite]
            canvas.sprite(sprite, x, y - fall, grown * one.scale, one.colour, 0, 1 - share**2)
        canvas.layer()
        y = min(y + 80 + 50 * share, self._area.top - 50)
        for ink, down in ((NIGHT, 4), (burst.colour, 0)):
            canvas.text(burst.text, x, y - down, 64, colour_of(ink), align="center", bold=True)
