"""Shapes as triangles: (3 × triangles, 2) corners."""

import numpy as np

from coopbci.eeg import Array

ARC_POINTS = 12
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
    starts, ends = points[:-1], points[1:]
    lengths = np.hypot(*(ends - starts).T)
    drawn = lengths > 1e-9  # false for NaN too
    starts, ends = starts[drawn], ends[drawn]
    side = (ends - starts)[:, ::-1] * [-1, 1] * (width / 2 / lengths[drawn, None])
    quads = [starts + side, starts - side, ends + side, ends + side, starts - side, ends - side]
    return np.stack(quads, axis=1).reshape(-1, 2)
