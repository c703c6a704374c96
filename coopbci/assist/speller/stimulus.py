"""What is lit in each frame. Everything is counted in frames of the screen."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from statistics import fmean, median

from coopbci.assist.speller.keyboard import SIDE
from coopbci.errors import InputError
from coopbci.settings.speller import SpellerSettings

RANGE_HZ = (5.9, 30.5)
APART_HZ = 0.9

MIN_REFRESH_HZ = 23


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


@dataclass(frozen=True)
class StimulusTiming:
    """A flash lasts `lit` frames and starts every `period`. Each box has a period in `flicker`."""

    refresh: float
    lit: int
    period: int
    flicker: tuple[int, ...]

    @property
    def hertz(self) -> tuple[float, ...]:
        return tuple(self.refresh / period for period in self.flicker)


def timing_for(settings: SpellerSettings, refresh: float) -> StimulusTiming:
    """Return the nearest to `settings` that a screen of `refresh` Hz can show."""
    period = max(2, round(refresh / settings.flashes_per_second))
    lit = min(period - 1, max(1, round(refresh * settings.flash_seconds)))
    flicker = () if settings.mode == "p300" else flicker_periods(refresh, settings.flicker_hertz)
    return StimulusTiming(refresh, lit, period, flicker)


def refresh_rate(plain: Sequence[float], delayed: Sequence[float], delay: float) -> float | None:
    """Return the screen's rate in Hz, or None if flips do not wait for the screen.

    Give the seconds between flips, with no work between them and with `delay` seconds of it. Only
    a screen keeps both the same: a computer that merely draws at a steady pace is set back.
    """
    usual = median([*plain, *delayed])
    steady = [seconds for seconds in (*plain, *delayed) if abs(seconds / usual - 1) < 0.2]
    if len(steady) < 0.8 * (len(plain) + len(delayed)) or usual > 1 / MIN_REFRESH_HZ:
        return None
    return 1 / fmean(steady) if abs(median(delayed) - median(plain)) < delay / 3 else None


def flash_order(grid: str, rng: random.Random) -> Iterator[str]:
    """Yield the rows in a random order, then the columns, and so on for ever.

    A key responds less when it lights twice running, and this order makes that rare.
    """
    rows = [grid[start : start + SIDE] for start in range(0, len(grid), SIDE)]
    columns = [grid[start::SIDE] for start in range(SIDE)]
    while True:
        for lines in (rows, columns):
            keys = [line.replace(" ", "") for line in lines]
            yield from filter(None, rng.sample(keys, len(keys)))


class Stimulus:
    """The lights of one selection. `lit` has the keys that are flashing, `bright` each box."""

    def __init__(self, timing: StimulusTiming, flashes: Iterator[str] | None) -> None:
        self.frame = -1
        self.lit = ""
        self.bright: tuple[bool, ...] = ()
        self._rhythm, self._flashes = timing, flashes
        self._onset = -timing.period

    def advance(self, frames: int) -> str:
        """Move on by one frame, or more after a late one. Return the keys whose flash begins.

        Flicker keeps its phase through a late frame. A flash is put off rather than skipped.
        """
        self.frame = self.frame + frames if self.frame >= 0 else 0
        self.bright = tuple(2 * (self.frame % period) < period for period in self._rhythm.flicker)
        since = self.frame - self._onset
        if self.lit:
            self.lit = "" if since >= self._rhythm.lit else self.lit
        elif self._flashes and since >= self._rhythm.period:
            self.lit, self._onset = next(self._flashes), self.frame
            return self.lit
        return ""
