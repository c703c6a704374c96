"""Flicker rates that a screen can show exactly."""

import math
from collections.abc import Sequence
from itertools import combinations, permutations

from coopbci.errors import InputError

RANGE_HZ = (5.9, 30.5)
APART_HZ = 0.9


def harmonically_related(a: float, b: float) -> bool:
    """Whether one rate is a whole multiple of the other, or too near one to be told from it."""
    low, high = sorted((a, b))
    return abs(high - round(high / low) * low) < APART_HZ


def flicker_periods(refresh: float, wanted: Sequence[float]) -> tuple[int, ...]:
    """Return, in frames, the period nearest each `wanted` rate such that none is a harmonic."""
    periods = range(max(2, math.ceil(refresh / RANGE_HZ[1])), int(refresh / RANGE_HZ[0]) + 1)
    choices = [
        choice
        for group in combinations(periods, len(wanted))
        if not any(
            harmonically_related(refresh / a, refresh / b) for a, b in combinations(group, 2)
        )
        for choice in permutations(group)
    ]
    if not choices:
        raise InputError(
            f"A screen that refreshes at {refresh:.0f} Hz cannot show {len(wanted)} distinct "
            "flicker rates. Use a faster screen, or --mode p300."
        )
    return min(
        choices,
        key=lambda choice: sum(
            math.log(refresh / period / hertz) ** 2
            for period, hertz in zip(choice, wanted, strict=True)
        ),
    )
