"""The playfield of `gates`, as shapes."""

from collections.abc import Sequence

from msgspec.structs import replace

from coopbci.game.gates.layout import HALF_HEIGHT, RICH_POINTS, WALL_SPACING, Gate, Wall
from coopbci.language import N_
from coopbci.messages import Ink, Playfield, Shape


def drawn(blank: Playfield, walls: Sequence[Wall], taken: Sequence[Gate | None]) -> Playfield:
    """Return `blank` with the walls on it. `taken` is the gate of each wall passed, or None."""
    right, top = walls[-1].x + 20, HALF_HEIGHT + 3
    shapes = [Shape("box", "floor", ((-8, -top), (right, top)), look="sky")]
    shapes.append(Shape("box", "goal", ((right - 9, -top), (right, top)), text=N_("finish")))
    for index, wall in enumerate(walls):
        shapes += _wall_shapes(wall, index, taken)
    return replace(
        blank,
        low=(-8, -top),
        high=(right, top),
        shapes=tuple(shapes),
        view_width=108,
        sight=WALL_SPACING * 1.2,
    )


def _wall_shapes(wall: Wall, index: int, taken: Sequence[Gate | None]) -> list[Shape]:
    x, ahead = wall.x, index >= len(taken)
    ink: Ink = "edge" if index == len(taken) else "guide"
    if not (ahead or taken[index]):
        ink = "alarm"
    posts = sorted(g.y + side * g.half_width for g in wall.gates for side in (-1, 1))
    ends = [-HALF_HEIGHT - 2, *posts, HALF_HEIGHT + 2]
    pieces = zip(ends[::2], ends[1::2], strict=True)
    shapes = [
        Shape("line", ink, ((x, low), (x, high)), 2, look="wall")
        for low, high in pieces
        if low < high
    ]
    for gate in wall.gates:
        opening = (x, gate.y - gate.half_width + 1), (x, gate.y + gate.half_width - 1)
        colour: Ink = "prize" if gate.points == RICH_POINTS else "goal"
        if ahead:
            shapes.append(Shape("dashes", colour, opening, 1, look="gate"))
            words = N_("+{points} and hold") if wall.hold else "+{points}"
            label = words.format(points=gate.points)
            shapes.append(Shape("text", colour, ((x + 3 + 1.08 * len(label), gate.y),), 3.4, label))
    return shapes
