"""Shapes as triangles: (3 × triangles, 2) corners."""

import numpy as np

from coopbci.eeg import Array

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
