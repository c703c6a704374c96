"""The course in characters."""

import functools
import math

from rich.text import Text

from coopbci.game.trail import Trail
from coopbci.settings.game import Course, Point

ARROWS = "→↗↑↖←↙↓↘"
STYLES = {"░": "bright_black", "▓": "green", "•": "yellow"}
TALL = 2.0  # a character is about twice as high as it is wide


def course_map(course: Course, path: list[Point], ball: Point, columns: int, rows: int) -> Text:
    left, top, step, ground = _ground(course, columns, rows)
    grid = [list(line) for line in ground]
    for (x, y), mark in [*((point, "•") for point in path), (ball, "●")]:
        row = min(max(int((top - y) / (step * TALL)), 0), len(grid) - 1)
        grid[row][min(max(int((x - left) / step), 0), len(grid[row]) - 1)] = mark
    text = Text("\n".join(map("".join, grid)), no_wrap=True)
    for mark, style in {**STYLES, "●": "bold"}.items():
        text.highlight_regex(f"{mark}+", style)
    return text


def arrow_towards(degrees: float) -> str:
    return ARROWS[round(degrees / 45) % len(ARROWS)]


@functools.lru_cache(maxsize=2)
def _ground(course: Course, columns: int, rows: int) -> tuple[float, float, float, list[str]]:
    """Return the map's left and top, the width of a character in course units, and its lines."""
    trail, margin = Trail(course), course.half_width
    xs, ys = zip(*course.centre_line, strict=True)
    left, top = min(xs) - margin, max(ys) + margin
    width, height = max(xs) + margin - left, top - min(ys) + margin
    step = max(width / columns, height / (rows * TALL))

    def mark(x: float, y: float) -> str:
        if course.in_goal(x, y) or math.dist((x, y), course.centre_line[-1]) < step * 1.2:
            return "▓"
        return "░" if trail.locate(x, y).offset <= max(margin, step) else " "

    across = [left + (i + 0.5) * step for i in range(max(1, round(width / step)))]
    down = [top - (j + 0.5) * step * TALL for j in range(max(1, round(height / step / TALL)))]
    return left, top, step, ["".join(mark(x, y) for x in across) for y in down]
