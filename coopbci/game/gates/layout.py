"""The levels of `gates`, and where its walls and gates stand."""

import random
from typing import Literal, NamedTuple

from coopbci.settings.game import Level


class Pace(NamedTuple):
    """What a level sets. Widths are to each side of a gate's centre.

    The aim crosses a gate at `creep_per_second`. A swing or a roll may take `turn_seconds`.
    """

    creep_per_second: float
    turn_seconds: float
    half_width: float
    rich_half_width: float
    stars: tuple[int, int, int]


LEVELS: dict[Level, Pace] = {
    "easy": Pace(4.5, 9, 13, 8.5, (24, 55, 80)),
    "normal": Pace(5, 7.5, 11.5, 7.5, (32, 60, 85)),
    "hard": Pace(4.5, 5.5, 8, 5, (45, 70, 90)),
}
ROUND_SECONDS = 90.0
WALLS, WALL_SPACING, FIRST_WALL, HALF_HEIGHT = 8, 34.0, 26.0, 42.0
GATE_OFFSETS = (8.0, 10.0)  # from the middle of the field to a gate's centre: least and most
FORK_POST = 3.0  # the wall between the two gates of a fork
GATE_POINTS, RICH_POINTS, HOLD_POINTS = 10, 14, 4

Hold = Literal["focus", "relax"]


class Gate(NamedTuple):
    """An opening around `y` in a wall."""

    y: float
    half_width: float
    points: int


class Wall(NamedTuple):
    """A wall across the field at `x`, on whose `side` the gates are, with a `hold` behind it."""

    x: float
    side: int
    gates: tuple[Gate, ...]
    hold: Hold | None


def laid_out(rng: random.Random, pace: Pace) -> list[Wall]:
    side = rng.choice((-1, 1))
    forks = rng.randint(2, 3), rng.randint(5, 6)
    kinds: list[Hold] = rng.sample(("focus", "relax"), 2)
    holds = {forks[0] - 1: kinds[0], forks[1] - 1: kinds[1]}
    walls = []
    for index in range(WALLS):
        offset = round(rng.uniform(*GATE_OFFSETS), 1)
        gates = [Gate(side * offset, pace.half_width, GATE_POINTS)]
        if index in forks:
            beyond = offset + pace.half_width + FORK_POST + pace.rich_half_width
            gates.append(Gate(side * beyond, pace.rich_half_width, RICH_POINTS))
        x = FIRST_WALL + index * WALL_SPACING
        walls.append(Wall(x, side, tuple(gates), holds.get(index)))
        side = -side
    return walls
