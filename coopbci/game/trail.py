"""Where a point lies on a course."""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

from coopbci.settings.game import Course, Point


class Place(NamedTuple):
    """`along` the centre line to its nearest point, and the `offset` from there."""

    along: float
    offset: float


class Trail:
    def __init__(self, course: Course) -> None:
        self.course = course
        legs = list(pairwise(course.centre_line))
        lengths = [math.dist(a, b) for a, b in legs]
        self._corners_along = [0.0, *accumulate(lengths)]
        self.length = self._corners_along[-1]
        self._legs = [
            (*a, (b[0] - a[0]) / length, (b[1] - a[1]) / length, length, start)
            for (a, b), length, start in zip(legs, lengths, self._corners_along, strict=False)
        ]

    def locate(self, x: float, y: float) -> Place:
        nearest = (0.0, math.inf)
        for x0, y0, ux, uy, length, start in self._legs:
            along = min(max((x - x0) * ux + (y - y0) * uy, 0.0), length)
            offset = math.hypot(x - x0 - along * ux, y - y0 - along * uy)
            if offset < nearest[1]:
                nearest = (start + along, offset)
        return Place(*nearest)

    def corner_after(self, along: float) -> Point:
        """Return the first point of the centre line that lies beyond `along`, or its last."""
        points = zip(self.course.centre_line, self._corners_along, strict=True)
        return next((point for point, at in points if at > along), self.course.centre_line[-1])
