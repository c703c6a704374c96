"""A simulated person who does mental tasks. It proves the plumbing, and nothing about accuracy."""

from collections.abc import Sequence

import numpy as np

from coopbci.decoding.spectra import frequencies
from coopbci.eeg import MUSE_CHANNELS, Array
from coopbci.headsets.synthetic import LOOP, OFFSET_MICROVOLTS, RATE, shaped_noise

RHYTHM_HERTZ = (10.5, 17.0, 6.0, 25.0)
RHYTHM_MICROVOLTS = 4.5
REACTION_SECONDS = 0.4
RISE_SECONDS = 0.2


class TaskHead:
    """1/f background, and a rhythm of its own for whichever of `tasks` was last cued.

    Any other cue means doing none of them. `skill` scales the rhythms: at 0 there are none.
    """

    rate = RATE
    channels = MUSE_CHANNELS

    def __init__(self, tasks: Sequence[str], seed: int = 0, skill: float = 1.0) -> None:
        rng = np.random.default_rng(seed)
        hertz, count = frequencies(LOOP, RATE), len(self.channels)
        self._tasks = tuple(tasks)
        slope = np.where(hertz > 0.5, np.maximum(hertz, 1) ** -0.6, 0)
        self._background = OFFSET_MICROVOLTS + 8 * shaped_noise(rng, slope, count)
        peaks = (np.exp(-(((hertz - peak) / 1.5) ** 2)) for peak in RHYTHM_HERTZ[: len(tasks)])
        rhythms = np.stack([shaped_noise(rng, gain, count) for gain in peaks], axis=-1)
        self._rhythms = skill * RHYTHM_MICROVOLTS * rhythms
        self._made = self._cued_at = 0
        self._before = self._wanted = np.zeros(len(tasks))

    def cue(self, label: str) -> None:
        wanted = np.array([float(task == label) for task in self._tasks])
        if (wanted != self._wanted).any():
            self._before = self._efforts(1)[0]
            self._wanted, self._cued_at = wanted, self._made

    def emit(self, count: int) -> Array:
        rows = (self._made + np.arange(count)) % LOOP
        rhythm = (self._rhythms[rows] * self._efforts(count)[:, None]).sum(axis=-1)
        self._made += count
        return np.asarray(self._background[rows] + rhythm)

    def _efforts(self, count: int) -> Array:
        """Return (count, tasks): how much of each rhythm the next samples have."""
        seconds = (self._made - self._cued_at + np.arange(count)) / RATE
        risen = np.clip((seconds - REACTION_SECONDS) / RISE_SECONDS, 0, 1)[:, None]
        return np.asarray(self._before + risen * (self._wanted - self._before))
