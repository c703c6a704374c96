"""Shapes as triangles: (n, 6) arrays of x, y, red, green, blue and opacity.

An edge fades out over the length `pixel`, unless that is 0.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from coopbci.eeg import Array
from coopbci_clients.desktop.style import Colour, colour_of
from coopbci_clients.view.sprites import Part, Sprite

ARC_POINTS = 12
FAR_CORNERS = [1, 4, 5]  # of the six of a band: those on its outer edge
_ANGLES = np.linspace(0, np.pi / 2, ARC_POINTS) + np.arange(4)[:, None] * np.pi / 2
_ARCS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1)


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


def coloured(corners: Array, colour: Colour, *, fading: bool = False) -> Array:
    vertices = np.empty((len(corners), 6))
    vertices[:, :2], vertices[:, 2:] = corners, np.divide((*colour, 255)[:4], 255)
    if fading:
        vertices.reshape(-1, 6, 6)[:, FAR_CORNERS, 5] = 0
    return vertices


def polygon(outline: Array, colour: Colour, pixel: float) -> Array:
    inside = coloured(fan(outline), colour)
    if not pixel or len(outline) < 3:
        return inside
    return np.vstack([inside, coloured(outline_fringe(outline, pixel), colour, fading=True)])


def line(points: Array, width: float, colour: Colour, pixel: float) -> Array:
    width = max(width - pixel, 0)
    inside = coloured(stroke(points, width), colour)
    if not pixel:
        return inside
    return np.vstack([coloured(stroke_fringe(points, width, pixel), colour, fading=True), inside])


@functools.lru_cache(maxsize=1024)
def of_sprite(sprite: Sprite, tint: str, pixel: float) -> tuple[NDArray[np.float32], float, float]:
    """Return the triangles of all but its text, and the least and greatest x of it all."""
    parts = [_of_part(part, tint, pixel) for part in sprite if part.kind != "text"]
    mesh = np.vstack([np.empty((0, 6)), *parts], dtype=np.float32)
    words = [(p.points[0][0], p.size * len(p.text) / 2) for p in sprite if p.kind == "text"]
    across = np.append(mesh[:, 0], [(x - half, x + half) for x, half in words])
    return mesh, across.min(initial=math.inf), across.max(initial=-math.inf)


def _of_part(part: Part, tint: str, pixel: float) -> Array:
    points = np.array(part.points, dtype=float).reshape(-1, 2)
    colour: Colour = (*colour_of(part.colour or tint)[:3], round(255 * part.opacity))
    if part.kind == "fill":
        if len(points) > 3 and part.points[1] == part.points[-1]:  # a centre, and then an outline
            fringe = coloured(outline_fringe(points[1:], pixel), colour, fading=True)
            return np.vstack([coloured(fan(points), colour), fringe])
        return polygon(points, colour, pixel)
    if part.kind != "line":
        return _discs(points, part.size, colour, pixel, glow=part.kind == "glows")
    joints = points if part.size > 14 * pixel else points[[0, -1]]
    ends = _discs(joints, part.size / 2, colour, pixel, glow=False)
    # Each piece overlaps the next a little, or a curve would have cracks.
    starts, stops, left = _segments(points)
    over = left[:, ::-1] * [1, -1] * min(part.size, 14 * pixel) / 8
    pieces = np.stack([starts - over, stops + over, np.nan * over], axis=1).reshape(-1, 2)
    return np.vstack([ends, line(pieces, part.size, colour, pixel)])


def _discs(centres: Array, radius: float, colour: Colour, pixel: float, *, glow: bool) -> Array:
    sides = 16 if glow else min(3 + round(3.5 * math.sqrt(abs(radius) / pixel)), 64)
    turns = np.linspace(0, 2 * np.pi, sides + 1)
    rim = np.column_stack([np.cos(turns), np.sin(turns)]) * max(radius - pixel / 2, 0.8 * pixel)
    if glow:
        disc = coloured(fan(np.vstack([[0, 0], rim])), colour)
        disc.reshape(-1, 3, 6)[:, 1:, 5] = 0
    else:
        disc = polygon(rim[:-1], colour, pixel if radius > 1.5 * pixel else 0)
    return (disc + np.pad(centres, ((0, 0), (0, 4)))[:, None]).reshape(-1, 6)
