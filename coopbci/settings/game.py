"""Which game is played, on which course, and by which rules."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args

from msgspec import Meta

from coopbci.settings.base import Seconds, Settings
from coopbci.system import plugins

MAX_PLAYERS = 40

GameName = Literal["gates", "together", "trail"]
"""The built-in games. Each is a module in `game/`."""

BUILT_IN_GAMES: tuple[str, ...] = get_args(GameName)
AnyGameName = Annotated[str, Meta(pattern=plugins.NAME_PATTERN)]
"""A built-in game or a plug-in, which need not be installed here for its record to be read."""

TRAIL_KEYS = ("course", "control", "direction", "rules", "units_per_second", "seconds_per_circle")

Level = Literal["easy", "normal", "hard"]
Role = Literal["turn", "move", "x", "y"]
Coordinate = Annotated[float, Meta(ge=-100_000, le=100_000)]
Point = tuple[Coordinate, Coordinate]


class Course(Settings, frozen=True, kw_only=True):
    """A trail of `half_width` to each side of a centre line, which starts where the ball does.

    `heading_degrees` is anticlockwise from the x axis. The goal is a box: `goal_x` by `goal_y`.
    """

    name: Annotated[str, Meta(min_length=1, max_length=40)]
    centre_line: Annotated[tuple[Point, ...], Meta(min_length=2, max_length=64)]
    half_width: Annotated[float, Meta(ge=1, le=1000)]
    heading_degrees: Annotated[float, Meta(ge=-360, le=360)]
    goal_x: tuple[Coordinate, Coordinate]
    goal_y: tuple[Coordinate, Coordinate]
    time_limit_seconds: Annotated[float, Meta(ge=1, le=7200)]

    def __post_init__(self) -> None:
        for a, b in pairwise(self.centre_line):
            if math.dist(a, b) < 0.01:
                raise ValueError(f"centre_line has the point {list(a)} twice in a row; remove one")
        if not self.in_goal(*self.centre_line[-1]):
            raise ValueError("centre_line must end inside goal_x and goal_y, each [low, high]")
        if self.in_goal(*self.centre_line[0]):
            raise ValueError("centre_line starts inside the goal; move one of them")

    def in_goal(self, x: float, y: float) -> bool:
        return self.goal_x[0] <= x <= self.goal_x[1] and self.goal_y[0] <= y <= self.goal_y[1]


class GameSettings(Settings, frozen=True, kw_only=True):
    """Which game is played, and how.

    The TRAIL_KEYS are for `trail`, and their defaults are the thesis's. `level`, `seed` and
    `coach` are for the other games; with a `seed` of 0 each match has a new layout.
    """

    game: AnyGameName = "gates"
    level: Level = "normal"
    seed: Annotated[int, Meta(ge=0, le=2**31)] = 0
    coach: bool = False
    course: str = "classic"
    control: Literal["polar", "cartesian"] = "polar"
    direction: Literal["one-way", "reversing"] = "one-way"
    rules: Literal["free", "turns", "rails"] = "free"
    units_per_second: Annotated[float, Meta(gt=0, le=20)] = 1.5
    seconds_per_circle: Annotated[float, Meta(ge=12, le=3600)] = 144.0
    countdown_seconds: Seconds = 3.0
    wait_for_players: Annotated[int, Meta(ge=1, le=MAX_PLAYERS)] = 2


def with_game_named(table: dict[str, Any]) -> dict[str, Any]:
    """Return a [game] table that says `trail` if it names no game but sets a key of that one."""
    return {"game": "trail"} | table if table.keys() & TRAIL_KEYS else table


def game_names() -> list[str]:
    """Return the built-in games, and then the installed ones."""
    return list(dict.fromkeys([*BUILT_IN_GAMES, *plugins.names("game")]))
