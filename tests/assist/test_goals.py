import itertools
import math
import random
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coopbci.assist.driving import FLOOR, SPEED, TURN_RATE
from coopbci.assist.goals import GOAL_RADIUS, LONGEST_STEP_SECONDS, Field
from coopbci.settings.tasks import DriveCommand

EVERY_CHOICE = [
    commands
    for count in (2, 3, 4)
    for commands in itertools.combinations(get_args(DriveCommand), count)
]


def hold(field, command, seconds, step):
    """Give a command for so long, or until the goal is reached, and say whether it was."""
    steps = [step] * int(seconds / step) + [seconds % step]
    return any(field.advance(command, each) for each in steps)


def drive_by_geometry(field, commands, step):
    """Turn by the exact angle, and roll the exact distance. It owes nothing to `way_to_goal`."""
    car, goal = field.car, field.goal
    turn = next((one for one in commands if one in ("left", "right")), None)
    rolls = [one for one in commands if one in ("forward", "reverse")]
    angle = math.atan2(goal.y - car.y, goal.x - car.x) - car.heading
    if turn:
        angle += math.pi if rolls[:1] == ["reverse"] else 0
        angle = (angle if turn == "left" else -angle) % math.tau
        if hold(field, turn, angle / TURN_RATE, step):
            return True
    elif len(rolls) == 2 and math.cos(angle) < 0:
        rolls = ["reverse"]
    return bool(rolls) and hold(field, rolls[0], math.dist(goal, (car.x, car.y)) / SPEED, step)


@pytest.mark.parametrize("commands", EVERY_CHOICE, ids="-".join)
@given(seed=st.integers(0, 2**32), step=st.floats(0.05, LONGEST_STEP_SECONDS))
def test_every_goal_can_be_reached_wherever_the_car_has_strayed(commands, seed, step):
    field, rng = Field(commands, random.Random(seed)), random.Random(seed + 1)
    for _ in range(6):
        for _ in range(rng.randrange(4)):
            hold(field, rng.choice(commands), rng.uniform(0, 8), step)
        assert all(
            GOAL_RADIUS < at < side - GOAL_RADIUS
            for at, side in zip(field.goal, FLOOR, strict=True)
        )
        assert not field.advance("stop", 1), "a goal must not be had for nothing"
        assert drive_by_geometry(field, commands, step)


@pytest.mark.parametrize("commands", EVERY_CHOICE, ids="-".join)
def test_a_simulated_person_finds_the_way_with_the_commands_on_offer(commands):
    field = Field(commands, random.Random(0))
    for _ in range(3000):
        command = field.way_to_goal()
        assert command in commands
        field.advance(command, 0.1)
    assert len(field.times) >= 10


def test_each_goal_has_its_own_time():
    field = Field(("stop", "forward"), random.Random(0))
    first, rolling = field.goal, (field.goal.y - GOAL_RADIUS - field.car.y) / SPEED
    field.advance("stop", 7)
    assert hold(field, "forward", 60, 0.01)
    assert field.times == [pytest.approx(7 + rolling, abs=0.02)]
    assert (field.seconds, field.goal != first) == (0, True)
