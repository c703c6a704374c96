"""Runs each selection on the screen: a pause to find the key, then flashes, flicker or both."""

import math
import random
from dataclasses import dataclass

from coopbci.assist.speller.keyboard import WORDS, Keyboard
from coopbci.assist.speller.stimulus import Stimulus, StimulusTiming, flash_order
from coopbci.decoding.evoked import FLASH, FLICKER, REST, START, STOP, TARGET


@dataclass(frozen=True, kw_only=True)
class SelectionScreen:
    """One selection. `grid` has the keys that flash, and `boxes` the keys of each that flickers.

    `target` is the key that is asked for, `NONE` to ask for rest, or None in free typing. The
    lights run for `seconds`, or until a key is chosen.
    """

    keyboard: Keyboard
    grid: str = ""
    boxes: tuple[str, ...] = ()
    target: str | None = None
    seconds: float = math.inf


def grid_screen(keyboard: Keyboard, *, hybrid: bool) -> SelectionScreen:
    """Return the 6 × 6 grid. In the hybrid, the offered words flicker instead of flashing."""
    if not hybrid:
        return SelectionScreen(keyboard=keyboard, grid=keyboard.grid)
    return SelectionScreen(
        keyboard=keyboard,
        grid="".join(" " if key in WORDS else key for key in keyboard.grid),
        boxes=tuple(key for key in WORDS if key in keyboard.grid),
    )


class Presenter:
    """`lights` is None during a pause. `finished` says that the scene's time has run out."""

    def __init__(self, timing: StimulusTiming, pause_seconds: float, rng: random.Random) -> None:
        self.lights: Stimulus | None = None
        self.finished = False
        self._rhythm, self._rng = timing, rng
        self._pause = self._wait = round(pause_seconds * timing.refresh)
        self._labels: list[str] = []

    def stop(self) -> None:
        """Put the lights out, and begin the pause again."""
        if self.lights:
            self._labels.append(STOP)
        self.lights, self.finished, self._wait = None, False, self._pause

    def advance(self, scene: SelectionScreen | None, frames: int) -> list[str]:
        """Move on by `frames`. Return the markers of what the next frame is the first to show."""
        if scene is None:
            self.stop()
        elif not self.lights:
            self._wait -= frames
            if self._wait <= 0:
                flashes = flash_order(scene.grid, self._rng) if scene.grid else None
                self.lights = Stimulus(self._rhythm, flashes)
                self._labels += self._opening(scene)
        if scene and self.lights:
            if keys := self.lights.advance(frames):
                self._labels.append(FLASH + keys)
            elif not self.lights.lit and self.lights.frame >= scene.seconds * self._rhythm.refresh:
                self.stop()
                self.finished = True
        labels, self._labels = self._labels, []
        return labels

    def _opening(self, scene: SelectionScreen) -> list[str]:
        rates = dict(zip(scene.boxes, (f"{hz:.3f}" for hz in self._rhythm.hertz), strict=False))
        labels = [START]
        if scene.target:
            labels.append(TARGET + scene.target)
        if scene.target and rates:
            labels.append(
                next((hz for box, hz in rates.items() if scene.target in tuple(box)), REST)
            )
        return labels + [f"{FLICKER}{hz}/{box}" for box, hz in rates.items()]
