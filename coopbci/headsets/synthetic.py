"""A simulated Muse wearer. It proves the plumbing, and says nothing about accuracy."""

import numpy as np

from coopbci.decoding.spectra import frequencies
from coopbci.eeg import MUSE_CHANNELS, Array

RATE = 256.0
PIECE = 32  # samples made at a time, so that the signal does not depend on the chunk size
LOOP = 2**16  # samples in each bed of noise: over four minutes
OFFSET_MICROVOLTS = 850.0
ALPHA_GAINS = np.array([1.0, 0.6, 0.6, 1.0])
MUSCLE_GAINS = np.array([0.8, 1.0, 1.0, 0.8])
BLINK = np.hanning(77)[:, None] * np.array([-45.0, 70.0, 70.0, -45.0])
CLENCH_MICROVOLTS = 90.0


def shaped_noise(rng: np.random.Generator, gain: Array, channels: int) -> Array:
    """Return (n, channels) of unit variance that loop, with the amplitude spectrum `gain`."""
    phases = rng.normal(size=(len(gain), channels)) + 1j * rng.normal(size=(len(gain), channels))
    noise = np.fft.irfft(phases * gain[:, None], axis=0)
    return np.asarray(noise / noise.std(axis=0), dtype=np.float64)


class SyntheticHead:
    """1/f background, mains hum, waxing alpha with closed eyes, gamma and blinks in focus.

    The person follows `relax` and `focus` after a reaction time, and now and then lapses into the
    other state for a second or so. `skill` scales the difference between the states: at 0 there is
    none. The cues `blink` and `clench` make one of those.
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
        self._effort = 0.0

    def cue(self, label: str) -> None:
        if label == "blink":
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
