"""Synthetic people for each program. They prove the plumbing, and say nothing about accuracy."""

from collections.abc import Sequence

import numpy as np

from coopbci.decoding.evoked import FLASH, FLICKER, STOP, TARGET
from coopbci.dsp.spectra import frequencies
from coopbci.eeg import MUSE_CHANNELS, Array

RATE = 256.0
PIECE = 32  # samples made at a time, so that the signal does not depend on the chunk size
LOOP = 2**16  # samples in each bed of noise: over four minutes
OFFSET_MICROVOLTS = 850.0
ALPHA_GAINS = np.array([1.0, 0.6, 0.6, 1.0])
MUSCLE_GAINS = np.array([0.8, 1.0, 1.0, 0.8])
BLINK = np.hanning(77)[:, None] * np.array([-45.0, 70.0, 70.0, -45.0])
CLENCH_MICROVOLTS = 90.0

RHYTHM_HERTZ = (10.5, 17.0, 6.0, 25.0, 36.0)
RHYTHM_MICROVOLTS = 4.5
REACTION_SECONDS = 0.4
RISE_SECONDS = 0.2

CHANNELS = ("Fz", "Cz", "P3", "Pz", "P4", "PO7", "PO8", "Oz")
CENTRAL = np.array([0.6, 1.0, 0.8, 1.0, 0.8, 0.3, 0.3, 0.2])
VISUAL = np.array([0.0, 0.1, 0.3, 0.3, 0.3, 0.9, 0.9, 1.0])
P300_MICROVOLTS, N200_MICROVOLTS, ANY_FLASH_MICROVOLTS = 16.0, -9.0, 1.5
FLICKER_MICROVOLTS = 4.0


def shaped_noise(rng: np.random.Generator, gain: Array, channels: int) -> Array:
    """Return (n, channels) of unit variance that loop, with the amplitude spectrum `gain`."""
    phases = rng.normal(size=(len(gain), channels)) + 1j * rng.normal(size=(len(gain), channels))
    noise = np.fft.irfft(phases * gain[:, None], axis=0)
    return np.asarray(noise / noise.std(axis=0), dtype=np.float64)


class SyntheticSubject:
    """1/f background, mains hum, waxing alpha with closed eyes, gamma and blinks in focus.

    The person follows `relax` and `focus` after a reaction time, and now and then lapses into the
    other state for a second or so. `skill` scales the difference between the states: at 0 there is
    none. The cues `one blink` and `clench` make one of those, and `blink` and `jaw` go on.
    """

    rate = RATE
    channels = MUSE_CHANNELS

    def __init__(self, seed: int = 0, skill: float = 1.0, lapse_every_seconds: float = 60) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._skill, self._lapse_every = skill, lapse_every_seconds
        hertz = frequencies(LOOP, RATE)
        peak = rng.uniform(9.5, 11.5)
        self._background = 8 * shaped_noise(
            rng, np.where(hertz > 0.5, np.maximum(hertz, 1) ** -0.65, 0), 4
        )
        self._alpha = shaped_noise(rng, np.exp(-(((hertz - peak) / 0.9) ** 2)), 4) * ALPHA_GAINS
        self._muscle = shaped_noise(rng, np.where(abs(hertz - 70) < 45, 1.0, 0), 4) * MUSCLE_GAINS
        self._tone = np.exp(0.12 * shaped_noise(rng, np.sign(hertz) * np.exp(-hertz / 0.2), 1))
        self._made = 0
        self._spare = np.empty((0, 4))
        self._artifacts = np.zeros((int(RATE), 4))  # the next second of blinks and clenches
        self._cued = self._intent = False
        self._reacts_at = self._lapse_ends = 0
        self._effort, self._gesture = 0.0, ""

    def cue(self, label: str) -> None:
        if label in ("relax", "focus", "jaw", "blink"):
            self._gesture = label
        if label == "one blink":
            self._artifacts[: len(BLINK)] += 2 * BLINK
        elif label == "clench":
            burst = np.diff(self._rng.normal(0, CLENCH_MICROVOLTS / 2, (129, 4)), axis=0)
            self._artifacts[: len(burst)] += burst
        elif (label == "focus") != self._cued:
            self._cued = label == "focus"
            self._reacts_at = self._made + int(self._rng.uniform(0.2, 0.6) * RATE)

    def emit(self, count: int) -> Array:
        missing = count - len(self._spare)
        pieces = [self._piece() for _ in range(-(-missing // PIECE))]
        samples = np.concatenate([self._spare, *pieces])
        self._spare = samples[count:]
        return samples[:count]

    def _happens(self, every_seconds: float) -> bool:
        return self._rng.random() < PIECE / RATE / every_seconds

    def _piece(self) -> Array:
        if self._made >= self._reacts_at:
            self._intent = self._cued
        if self._happens(every_seconds=self._lapse_every):
            self._lapse_ends = self._made + int(self._rng.uniform(0.5, 1.5) * RATE)
        focused = self._intent != (self._made < self._lapse_ends)
        before, self._effort = self._effort, self._effort + 0.45 * (focused - self._effort)
        effort = 0.5 + self._skill * (np.linspace(before, self._effort, PIECE)[:, None] - 0.5)
        if self._happens(every_seconds=5) and self._rng.random() < effort[-1, 0]:
            self._artifacts[: len(BLINK)] += BLINK

        if self._gesture == "blink" and self._made % (4 * PIECE) == 0:
            self._artifacts[: len(BLINK)] += 2 * BLINK
        elif self._gesture == "jaw":
            self._artifacts[:PIECE] += self._rng.normal(0, CLENCH_MICROVOLTS / 3, (PIECE, 4))

        rows = slice(self._made % LOOP, self._made % LOOP + PIECE)
        seconds = np.arange(self._made, self._made + PIECE)[:, None] / RATE
        piece: Array = (
            OFFSET_MICROVOLTS
            + self._background[rows]
            + self._alpha[rows] * (7.5 - 5.5 * effort)
            + self._muscle[rows] * self._tone[rows] * (2.2 + 1.3 * effort)
            + 4 * np.sin(2 * np.pi * 50 * seconds)
            + self._artifacts[:PIECE]
        )
        self._artifacts = np.vstack([self._artifacts[PIECE:], np.zeros((PIECE, 4))])
        self._made += PIECE
        return piece


class TaskSubject:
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


def _wave(peak_seconds: float, width_seconds: float, gains: Array) -> Array:
    seconds = np.arange(int(RATE))[:, None] / RATE
    return np.asarray(np.exp(-(((seconds - peak_seconds) / width_seconds) ** 2) / 2) * gains)


class SpellingSubject:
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
