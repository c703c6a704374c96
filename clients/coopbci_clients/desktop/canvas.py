"""Drawing, on a page of 1600 by 900 that is scaled to fit any window. y runs upwards.

A frame is painted from nothing each time. Shapes are drawn in order, then pictures, then text;
`layer` starts that again on top. Take a Canvas from a Window.
"""

import contextlib
import functools
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pyglet
import pyglet.math
from numpy.typing import ArrayLike, NDArray

from coopbci.eeg import Array
from coopbci_clients.desktop.style import LINE, MUTED, TEXT, YELLOW, Colour
from coopbci_clients.view.screens import key_groups

ARC_POINTS = 12
FAR_CORNERS = [1, 4, 5]  # of the six of a band: those on its outer edge
_ANGLES = np.linspace(0, np.pi / 2, ARC_POINTS) + np.arange(4)[:, None] * np.pi / 2
_ARCS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1)

WIDTH, HEIGHT = 1600, 900
FONTS = ["Segoe UI", "Helvetica Neue", "DejaVu Sans", "Arial"]
CJK_FONTS = ["Noto Sans CJK SC", "WenQuanYi Micro Hei"]
KEPT_LABELS = 400  # making one takes about a millisecond

VERTEX_SHADER = """#version 330 core
in vec2 position; in vec4 tint; out vec4 colour;
void main() { gl_Position = vec4(position, 0, 1); colour = tint; }"""
FRAGMENT_SHADER = """#version 330 core
in vec4 colour; out vec4 pixel;
void main() { pixel = colour; }"""

Align = Literal["left", "center", "right"]
Layer = tuple[list[Array], list[Any], list[Any]]


def rounded_outline(x: float, y: float, w: float, h: float, radius: float) -> Array:
    """Return the (n, 2) outline of a rectangle, anticlockwise."""
    r = max(0.0, min(radius, w / 2, h / 2))
    centres = np.array(
        [[x + w - r, y + h - r], [x + r, y + h - r], [x + r, y + r], [x + w - r, y + r]]
    )
    return np.asarray(centres[:, None] + r * _ARCS).reshape(-1, 2) if r else centres


def fan(outline: Array) -> Array:
    corners = np.empty((max(0, len(outline) - 2), 3, 2))
    corners[:, 0], corners[:, 1], corners[:, 2] = outline[:1], outline[1:-1], outline[2:]
    return corners.reshape(-1, 2)


def stroke(points: Array, width: float) -> Array:
    starts, ends, left = _segments(points)
    return _bands(starts, ends, left * width / 2, left * -width / 2)


def stroke_fringe(points: Array, width: float, depth: float) -> Array:
    """Return a band of `depth` along each side of a stroke."""
    starts, ends, left = _segments(points)
    near, far = left * width / 2, left * (width / 2 + depth)
    return np.concatenate([_bands(starts, ends, near, far), _bands(starts, ends, -near, -far)])


def outline_fringe(outline: Array, depth: float) -> Array:
    """Return a band of `depth` around an outline, whichever way that runs."""
    starts, ends, left = _segments(np.vstack([outline, outline[:1]]))
    twice_area = np.sum(starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0])
    return _bands(starts, ends, 0 * left, left * (-depth if twice_area > 0 else depth))


def _segments(points: Array) -> tuple[Array, Array, Array]:
    """Return the start and the end of each, and the unit vector to its left."""
    starts, ends = points[:-1], points[1:]
    lengths = np.hypot(*(ends - starts).T)
    drawn = lengths > 1e-9  # false for NaN too
    starts, ends = starts[drawn], ends[drawn]
    return starts, ends, (ends - starts)[:, ::-1] * [-1, 1] / lengths[drawn, None]


def _bands(starts: Array, ends: Array, near: Array, far: Array) -> Array:
    quads = [starts + near, starts + far, ends + near, ends + near, starts + far, ends + far]
    return np.stack(quads, axis=1).reshape(-1, 2)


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
        if len(outline) > 4:
            self.polygon(outline, colour)
        else:
            self._fill(fan(outline), colour)  # level and upright edges need no smoothing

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
        outline = np.asarray(points, dtype=float)
        self._fill(fan(outline), colour)
        if self._smooth and len(outline) > 2:
            self._fill(outline_fringe(outline, 1 / self._scale), colour, fading=True)

    def line(self, points: ArrayLike, width: float, colour: Colour) -> None:
        """Draw through (n, 2) points. NaN breaks the line. Corners are not rounded."""
        line, pixel = np.asarray(points, dtype=float).reshape(-1, 2), 1 / self._scale
        if self._smooth:
            width = max(width - pixel, 0)
            self._fill(stroke_fringe(line, width, pixel), colour, fading=True)
        self._fill(stroke(line, width), colour)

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
        pixels = max(4, round(size * self._scale))
        widths = [
            self._label(text, pixels, "center", False, 0).content_width / self._scale + 1.6 * size
            for text, _ in parts
        ]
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
            self._kept.clear()  # it may have held that label

    def _place(self, x: float, y: float) -> tuple[int, int]:
        return round(self._corner[0] + x * self._scale), round(self._corner[1] + y * self._scale)

    def _fill(self, corners: Array, colour: Colour, *, fading: bool = False) -> None:
        vertices = np.empty((len(corners), 6))
        vertices[:, :2] = (corners * self._scale + self._corner) * 2 / self._pixels - 1
        vertices[:, 2:] = np.divide((*colour, 255)[:4], 255)
        if fading:
            vertices.reshape(-1, 6, 6)[:, FAR_CORNERS, 5] = 0
        self._layers[-1][0].append(vertices)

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
