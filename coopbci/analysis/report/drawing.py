"""Plain SVG charts. Matplotlib would take longer over them than all the rest of a report.

Lengths are in points, from the top left.
"""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from coopbci.eeg import Array, true_runs
from coopbci.text import printable

# Okabe and Ito's hues, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
INK, GREY, PALE, FOCUS_SHADE = "#1b2433", "#7b8494", "#e6e9ee", "#fbe6b8"
HUES = (BLUE, ORANGE, GREEN, PINK, RED, INK)
VIRIDIS = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
SHADES = 32
MARKS = {
    "●": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "■": "m-2.7-2.7h5.4v5.4h-5.4z",
    "▲": "m0-3.6l3.4 6h-6.8z",
    "◆": "m0-3.6l3.6 3.6-3.6 3.6-3.6-3.6z",
}
WIDTH = 468  # the text of an A4 or Letter page, so that figures need no scaling
LEFT, RIGHT, LINE = 54.0, 456.0, 12.0

Limits = tuple[float, float]
Stretch = tuple[float, float]
"""A start and a length."""


class Figure:
    """A chart that grows downwards. `key` has the colour of each entry, such as "■ Cued"."""

    def __init__(self, key: Mapping[str, str], width: float = WIDTH) -> None:
        self.parts: list[str] = []
        self.width, self.height = width, 0.0
        rows: list[list[str]] = []
        for entry in key:
            if not rows or sum(len(one) + 3 for one in (*rows[-1], entry)) > width / 5:
                rows.append([])
            rows[-1].append(entry)
        for row in rows:
            self.height += LINE
            spans = (f'<tspan dx="9" fill="{key[e]}">{e[0]}</tspan>{_safe(e[1:])}' for e in row)
            self.parts.append(f'<text x="{width / 2}" y="{self.height}">{"".join(spans)}</text>')

    def text(self, x: float, y: float, words: str, anchor: str = "middle", turn: int = 0) -> None:
        place = f'transform="translate({x:.1f} {y:.1f}) rotate({turn})" text-anchor="{anchor}"'
        self.parts.append(f"<text {place}>{_safe(words)}</text>")

    def row(self, height: float, gap: float = 8) -> Limits:
        """Make room for a row of axes, and return its top and bottom."""
        self.height += gap + height
        return self.height - height, self.height

    def url(self, subject: str) -> str:
        """Return it as a data URL, with its `subject` below, for the sake of a saved copy."""
        height = round(self.height + 42)
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width}pt" height="{height}pt" '
            f'viewBox="0 0 {self.width} {height}" font-family="DejaVu Sans, Verdana, sans-serif" '
            f'font-size="8" text-anchor="middle" fill="{INK}" stroke-linejoin="round">'
            f'{"".join(self.parts)}<text x="{self.width - 4}" y="{height - 4}" text-anchor="end" '
            f'font-size="6.5" fill="#4a5466">{_safe(label(subject, 120))}</text></svg>'
        )
        return _data_url("svg+xml", svg.encode())


class Axes:
    """A box in a `row` of a figure, which shows the values within `x` and `y`."""

    def __init__(
        self, figure: Figure, row: Limits, x: Limits, y: Limits, across: Limits = (LEFT, RIGHT)
    ) -> None:
        self.figure, (self.top, self.bottom), (self.left, self.right) = figure, row, across
        self._x, self._y = ((low, high if high > low else low + 1) for low, high in (x, y))

    def x(self, values: ArrayLike) -> Array:
        return _placed(values, self._x, (self.left, self.right))

    def y(self, values: ArrayLike) -> Array:
        return _placed(values, self._y, (self.bottom, self.top))

    def path(self, steps: str, colour: str, width: float = 0.0, more: str = "") -> None:
        """Draw SVG's path `steps`: filled, or as a line if it has a `width`."""
        paint = (
            f'fill="none" stroke="{colour}" stroke-width="{width}"' if width else f'fill="{colour}"'
        )
        self.figure.parts.append(f'<path d="{steps}" {paint} {more}/>')

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 0.8, more: str = ""
    ) -> None:
        """Draw a line, which breaks at NaN."""
        xs, ys = self.x(x), self.y(y)
        points = [f"{a:g} {b:g}" for a, b in zip(xs.tolist(), ys.tolist(), strict=True)]
        runs = (" ".join(points[start:stop]) for start, stop in true_runs(np.isfinite(ys)))
        self.path("".join(f"M{run}" for run in runs), colour, width, more)

    def mark(self, x: float, y: float, symbol: str, colour: str) -> None:
        self.path(f"M{self.x(x)} {self.y(y)}{MARKS[symbol]}", colour, more='opacity=".85"')

    def bars(self, spans: Sequence[Stretch], colour: str, y: Limits | None = None) -> None:
        """Fill each stretch of x, over the whole height or between the values `y`."""
        bottom, top = self.y(y or self._y)
        edges = self.x(np.reshape(spans, (-1, 2)).cumsum(axis=1)).tolist()
        self.path("".join(f"M{a} {top}H{b}V{bottom}H{a}z" for a, b in edges), colour)

    def image(self, shares: Array, x: Limits) -> None:
        """Show (rows from the bottom, columns) from 0 to 1 in colour, and NaN as white."""
        from PIL import Image

        shades = np.nan_to_num(shares.clip(0, 1) * (SHADES - 1) + 0.5, nan=SHADES)
        picture = Image.fromarray(shades[::-1].astype(np.uint8))
        steps = np.linspace(0, len(VIRIDIS) - 1, SHADES)
        ramps = [np.interp(steps, range(len(VIRIDIS)), part) for part in zip(*VIRIDIS, strict=True)]
        picture.putpalette([*np.transpose(ramps).astype(int).flat, 255, 255, 255])
        picture.save(png := io.BytesIO(), "png", compress_level=1)
        left, right = self.x(x)
        self.figure.parts.append(
            f'<image x="{left}" y="{self.top}" width="{right - left}" preserveAspectRatio="none" '
            f'height="{self.bottom - self.top}" href="{_data_url("png", png.getvalue())}"/>'
        )

    def frame(self, x_label: str | None, y_label: str | None, title: str = "") -> None:
        """Draw the axes. One whose label is None gets no numbers."""
        text, middle = self.figure.text, (self.left + self.right) / 2
        steps = f"M{self.left} {self.top}V{self.bottom}H{self.right}"
        text(middle, self.top - 3, title)
        if x_label is not None:
            text(middle, self.bottom + 24, x_label)
            for tick in _ticks(self._x, (self.right - self.left) / 45):
                steps += f"M{self.x(tick)} {self.bottom}v3"
                text(float(self.x(tick)), self.bottom + 12, _number(tick))
        if y_label is not None:
            text(self.left - 32, (self.top + self.bottom) / 2, y_label, turn=-90)
            for tick in _ticks(self._y, (self.bottom - self.top) / 18):
                steps += f"M{self.left} {self.y(tick)}h-3"
                text(self.left - 5, float(self.y(tick)) + 3, _number(tick), "end")
        self.path(steps, INK, 0.6)


def lanes(figure: Figure, names: Sequence[str], x: Limits, height: float, across: Limits) -> Axes:
    """Return axes with a lane of `height` for each name, at y = 0, -1, -2 and so on."""
    axes = Axes(figure, figure.row(height * len(names)), x, (0.5 - len(names), 0.5), across)
    for place, name in enumerate(names):
        words = label(name, round(across[0] / 4.8))
        figure.text(axes.left - 5, float(axes.y(-place)) + 3, words, "end")
    return axes


def timelines(
    figure: Figure,
    rows: Sequence[tuple[str, Mapping[str, Sequence[Stretch]]]],
    seconds: float,
    across: Limits = (LEFT, RIGHT),
) -> Axes:
    """Draw a named lane for each row, with stretches in each of its colours."""
    axes = lanes(figure, [name for name, _ in rows], (0, seconds), 14, across)
    for place, (_, by_colour) in enumerate(rows):
        for colour, spans in by_colour.items():
            axes.bars(spans, colour, (-place - 0.35, -place + 0.35))
    return axes


def stretches(flags: ArrayLike, ends: ArrayLike, longest: float) -> list[Stretch]:
    """Merge the true ones of (n,) flags. Each covers the time up to its end, `longest` at most."""
    stops = np.asarray(ends, dtype=np.float64)
    starts = np.maximum(np.append(-np.inf, stops[:-1]), stops - longest)
    merged: list[list[float]] = []
    for index in np.flatnonzero(np.asarray(flags)):
        if merged and merged[-1][1] >= starts[index]:
            merged[-1][1] = stops[index]
        else:
            merged.append([starts[index], stops[index]])
    return [(start, stop - start) for start, stop in merged]


def bulk(values: ArrayLike, outside: float = 0.005) -> Limits:
    """Return limits that leave out the share `outside` of the known values at each end."""
    flat = np.ravel(values)
    if not len(known := flat[np.isfinite(flat)]):
        return 0.0, 1.0
    low, high = np.quantile(known, [outside, 1 - outside]).tolist()
    room = 0.1 * (high - low) or 1.0
    return low - room, high + room


def label(text: str, letters: int = 18) -> str:
    """Return a user's text so that it fits a margin. Both ends stay, as both names of a pair."""
    half = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}…{text[-half:]}"


def _placed(values: ArrayLike, limits: Limits, edges: Limits) -> Array:
    """Values beyond the limits stay on the edge."""
    return np.asarray(np.interp(np.asarray(values, dtype=float), limits, edges)).round(1)


def _ticks(limits: Limits, most: float) -> list[float]:
    least = (limits[1] - limits[0]) / max(most, 4.5)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= least)
    return [n * step for n in range(math.ceil(limits[0] / step), math.floor(limits[1] / step) + 1)]


def _number(value: float) -> str:
    return f"{value:g}".replace("-", "−")


def _safe(text: str) -> str:
    return escape(printable(text))


def _data_url(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
