"""A game's shapes and its ball, dressed in the art of `sprites`."""

import functools
import itertools
import math
from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from coopbci.language import _
from coopbci.messages import Ink, Playfield, Scene, Shape
from coopbci.settings.game import Point
from coopbci_clients.view.sprites import (
    CHARGE_STEPS,
    CORAL,
    CREAM,
    GOLD,
    LILAC,
    MINT,
    NIGHT,
    WHITE,
    Part,
    Sprite,
    arc,
    rectangle,
    star,
)

INKS: dict[Ink, str] = {
    "floor": "#3d3588",
    "edge": LILAC,
    "guide": "#6a5cb8",
    "goal": MINT,
    "prize": GOLD,
    "alarm": CORAL,
    "text": CREAM,
}
UNITS_ACROSS = 480  # of a sprite's, in the part of a playfield that is in view


class Layer(msgspec.Struct, frozen=True, omit_defaults=True):
    """A sprite in a colour. It turns with the arrow whose index it `follows`, if any."""

    sprite: str
    colour: str = CREAM
    follows: int | None = None
    scale: float = 1.0
    opacity: float = 1.0


class Scenery(msgspec.Struct, frozen=True):
    """What lies under the ball, in the game's units, of which a sprite's is `unit`.

    A display shows at least `size` around `centre`, or if it `scrolls`, around the ball's x.
    """

    drawings: tuple[Sprite, ...]
    centre: Point
    size: Point
    scrolls: bool
    unit: float


def shown_playfield(scene: Scene) -> Playfield:
    """Return the scene's playfield, with its words in the display's language."""
    playfield = scene.playfield
    shapes = (replace(s, text=_(s.text)) if s.text else s for s in playfield.shapes)
    return replace(playfield, shapes=tuple(shapes))


def unit_of(playfield: Playfield) -> float:
    (left, bottom), (right, top) = playfield.low, playfield.high
    return max(playfield.view_width or right - left, top - bottom) / UNITS_ACROSS


def scenery_of(playfield: Playfield) -> Scenery:
    (left, bottom), (right, top), unit = playfield.low, playfield.high, unit_of(playfield)
    margin = 0.0 if playfield.view_width else 50 * unit
    if playfield.look == "balloon":
        bottom, top = bottom - 75 * unit, top + 35 * unit
    return Scenery(
        tuple(_drawing(shape, _(shape.text), unit, bottom, top) for shape in playfield.shapes),
        ((left + right) / 2, (bottom + top) / 2),
        ((playfield.view_width or right - left) + margin, top - bottom + margin),
        bool(playfield.view_width),
        unit,
    )


@functools.lru_cache(maxsize=512)
def _drawing(shape: Shape, words: str, unit: float, bottom: float, top: float) -> Sprite:
    colour, points, size = INKS[shape.ink], shape.points, shape.size
    (x, y), (right, upper) = points[0], points[-1]
    far = UNITS_ACROSS * unit
    match shape.kind, shape.look:
        case "line", "wall":
            return _wall(shape, bottom, top)
        case "dashes", "gate":
            beads = tuple(_along(points, max(3 * size, unit)))
            return (
                Part("glows", colour, beads, 4.5 * size, 0.35),
                Part("discs", colour, beads, 0.8 * size),
                Part("discs", WHITE, beads, 0.35 * size),
            )
        case "disc", "coin":
            return (
                Part("glows", colour, points, 2.6 * size, 0.4),
                Part("discs", "#d99a1c", points, 1.2 * size),
                Part("discs", colour, points, size),
                Part("fill", CREAM, star(x, y, 0.75 * size)),
            )
        case "box", "sky":
            return ()
        case "box", "band":
            return (Part("fill", LILAC, rectangle(x - far, y, right + far, upper), opacity=0.09),)
        case "box", _ if shape.ink == "goal":
            return _chequered(x, y, right - x, upper - y)
        case "box", _:
            return (Part("fill", colour, rectangle(x, y, right, upper)),)
        case "dashes", _:
            return (Part("discs", colour, tuple(_along(points, 14 * unit + size)), 0.75 * size),)
        case "disc", _:
            return (Part("discs", colour, points, size),)
        case "ring", _:
            return (Part("line", colour, arc(x, y, size, 0, 360), 3 * unit),)
        case "text", _:
            return (Part("text", colour, points, size, text=words),)
    return (Part("line", colour, points, size),)


def _wall(shape: Shape, bottom: float, top: float) -> Sprite:
    """A pillar with a lamp at each gate. An end at the field's edge runs on out of sight."""
    (x, low), high = shape.points[0], shape.points[-1][1]
    size, far = shape.size, 3 * (top - bottom)
    lamps = tuple((x, y) for y in (low + size / 2, high - size / 2) if bottom + 3 < y < top - 3)
    low = low + size / 2 if low > bottom + size else low - far
    high = high - size / 2 if high < top - size else high + far
    collars = (y for _x, at in lamps for y in (at - 3 * size, at + 3 * size) if low < y < high)
    lit = {"edge": "#9a8cf0", "alarm": "#a8476b"}.get(shape.ink, "#54469e")
    return (
        Part("line", lit, ((x, low), (x, high)), 2.6 * size),
        Part("fill", NIGHT, rectangle(x + size / 2, low, x + 1.3 * size, high), opacity=0.25),
        Part("fill", WHITE, rectangle(x - size, low, x - size / 2, high), opacity=0.18),
        *(Part("line", lit, ((x - 1.6 * size, y), (x + 1.6 * size, y)), size) for y in collars),
        Part("discs", lit, lamps, 1.65 * size),
        Part("discs", NIGHT, lamps, 1.1 * size, 0.55),
        Part("glows", CREAM, lamps if shape.ink == "edge" else (), 3.5 * size, 0.5),
        Part("discs", CREAM if shape.ink == "edge" else INKS[shape.ink], lamps, 0.7 * size),
    )


def _chequered(x: float, y: float, w: float, h: float) -> Sprite:
    side = max(min(w, h) / 4, max(w, h) / 20) or 1
    columns, rows = max(1, round(w / side)), max(1, round(h / side))
    dx, dy = w / columns, h / rows
    squares = (
        rectangle(x + i * dx, y + j * dy, x + (i + 1) * dx, y + (j + 1) * dy)
        for i, j in itertools.product(range(columns), range(rows))
        if (i + j) % 2
    )
    dark = (Part("fill", NIGHT, square) for square in squares)
    return Part("fill", CREAM, rectangle(x, y, x + w, y + h)), *dark


def _along(line: tuple[Point, ...], apart: float) -> Iterator[Point]:
    """Yield points of a line, about so far apart."""
    for (x, y), (to_x, to_y) in itertools.pairwise(line):
        count = max(1, round(math.dist((x, y), (to_x, to_y)) / apart))
        for share in ((step + 0.5) / count for step in range(count)):
            yield round(x + share * (to_x - x), 2), round(y + share * (to_y - y), 2)


def charge_ring(charge: float) -> tuple[Layer, ...]:
    return Layer(f"charge {CHARGE_STEPS}", NIGHT), Layer(
        f"charge {round(charge * CHARGE_STEPS)}", MINT
    )


def head_of(colour: str, mood: str) -> tuple[Layer, ...]:
    """The sprite `alpha` lies over it, as strongly as the player's alpha glows."""
    return Layer("head", colour), Layer("brain"), Layer(f"{mood} head")
