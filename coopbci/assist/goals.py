"""The goals that the car on the screen is driven to, placed so that its commands can reach them."""

import math
import random
from collections.abc import Collection
from typing import NamedTuple

from coopbci.assist.driving import FLOOR, Car
from coopbci.settings.tasks import DriveCommand

GOAL_RADIUS = 0.9  # car lengths
AIM_TOLERANCE = math.radians(12)
LONGEST_STEP_SECONDS = 0.5  # in which the car can neither jump a goal nor turn past it
MARGIN = 1.0  # between a wall and the middle of a goal
NEAREST, FARTHEST = 3.0, 6.0  # from the car to a new goal
ROUGHLY_AHEAD = math.radians(45)  # a decoder is slow to end a turn, so it is ended this early


class Goal(NamedTuple):
    x: float
    y: float


class Field:
    """The `car`, its `goal`, the `seconds` spent on that, and the `times` of those reached.

    A car that cannot turn gets goals in its lane, and goes back to the start of the lane when
    there is no room for another. A car that can only turn reaches a goal by pointing at it.
    """

    def __init__(self, commands: Collection[DriveCommand], rng: random.Random) -> None:
        self._commands, self._rng = frozenset(commands), rng
        self.turns = bool(self._commands & {"left", "right"})
        self.rolls = bool(self._commands & {"forward", "reverse"})
        self.car = Car()
        self.times: list[float] = []
        self._place_goal()

    def advance(self, command: DriveCommand, seconds: float) -> bool:
        """Move the car, and say whether it has reached the goal. If so, there is a new one."""
        self.car = self.car.after(command, min(seconds, LONGEST_STEP_SECONDS))
        self.seconds += seconds
        if not self._reached(self.goal):
            return False
        self.times.append(self.seconds)
        self._place_goal()
        return True

    def way_to_goal(self) -> DriveCommand:
        """Return the command that a simulated person chooses."""
        bearing = self._bearing(self.goal)
        if not self.turns:
            return "forward" if abs(bearing) < math.pi / 2 else "reverse"
        if "forward" in self._commands and abs(bearing) < ROUGHLY_AHEAD:
            return "forward"
        if "reverse" in self._commands and abs(bearing) > math.pi - ROUGHLY_AHEAD:
            return "reverse"
        if self.rolls and "forward" not in self._commands:
            bearing = -bearing  # it is the tail that has to point at the goal
        if "left" in self._commands and (bearing > 0 or "right" not in self._commands):
            return "left"
        return "right"

    def _bearing(self, goal: Goal) -> float:
        """Return the angle from the car's nose to `goal`, from -π to π, positive to the left."""
        direction = math.atan2(goal.y - self.car.y, goal.x - self.car.x)
        return math.remainder(direction - self.car.heading, math.tau)

    def _distance(self, goal: Goal) -> float:
        return math.dist(goal, (self.car.x, self.car.y))

    def _reached(self, goal: Goal) -> bool:
        if self.rolls:
            return self._distance(goal) <= GOAL_RADIUS
        return abs(self._bearing(goal)) <= AIM_TOLERANCE

    def _place_goal(self) -> None:
        self.goal = self._goal_anywhere() if self.turns else self._goal_in_lane()
        self.seconds = 0.0

    def _goal_anywhere(self) -> Goal:
        while True:
            goal = Goal(*(self._rng.uniform(MARGIN, side - MARGIN) for side in FLOOR))
            needs_a_turn = abs(self._bearing(goal)) > ROUGHLY_AHEAD
            if NEAREST <= self._distance(goal) <= FARTHEST and (self.rolls or needs_a_turn):
                return goal

    def _goal_in_lane(self) -> Goal:
        """The lane runs up the floor, since that is how the car stands at first."""
        bottom, top = MARGIN, FLOOR[1] - MARGIN
        ways = []  # each as its direction, and the room that way
        if "forward" in self._commands:
            ways.append((1, top - self.car.y))
        if "reverse" in self._commands:
            ways.append((-1, self.car.y - bottom))
        direction, room = max(ways, key=lambda way: way[1])
        if room < NEAREST:
            self.car, room = Car(y=bottom if direction > 0 else top), top - bottom
        distance = self._rng.uniform(NEAREST, min(room, FARTHEST))
        return Goal(self.car.x, self.car.y + direction * distance)
