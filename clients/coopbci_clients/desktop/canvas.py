"""Drawing, on a page of 1600 by 900 that is scaled to fit any window. y runs upwards.

A frame is painted from nothing each time. Shapes are drawn in order, then pictures, then text;
`layer` starts that again on top. Take a Canvas from a Window.
"""

import contextlib
import functools
import math
import time
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pyglet
import pyglet.math
from numpy.typing import ArrayLike, NDArray

from coopbci.eeg import Array
from coopbci_clients.desktop import meshes
from coopbci_clients.desktop.meshes import rounded_outline
from coopbci_clients.desktop.style import LINE, MUTED, TEXT, YELLOW, Area, Colour, colour_of
from coopbci_clients.view.screens import key_groups
from coopbci_clients.view.sprites import CREAM, Sprite

WIDTH, HEIGHT = 1600, 900
FONTS = ["Segoe UI", "Helvetica Neue", "DejaVu Sans", "Arial"]
CJK_FONTS = ["Noto Sans CJK SC", "WenQuanYi Micro Hei"]
POINTING_SECONDS = 3.0
KEPT_LABELS = 400  # making one takes about a millisecond

VERTEX_SHADER = """#version 330 core
in vec2 position; in vec4 tint; out vec4 colour;
void main() { gl_Position = vec4(position, 0, 1); colour = tint; }"""
FRAGMENT_SHADER = """#version 330 core
in vec4 colour; out vec4 pixel;
void main() { pixel = colour; }"""

Align = Literal["left", "center", "right"]
Layer = tuple[list[Array], list[Any], list[Any]]


class Canvas:
    """`smooth` edges fade out over a pixel, which costs far less than multisampling."""

    def __init__(self, smooth: bool) -> None:
        from pyglet.graphics import shader  # this needs a screen, which importing us must not

        self._smooth = smooth
        self._program = shader.ShaderProgram(
            shader.Shader(VERTEX_SHADER, "vertex"), shader.Shader(FRAGMENT_SHADER, "fragment")
        )
        self._labels: dict[Hashable, Any] = {}
        self._layers: list[Layer] = []
        self._kept: dict[str, tuple[object, list[Layer]]] = {}
        self._buttons: list[tuple[Array, Array, str]] = []  # two corners in pixels, and the key
        self._pixels, self._scale, self._corner = (1, 1), 1.0, np.zeros(2)
        self.mouse_moved = -math.inf  # by `time.monotonic`

    @property
    def pointing(self) -> bool:
        """Whether the mouse has just moved."""
        return time.monotonic() - self.mouse_moved < POINTING_SECONDS

    @property
    def visible(self) -> Area:
        """The whole window, which reaches beyond the page unless it has the page's shape."""
        return Area(*(-self._corner / self._scale), *np.divide(self._pixels, self._scale))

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

    def keep(self, name: str, subject: object, paint: Callable[[], None]) -> None:
        """Add what `paint` draws, as layers. It is called again only when `subject` changes."""
        subject = subject, self._pixels, self._scale, tuple(self._corner)
        if name not in self._kept or self._kept[name][0] != subject:
            frame, self._layers = self._layers, [([], [], [])]
            paint()
            self._kept[name], self._layers = (subject, self._layers), frame
        self._layers += self._kept[name][1]
        self.layer()

    def box(
        self, x: float, y: float, w: float, h: float, colour: Colour, radius: float = 0
    ) -> None:
        """Fill the rectangle whose lower left corner is (x, y)."""
        outline = rounded_outline(x, y, w, h, radius)
        # Level and upright edges need no smoothing.
        self._add(meshes.polygon(outline, colour, self._pixel if len(outline) > 4 else 0))

    def gradient(self, area: Area, below: Colour, above: Colour) -> None:
        mesh = meshes.polygon(rounded_outline(*area, 0), below, 0)
        mesh[mesh[:, 1] > area.centre[1], 2:] = np.divide((*above, 255)[:4], 255)
        self._add(mesh)

    def sprite(
        self,
        sprite: Sprite,
        x: float,
        y: float,
        scale: float,
        tint: str = CREAM,
        degrees: float = 0,
        opacity: float = 1,
    ) -> None:
        """Its triangles are made once for each size, to the nearest power of two."""
        pixel = 2.0 ** round(-math.log2(scale * self._scale))
        mesh, left, right = meshes.of_sprite(sprite, tint, pixel)
        edge = self._corner[0] / self._scale
        if not (opacity > 0 and x + scale * right > -edge and x + scale * left < WIDTH + edge):
            return
        for part in sprite:
            if part.kind == "text":
                (across, up), ink = part.points[0], colour_of(part.colour)
                at = x + scale * across, y + scale * up
                self.text(part.text, *at, scale * part.size, ink, align="center", bold=True)
        # One product places it, since there are thousands of corners in a frame.
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        matrix = np.diag(np.array([1, 1, 1, 1, 1, opacity], np.float32))
        matrix[:2, :2] = (
            np.array([[cos, sin], [-sin, cos]]) * scale * self._scale * 2 / self._pixels
        )
        placed: Any = mesh @ matrix
        placed[:, 0] += (x * self._scale + self._corner[0]) * 2 / self._pixels[0] - 1
        placed[:, 1] += (y * self._scale + self._corner[1]) * 2 / self._pixels[1] - 1
        self._layers[-1][0].append(placed)

    def button(self, x: float, y: float, w: float, h: float, key: str) -> None:
        """Have a click in this rectangle count as a press of `key`, until the next frame."""
        corner = self._corner + self._scale * np.array([x, y])
        self._buttons.append((corner, corner + self._scale * np.array([w, h]), key))

    def button_at(self, across: float, up: float) -> str:
        """Return the key of the button at these shares of the window's size, if there is one."""
        point = np.array([across, up]) * self._pixels
        hit = (key for low, high, key in self._buttons if all(low <= point) and all(point <= high))
        return next(hit, "")

    def circle(self, x: float, y: float, radius: float, colour: Colour) -> None:
        self.box(x - radius, y - radius, 2 * radius, 2 * radius, colour, radius)

    def ring(self, x: float, y: float, radius: float, width: float, colour: Colour) -> None:
        outline = rounded_outline(x - radius, y - radius, 2 * radius, 2 * radius, radius)
        self.line(np.vstack([outline, outline[:1]]), width, colour)

    def polygon(self, points: ArrayLike, colour: Colour) -> None:
        """Fill (n, 2) points, all of which can be seen from the first."""
        self._add(meshes.polygon(np.asarray(points, dtype=float), colour, self._pixel))

    def line(self, points: ArrayLike, width: float, colour: Colour) -> None:
        """Draw through (n, 2) points. NaN breaks the line. Corners are not rounded."""
        line = np.asarray(points, dtype=float).reshape(-1, 2)
        self._add(meshes.line(line, width, colour, self._pixel))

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

    def measure(self, text: str, size: float, wrap: float) -> tuple[float, float]:
        """Return the width and height that centred text takes."""
        pixels = max(4, round(size * self._scale))
        label = self._label(text, pixels, "center", False, round(wrap * self._scale))
        return label.content_width / self._scale, label.content_height / self._scale

    def key_buttons(self, keys: Mapping[str, str], y: float, size: float) -> None:
        """Draw a centred row of buttons, each with a key and what it does.

        Keys that share their words, such as "← →", get a button each. One with no words is a note.
        """
        parts: list[tuple[str, str]] = []  # the text, and the key that a click on it stands for
        for group in key_groups(keys):
            if len(group.keys) == 1:
                parts += [(f"{cap}: {group.words}", name) for cap, name in group.keys]
            else:
                parts += [*group.keys, (group.words, "")]
        widths = [self.measure(text, size, 0)[0] + 1.6 * size for text, _ in parts]
        shrunk = min(1.0, (WIDTH - 48) / max(sum(widths), 1))
        x, height = (WIDTH - shrunk * sum(widths)) / 2, 1.7 * size
        for (text, name), width in zip(parts, (shrunk * width for width in widths), strict=True):
            if name:
                area = x + 4, y - height / 2, width - 8, height
                self.box(*area, LINE, 10)
                self.button(*area, name)
            colour = TEXT if name else MUTED
            self.text(text, x + width / 2, y, shrunk * size, colour, align="center")
            x += width

    def footer(self, keys: Mapping[str, str], note: str = "", *, urgent: bool = False) -> None:
        """Fill the lowest 90 of the page with a button for each key."""
        self.key_buttons(keys, 64 if note else 50, 25)
        size, colour = (28, YELLOW) if urgent else (19, MUTED)
        self.text(note, 800, 22, size, colour, align="center", fit=1552)

    def shortened(self, text: str, size: float, width: float, *, bold: bool = False) -> str:
        """Return `text`, cut off with an ellipsis where it is wider than `width` at `size`."""
        pixels, weight = max(4, round(size * self._scale)), "bold" if bold else "normal"
        return _shortened(text, pixels, weight, width * self._scale)

    def begin(self, width: int, height: int, background: Colour) -> None:
        self._pixels = max(width, 1), max(height, 1)
        self._scale = min(self._pixels[0] / WIDTH, self._pixels[1] / HEIGHT)
        self._corner = (np.array(self._pixels) - self._scale * np.array([WIDTH, HEIGHT])) / 2
        self._layers, self._buttons = [([], [], [])], []
        gl = pyglet.gl
        gl.glViewport(0, 0, *self._pixels)
        gl.glClearColor(background[0] / 255, background[1] / 255, background[2] / 255, 1)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)

    def finish(self, window: Any) -> None:
        window.projection = pyglet.math.Mat4.orthogonal_projection(
            0, self._pixels[0], 0, self._pixels[1], -9, 9
        )
        for shapes, pictures, labels in self._layers:
            if shapes:
                self._draw_triangles(np.concatenate(shapes, dtype=np.float32))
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
            self._kept.clear()  # it may have held that label

    def _place(self, x: float, y: float) -> tuple[int, int]:
        return round(self._corner[0] + x * self._scale), round(self._corner[1] + y * self._scale)

    @property
    def _pixel(self) -> float:
        return 1 / self._scale if self._smooth else 0

    def _add(self, mesh: Array) -> None:
        mesh[:, :2] = (mesh[:, :2] * self._scale + self._corner) * 2 / self._pixels - 1
        self._layers[-1][0].append(mesh)

    def _draw_triangles(self, vertices: Array) -> None:
        if not len(vertices):
            return
        gl = pyglet.gl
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
    ) -> "pyglet.text.Label":
        key = text, pixels, align, bold, wrap
        label = self._labels.pop(key, None) or pyglet.text.Label(
            text,
            font_name=_fonts_for(text),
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


def _fonts_for(text: str) -> list[str]:
    """On Linux, pyglet draws a box for a letter that its one font lacks, and tries no other."""
    wide = any(c.isalpha() and unicodedata.east_asian_width(c) == "W" for c in text)
    return CJK_FONTS + FONTS if wide else FONTS


@functools.lru_cache(maxsize=KEPT_LABELS)
def _shortened(text: str, pixels: int, weight: str, width: float) -> str:
    font = pyglet.font.load(_fonts_for(text), pixels, weight=weight, dpi=72)
    full = font.get_text_size(text)[0]
    if full <= width:
        return text
    count = int(len(text) * width / full)
    while count and font.get_text_size(text[:count] + "…")[0] > width:
        count -= 1
    return text[:count].rstrip() + "…"
