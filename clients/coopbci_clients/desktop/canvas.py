"""Drawing, on a page of 1600 by 900 that is scaled to fit any window. y runs upwards.

A frame is painted from nothing each time. Shapes are drawn in order, then pictures, then text;
`layer` starts that again on top. Importing this needs a screen, so take a Canvas from a Window.
"""

import contextlib
from collections.abc import Hashable, Iterator
from typing import Any, Literal

import numpy as np
import pyglet
from numpy.typing import ArrayLike, NDArray
from pyglet import gl
from pyglet.graphics.shader import Shader, ShaderProgram
from pyglet.math import Mat4

from coopbci.eeg import Array
from coopbci_clients.desktop import meshes
from coopbci_clients.desktop.palette import TEXT, Colour

WIDTH, HEIGHT = 1600, 900
FONTS = ["Segoe UI", "Helvetica Neue", "DejaVu Sans", "Arial"]
KEPT_LABELS = 400  # making one takes about a millisecond

VERTEX_SHADER = """#version 330 core
in vec2 position; in vec4 tint; out vec4 colour;
void main() { gl_Position = vec4(position, 0, 1); colour = tint; }"""
FRAGMENT_SHADER = """#version 330 core
in vec4 colour; out vec4 pixel;
void main() { pixel = colour; }"""

Align = Literal["left", "center", "right"]


class Canvas:
    def __init__(self) -> None:
        self._program = ShaderProgram(
            Shader(VERTEX_SHADER, "vertex"), Shader(FRAGMENT_SHADER, "fragment")
        )
        self._labels: dict[Hashable, pyglet.text.Label] = {}
        self._layers: list[tuple[list[Array], list[Any], list[Any]]] = []
        self._pixels, self._scale, self._corner = (1, 1), 1.0, np.zeros(2)

    def layer(self) -> None:
        """Draw what follows over all that came before, text included."""
        self._layers.append(([], [], []))

    @contextlib.contextmanager
    def within(self, x: float, y: float, scale: float) -> Iterator[None]:
        """Draw on a page that is `scale` times the size, with its lower left corner at (x, y)."""
        before = self._corner, self._scale
        self._corner = self._corner + self._scale * np.array([x, y])
        self._scale *= scale
        try:
            yield
        finally:
            self._corner, self._scale = before

    def box(
        self, x: float, y: float, w: float, h: float, colour: Colour, radius: float = 0
    ) -> None:
        """Fill the rectangle whose lower left corner is (x, y)."""
        self._fill(meshes.fan(meshes.rounded_outline(x, y, w, h, radius)), colour)

    def circle(self, x: float, y: float, radius: float, colour: Colour) -> None:
        self.box(x - radius, y - radius, 2 * radius, 2 * radius, colour, radius)

    def ring(self, x: float, y: float, radius: float, width: float, colour: Colour) -> None:
        outline = meshes.rounded_outline(x - radius, y - radius, 2 * radius, 2 * radius, radius)
        self.line(np.vstack([outline, outline[:1]]), width, colour)

    def polygon(self, points: ArrayLike, colour: Colour) -> None:
        """Fill (n, 2) points, all of which can be seen from the first."""
        self._fill(meshes.fan(np.asarray(points, dtype=float)), colour)

    def line(self, points: ArrayLike, width: float, colour: Colour) -> None:
        """Draw through (n, 2) points. NaN breaks the line. Corners are not rounded."""
        self._fill(meshes.stroke(np.asarray(points, dtype=float).reshape(-1, 2), width), colour)

    def picture(self, rgb: NDArray[np.uint8], x: float, y: float, w: float, h: float) -> None:
        """Stretch (rows, columns, 3), whose first row is the lowest, over a rectangle."""
        self._layers[-1][1].append((rgb, *self._place(x, y), w * self._scale, h * self._scale))

    def text(
        self,
        text: str,
        x: float,
        y: float,
        size: float,
        colour: Colour = TEXT,
        *,
        align: Align = "left",
        bold: bool = False,
        fit: float = 0,
        wrap: float = 0,
    ) -> tuple[float, float]:
        """Write a line centred on `y`, shrunk to the width `fit` if it is wider.

        With `wrap`, write lines of that width down from `y`. Return the width and height taken.
        """
        pixels = max(4, round(size * self._scale))
        label = self._label(text, pixels, align, bold, round(wrap * self._scale))
        if fit and label.content_width > fit * self._scale:
            pixels = max(4, int(pixels * fit * self._scale / label.content_width))
            label = self._label(text, pixels, align, bold, 0)
        self._layers[-1][2].append((label, *self._place(x, y), (*colour, 255)[:4]))
        return label.content_width / self._scale, label.content_height / self._scale

    def begin(self, width: int, height: int, background: Colour) -> None:
        self._pixels = max(width, 1), max(height, 1)
        self._scale = min(self._pixels[0] / WIDTH, self._pixels[1] / HEIGHT)
        self._corner = (np.array(self._pixels) - self._scale * np.array([WIDTH, HEIGHT])) / 2
        self._layers = [([], [], [])]
        gl.glViewport(0, 0, *self._pixels)
        gl.glClearColor(background[0] / 255, background[1] / 255, background[2] / 255, 1)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)

    def finish(self, window: Any) -> None:
        window.projection = Mat4.orthogonal_projection(
            0, self._pixels[0], 0, self._pixels[1], -9, 9
        )
        for shapes, pictures, labels in self._layers:
            if shapes:
                self._draw_triangles(np.concatenate(shapes))
            for rgb, x, y, w, h in pictures:
                image = pyglet.image.ImageData(rgb.shape[1], rgb.shape[0], "RGB", rgb.tobytes())
                sprite = pyglet.sprite.Sprite(image, x, y)
                sprite.update(scale_x=w / image.width, scale_y=h / image.height)
                sprite.draw()
                sprite.delete()
            for label, x, y, colour in labels:
                if (label.x, label.y) != (x, y):
                    label.position = x, y, 0
                if label.color != colour:
                    label.color = colour
                label.draw()
        while len(self._labels) > KEPT_LABELS:
            self._labels.pop(next(iter(self._labels))).delete()

    def _place(self, x: float, y: float) -> tuple[int, int]:
        return round(self._corner[0] + x * self._scale), round(self._corner[1] + y * self._scale)

    def _fill(self, corners: Array, colour: Colour) -> None:
        vertices = np.empty((len(corners), 6))
        vertices[:, :2] = (corners * self._scale + self._corner) * 2 / self._pixels - 1
        vertices[:, 2:] = np.divide((*colour, 255)[:4], 255)
        self._layers[-1][0].append(vertices)

    def _draw_triangles(self, vertices: Array) -> None:
        if not len(vertices):
            return
        gl.glEnable(gl.GL_BLEND)
        gl.glBlendFuncSeparate(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA, gl.GL_ONE, gl.GL_ONE)
        with self._program:
            mesh: Any = self._program.vertex_list(len(vertices), gl.GL_TRIANGLES)
            np.ctypeslib.as_array(mesh.position)[:] = vertices[:, :2].ravel()
            np.ctypeslib.as_array(mesh.tint)[:] = vertices[:, 2:].ravel()
            mesh.draw(gl.GL_TRIANGLES)
            mesh.delete()

    def _label(
        self, text: str, pixels: int, align: Align, bold: bool, wrap: int
    ) -> pyglet.text.Label:
        key = text, pixels, align, bold, wrap
        label = self._labels.pop(key, None) or pyglet.text.Label(
            text,
            font_name=FONTS,
            font_size=pixels,
            dpi=72,
            weight="bold" if bold else "normal",
            anchor_x=align,
            anchor_y="top" if wrap else "center",
            width=wrap or None,
            multiline=bool(wrap),
            align=align if wrap else "left",
        )
        self._labels[key] = label  # the least recently used stay in front
        return label
