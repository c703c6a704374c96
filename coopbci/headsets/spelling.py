"""A simulated person at the speller. It proves the plumbing, and says nothing about accuracy."""

import numpy as np

from coopbci.decoding.markers import FLASH, FLICKER, STOP, TARGET
from coopbci.decoding.spectra import frequencies
from coopbci.eeg import Array
from coopbci.headsets.synthetic import LOOP, RATE, shaped_noise

CHANNELS = ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "PO8", "Oz")
CENTRAL = np.array([0.6, 1.0, 0.8, 1.0, 0.8, 0.3, 0.3, 0.2])
VISUAL = np.array([0.0, 0.1, 0.3, 0.3, 0.3, 0.9, 0.9, 1.0])
P300_MICROVOLTS, N200_MICROVOLTS, ANY_FLASH_MICROVOLTS = 16.0, -9.0, 1.5
FLICKER_MICROVOLTS = 4.0


def _wave(peak_seconds: float, width_seconds: float, gains: Array) -> Array:
    seconds = np.arange(int(RATE))[:, None] / RATE
    return np.asarray(np.exp(-(((seconds - peak_seconds) / width_seconds) ** 2) / 2) * gains)


class SpellingHead:
    """Attends to the key of the last `target/` cue, and answers only what it is shown.

    A `flash/` of that key evokes an N200 and a P300, and a `flicker/` of a box that holds it drives
    the back of the head until `stop`. `skill` scales both: at 0 there is nothing to decode.
    """

    rate = RATE
    channels = CHANNELS

    def __init__(self, seed: int = 0, skill: float = 1.0) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._skill = skill
        hertz = frequencies(LOOP, RATE)
        noise = shaped_noise(rng, (hertz > 0.5) / np.maximum(hertz, 1) ** 0.65, len(CHANNELS) + 1)
        alpha = shaped_noise(rng, np.exp(-(((hertz - rng.uniform(9.5, 11)) / 0.9) ** 2)), 1)
        self._background = 2.5 * noise[:, 1:] + 4 * noise[:, :1] + 3 * alpha * VISUAL
        self._evoked = np.zeros((int(RATE), len(CHANNELS)))  # the next second of responses
        self._made = 0
        self._attended: str | None = None
        self._driven_hertz = 0.0

    def cue(self, label: str) -> None:
        if label.startswith(TARGET):
            self._attended = label.removeprefix(TARGET)
        elif label.startswith(FLASH):
            self._evoked += ANY_FLASH_MICROVOLTS * _wave(0.11, 0.02, VISUAL)
            if self._attended in tuple(label.removeprefix(FLASH)):
                self._evoked += self._skill * (
                    N200_MICROVOLTS * _wave(0.2, 0.03, VISUAL)
                    + P300_MICROVOLTS * _wave(self._rng.normal(0.33, 0.02), 0.06, CENTRAL)
                )
        elif label.startswith(FLICKER):
            hertz, _, keys = label.removeprefix(FLICKER).partition("/")
            if self._attended in tuple(keys):
                self._driven_hertz = float(hertz)
        elif label == STOP:
            self._attended, self._driven_hertz = None, 0.0

    def emit(self, count: int) -> Array:
        rows = np.arange(self._made, self._made + count)
        phase = 2 * np.pi * self._driven_hertz * rows[:, None] / RATE
        driven = FLICKER_MICROVOLTS * self._skill * (np.sin(phase) + 0.5 * np.sin(2 * phase))
        evoked = np.vstack([self._evoked, np.zeros((count, len(CHANNELS)))])
        self._evoked = evoked[count:]
        self._made += count
        return np.asarray(self._background[rows % LOOP] + evoked[:count] + driven * VISUAL)
