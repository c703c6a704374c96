"""The speller's window: keeps time with the screen."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from statistics import median

from coopbci.assist.speller.session import Action, Speller
from coopbci.assist.speller.stimulus import refresh_rate
from coopbci.language import _
from coopbci_clients.desktop.speller.screens import paint
from coopbci_clients.desktop.style import colour_of
from coopbci_clients.desktop.window import Window

ACTIONS: dict[str, Action] = {
    "y": "accept",
    "enter": "proceed",
    "r": "recalibrate",
    "space": "pause",
    "s": "speak",
}
TIMER_HZ = 60.0
"""Frames are counted at this rate by a timer where flips do not wait for the screen."""

WARM_UP_FLIPS, PROBE_FLIPS, PROBE_DELAY_SECONDS = 10, 40, 0.0015
REDRAW_SECONDS = 0.5
CHECKED_FLIPS = 120
RATE_TOLERANCE = 0.05

logger = logging.getLogger(__name__)


class FlipMonitor:
    """Checks that flips keep the rate that was measured, in Hz, on which all timing rests.

    They cease to when the window goes to another screen or to full screen, or the power is saved.
    `steady` is whether the latest did, and `warn` is told when that ends.
    """

    def __init__(self, refresh: float, warn: Callable[[str], object]) -> None:
        self.steady = True
        self._refresh, self._warn = refresh, warn
        self._intervals: list[float] = []

    def note(self, seconds: float) -> None:
        """Take the time from one flip to the next."""
        self._intervals.append(seconds)
        if len(self._intervals) < CHECKED_FLIPS:
            return
        rate = 1 / max(median(self._intervals), 1e-4)
        self._intervals.clear()
        was_steady, self.steady = self.steady, abs(rate / self._refresh - 1) <= RATE_TOLERANCE
        if was_steady and not self.steady:
            logger.warning("Flips come at %.1f Hz, not %.1f Hz", rate, self._refresh)
            words = _(
                "The window now shows {rate:.0f} frames a second, not {usual:.0f}, so its timing "
                "is wrong. Put it back in view on its first screen, or start again."
            )
            self._warn(words.format(rate=rate, usual=self._refresh))


def measure_refresh(window: Window, background: str) -> float | None:
    """Return the rate of the screen in Hz, or None if the window is not locked to it."""

    def intervals(flips: int, delay: float) -> list[float]:
        times = []
        for _flip in range(flips + 1):
            window.keys()  # a key that was pressed before the warning is no answer to it
            until = time.perf_counter() + delay
            while time.perf_counter() < until:  # sleeping is too coarse on some systems
                pass
            window.show(lambda _canvas: None, colour_of(background))
            times.append(time.perf_counter())
        return [later - earlier for earlier, later in pairwise(times)]

    intervals(WARM_UP_FLIPS, 0)
    plain, delayed = intervals(PROBE_FLIPS, 0), intervals(PROBE_FLIPS, PROBE_DELAY_SECONDS)
    return refresh_rate(plain, delayed, PROBE_DELAY_SECONDS)


def frames(
    window: Window, speller: Speller, *, locked: bool, warn: Callable[[str], object] = logger.debug
) -> Iterator[None]:
    """Show one frame for each item, until the person leaves or has copied the text."""
    flips = FlipMonitor(speller.timing.refresh, warn)
    background = colour_of(speller.settings.background)
    period = 1 / speller.timing.refresh
    drawn: object = None
    last = speller.clock()
    count = 1
    while not window.closed and speller.stage != "done":
        if not locked:
            count = max(1, math.floor((speller.clock() - last) / period))
            last += count * period
            time.sleep(max(0.0, last - speller.clock()))
        speller.advance(count)
        lights = speller.presenter.lights
        look = (speller.stage, speller.paused, lights and (lights.lit, lights.bright))
        # With no screen to wait for, drawing may well be in software, and is done only if needed.
        if locked or look != drawn or (not lights and window.due(1 / REDRAW_SECONDS)):
            window.show(partial(paint, speller=speller, locked=locked and flips.steady), background)
            drawn = look
        flipped = speller.clock()
        speller.shown(flipped)
        if locked:
            elapsed, last = flipped - last, flipped
            flips.note(elapsed)
            count = max(1, round(elapsed / period))
            if elapsed < period / 2:  # a hidden window waits for nothing: never flash faster
                time.sleep(period - elapsed)
                last = speller.clock()
        yield
