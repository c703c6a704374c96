"""The art of a match, as plain parts that the window and the page both draw. y runs upwards.

The ball's radius is 24. The players' hues follow Okabe and Ito, for colour-blind viewers.
"""

import math
import random
from typing import Literal

import msgspec

from coopbci.settings.game import Point

PLAYER_COLOURS = ("#e69f00", "#56b4e9", "#cc79a7", "#b2df8a")
SKY = ("#0b1033", "#231a5c", "#8a3a80")  # at the top, the middle and the foot of the screen
NIGHT, CREAM, LILAC, WHITE = "#120f2e", "#fff4dc", "#bdb6e6", "#ffffff"
GOLD, MINT, CORAL, ALPHA = "#ffd54a", "#4fe3b0", "#ff7a70", "#a8fff0"
TINT = ""  # stands for the colour that a sprite is drawn in
TILE = 1600  # the backdrop repeats after this, and is 900 high
SIGHT = 200
CHARGE_STEPS = 16
BACKDROP = {"stars": 0.03, "far hills": 0.15, "near hills": 0.4}  # with the share that each scrolls


class Part(msgspec.Struct, frozen=True, omit_defaults=True, cache_hash=True):
    """One stroke of a drawing.

    A `fill` is a polygon, all of it in sight of its first point. A `line` is `size` wide, with
    round ends. `discs`, and `glows` that fade outwards, lie on each point with the radius `size`.
    """

    kind: Literal["fill", "line", "discs", "glows", "text"]
    colour: str
    points: tuple[Point, ...]
    size: float = 0.0
    opacity: float = 1.0
    text: str = ""


Sprite = tuple[Part, ...]


def colour_of_player(number: int) -> str:
    """Players count from 1. The computer is 0."""
    return PLAYER_COLOURS[(number - 1) % len(PLAYER_COLOURS)] if number else LILAC


def arc(x: float, y: float, radius: float, start: float, end: float) -> tuple[Point, ...]:
    steps = max(1, round(abs(end - start) / 15))
    angles = (math.radians(start + (end - start) * step / steps) for step in range(steps + 1))
    return tuple(
        (round(x + radius * math.cos(a), 2), round(y + radius * math.sin(a), 2)) for a in angles
    )


def rectangle(left: float, bottom: float, right: float, top: float) -> tuple[Point, ...]:
    return (left, bottom), (right, bottom), (right, top), (left, top)


def star(x: float, y: float, radius: float) -> tuple[Point, ...]:
    """Return its centre, and then its outline."""
    tips = (arc(x, y, radius / (1 + n % 2), 90 + 36 * n, 90 + 36 * n)[0] for n in range(11))
    return (x, y), *tips


def _face(mood: str, x: float, y: float, apart: float) -> Sprite:
    """The eyes lie `apart` to each side of (x, y), and give the rest its size."""
    r, eyes = apart * 0.8, (x - apart, x + apart)
    smile = Part("line", NIGHT, arc(x, y - 0.8 * r, 0.9 * r, 225, 315), 0.27 * r)
    if mood == "awake":
        return (
            Part("discs", NIGHT, tuple((at, y) for at in eyes), 1.1 * r),
            Part("discs", WHITE, tuple((at, y) for at in eyes), 0.94 * r),
            Part("discs", NIGHT, tuple((at + x / 4, y) for at in eyes), 0.58 * r),
            Part("discs", WHITE, tuple((at + x / 4 + r / 5, y + r / 4) for at in eyes), 0.2 * r),
            smile,
        )
    if mood == "dizzy":
        crosses = [
            ((at - r / 2, y - up), (at + r / 2, y + up)) for at in eyes for up in (r / 2, -r / 2)
        ]
        mouth = Part("discs", NIGHT, ((x, y - 1.6 * r),), 0.45 * r)
        return *(Part("line", NIGHT, line, 0.33 * r) for line in crosses), mouth
    if mood == "happy":
        laugh = Part("fill", NIGHT, arc(x, y - 0.9 * r, 1.15 * r, 180, 360))
        return *(Part("line", NIGHT, arc(at, y, 0.7 * r, 10, 170), 0.36 * r) for at in eyes), laugh
    lids = (arc(at, y + r / 3, 0.8 * r, 195, 345) for at in eyes)
    return *(Part("line", NIGHT, lid, 0.36 * r) for lid in lids), smile


def _balloon() -> Sprite:
    outline = (*arc(0, 10, 36, 90, -45), (9, -34))
    stripes = []
    for width, colour in ((1, CORAL), (0.72, CREAM), (0.28, CORAL)):
        right = [(width * x, y) for x, y in outline]
        stripes.append(Part("fill", colour, (*right, *((-x, y) for x, y in reversed(right)))))
    return (
        Part("line", CREAM, ((-9, -34), (-7, -52), (7, -52), (9, -34)), 1.2),
        *stripes,
        Part("line", GOLD, ((-9, -34), (9, -34)), 3.5),
        Part("fill", "#b9773f", ((-10, -51), (10, -51), (8, -63), (-8, -63))),
        Part("line", "#e3a869", ((-10, -51), (10, -51)), 3),
        Part("discs", CREAM, ((0, 8),), 19),
    )


def _brain(lobes: str, folds: str) -> Sprite:
    centres = (-27, 19), (-19, 32), (-7, 38), (7, 38), (19, 32), (27, 19), (-10, 19), (10, 19)
    curls = arc(-22, 22, 7, 30, 200), arc(-9, 33, 6, 120, 330)
    return (
        Part("discs", lobes, centres, 13),
        Part("line", folds, ((0, 47), (0, 12)), 2),
        *(Part("line", folds, tuple((s * x, y) for x, y in c), 2) for c in curls for s in (1, -1)),
        Part("line", CREAM, ((-38, 8), (38, 8)), 8),
        Part("discs", NIGHT, ((-22, 8), (-8, 8), (8, 8), (22, 8)), 1.8),
    )


def _hills(colour: str, height: float, count: int, rng: random.Random) -> Sprite:
    parts = []
    for index in range(count):
        x, top = TILE * (index + rng.random() / 2) / count, round(height * rng.uniform(0.7, 1))
        mound = ((x + TILE / count * n / 10, top * (1 - (n / 10) ** 2)) for n in range(-10, 11))
        parts.append(Part("fill", colour, tuple((round(x), round(y)) for x, y in mound)))
        for n in rng.sample(range(-5, 6), 3):
            at, y = round(x + TILE / count * n / 14), round(top * (1 - (n / 14) ** 2) - 8)
            tall = rng.randint(36, 64)
            parts.append(Part("fill", colour, ((at - 13, y), (at + 13, y), (at, y + tall))))
    return tuple(parts)


def _scattered(count: int, low: int, rng: random.Random) -> tuple[Point, ...]:
    return tuple((rng.randrange(TILE), rng.randrange(low, 900)) for _ in range(count))


def _sprites(rng: random.Random) -> dict[str, Sprite]:
    centre = ((0, 0),)
    sprites: dict[str, Sprite] = {
        "halo": (Part("glows", TINT, centre, 70, 0.6),),
        "ball": (
            Part("discs", TINT, centre, 27),
            Part("discs", "#efcfa6", centre, 24),
            Part("discs", CREAM, ((1, 2),), 21.7),
            Part("discs", CORAL, ((-10, -7), (17, -7)), 3.6, 0.5),
        ),
        "balloon": _balloon(),
        "flame": (
            Part("glows", GOLD, ((0, -40),), 42, 0.8),
            Part("fill", GOLD, ((0, -26), *arc(0, -44, 5.5, 160, 380))),
        ),
        "sight": (Part("discs", TINT, tuple((x, 0) for x in range(44, SIGHT + 1, 13)), 3.4),),
        "ahead": (Part("line", TINT, ((36, 11), (46, 0), (36, -11)), 6),),
        "head": (Part("discs", NIGHT, centre, 62), Part("discs", TINT, ((0, -10),), 40)),
        "brain": _brain("#6b5fa8", "#453b80"),
        "alpha": (Part("glows", ALPHA, ((0, 28),), 47, 1), *_brain(ALPHA, "#2fbfae")),
        "star": (Part("fill", TINT, star(0, 0, 22)), Part("line", TINT, star(0, 0, 22)[1:], 4)),
        "no star": (Part("line", TINT, star(0, 0, 22)[1:], 2.5, 0.6),),
        "ring": (Part("discs", TINT, arc(0, 0, 60, 0, 345), 2.2),),
        "sparks": tuple(
            Part("fill", rng.choice((TINT, TINT, CREAM)), star(x, y, rng.uniform(4, 10)))
            for degrees in range(0, 360, 15)
            for x, y in arc(0, 0, rng.uniform(45, 125), degrees, degrees)[:1]
        ),
        "confetti": tuple(
            Part("fill", rng.choice((*PLAYER_COLOURS, GOLD, MINT, CORAL)), corners)
            for x, y in _scattered(70, 0, rng)
            for turn in [rng.randrange(180)]
            for corners in [arc(x, y, 10, turn, turn + 30) + arc(x, y, 10, turn + 180, turn + 210)]
        ),
        "stars": (
            Part("discs", LILAC, _scattered(60, 280, rng), 1.4, 0.6),
            Part("discs", CREAM, _scattered(16, 380, rng), 2.3, 0.8),
        ),
        "far hills": _hills("#3a2370", 340, 4, rng),
        "near hills": _hills("#1c1548", 230, 5, rng),
    }
    for name, way in (("left", 1), ("right", -1)):
        shaft = tuple((x, way * y) for x, y in arc(0, 0, 40, 30, 90))
        head = (8, way * 48), (-1, way * 40), (7, way * 31)
        sprites[name] = Part("line", TINT, shaft, 5), Part("line", TINT, head, 5)
    for step in range(CHARGE_STEPS + 1):
        lamps = (arc(0, 0, 46, 90 - 360 * n / CHARGE_STEPS, 0)[0] for n in range(step))
        sprites[f"charge {step}"] = (Part("discs", TINT, tuple(lamps), 8),)
    for mood in ("awake", "asleep", "happy", "dizzy"):
        sprites[f"{mood} ball"] = _face(mood, 4, 4, 8.5)
        sprites[f"{mood} balloon"] = _face(mood, 2, 12, 7.5)
        sprites[f"{mood} head"] = _face(mood, 0, -14, 15)
    return sprites


SPRITES = _sprites(random.Random(4))
