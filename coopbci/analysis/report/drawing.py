"""What all figures share: their look, their layout and their way into the page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from coopbci.text import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's hues, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
INK, GREY, PALE = "#1b2433", "#7b8494", "#e6e9ee"
STATE_COLOURS = {"relax": BLUE, "focus": ORANGE}
FOCUS_SHADE = "#fbe6b8"

WIDTH_INCHES = 6.5  # the text of an A4 or Letter page, so that figures need no scaling
_MARGIN_INCHES = {"left": 0.75, "right": 0.15, "top": 0.32, "bottom": 0.45}
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 8,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 0.8,
    "path.simplify_threshold": 0.4,
    "svg.fonttype": "none",  # text stays text, and the browser has the letters of every name
    "svg.hashsalt": "coopbci",
    "text.parse_math": False,
}

Stretch = tuple[float, float]
"""A start and a length."""


def picture(draw: Callable[..., "Figure"], *arguments: object) -> str:
    """Return the figure that `draw` makes as a data URL of SVG, the same each time."""
    import matplotlib.style

    svg = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font only measures the text
        figure = draw(*arguments)
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def panels(
    inches: Sequence[float], widths: Sequence[float] = (1,), gap: float = 0.12, **margins: float
) -> tuple["Figure", list["Axes"]]:
    """Return a figure with a row of axes, of these relative `widths`, for each height in `inches`.

    Margins are fixed, in inches: an automatic layout would draw everything twice.
    """
    from matplotlib.figure import Figure

    edge = _MARGIN_INCHES | margins
    height = sum(inches) + gap * (len(inches) - 1) + edge["top"] + edge["bottom"]
    figure = Figure(figsize=(WIDTH_INCHES, height))
    grid = figure.add_gridspec(
        len(inches),
        len(widths),
        width_ratios=widths,
        height_ratios=inches,
        left=edge["left"] / WIDTH_INCHES,
        right=1 - edge["right"] / WIDTH_INCHES,
        top=1 - edge["top"] / height,
        bottom=edge["bottom"] / height,
        hspace=gap / float(np.mean(inches)),
        wspace=0.15,
    )
    return figure, list(grid.subplots(squeeze=False).flat)


def share_time(column: Sequence["Axes"], label: str, start: float, stop: float) -> None:
    for axes in column:
        axes.set_xlim(start, max(stop, start + 1))
        axes.set_xlabel("")
    for axes in column[:-1]:
        axes.set_xticks([])
    column[-1].set_xlabel(label)


def key(figure: "Figure", swatches: dict[str, str], lines: Iterable["Artist"] = ()) -> None:
    """Put a legend along the top: `lines`, and then a patch for each named colour."""
    from matplotlib.patches import Patch

    handles = [*lines, *(Patch(color=colour, label=name) for name, colour in swatches.items())]
    figure.legend(
        handles=handles,
        loc="upper center",
        ncols=len(handles),
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.4,
    )


def stretches(flags: ArrayLike, ends: ArrayLike, longest: float) -> list[Stretch]:
    """Merge the true ones of (n,) flags. Each covers the time up to its end, `longest` at most."""
    stops = np.asarray(ends, dtype=np.float64)
    starts = np.maximum(np.append(-np.inf, stops[:-1]), stops - longest)
    merged: list[list[float]] = []
    for index in np.flatnonzero(flags):
        if merged and merged[-1][1] >= starts[index]:
            merged[-1][1] = stops[index]
        else:
            merged.append([starts[index], stops[index]])
    return [(start, stop - start) for start, stop in merged]


def shade(axes: "Axes", spans: Sequence[Stretch]) -> None:
    """Shade the whole height of `axes` where focus was cued."""
    where = axes.get_xaxis_transform()
    axes.broken_barh(spans, (0, 1), transform=where, color=FOCUS_SHADE, linewidth=0, zorder=0)


def lanes(axes: "Axes", rows: Sequence[tuple[str, dict[str, list[Stretch]]]]) -> None:
    """Draw a named lane for each row, from the top, with stretches in each of its colours."""
    for place, (_, by_colour) in enumerate(rows):
        for colour, spans in by_colour.items():
            axes.broken_barh(spans, (place - 0.35, 0.7), color=colour, linewidth=0)
    axes.set_yticks(range(len(rows)), [label(name) for name, _ in rows])
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def label(text: str, letters: int = 18) -> str:
    """Return a user's text so that it fits a margin and is valid in SVG."""
    text = printable(text)
    return text if len(text) <= letters else text[: letters - 1] + "…"
