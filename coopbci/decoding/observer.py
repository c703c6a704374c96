"""From a stream of samples to spectra, each with a judgement of its electrodes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coopbci.decoding.cleaning import Cleaned
from coopbci.decoding.contact import CONTEXT_SECONDS, RECENT_SECONDS, examine
from coopbci.decoding.spectra import frequencies, taper_of
from coopbci.decoding.thesis import comb_dips
from coopbci.decoding.windows import Windows
from coopbci.eeg import Array, Contact, Spectrum
from coopbci.settings.decoder import DecoderSettings

Subset = tuple[bool, ...]
"""Which of a profile's electrodes count."""

JOLT_MICROVOLTS = 45.0
JOLT_OVER_USUAL = 4.5
BRIDGED_BELOW_HZ = 13  # a straight line across a lost packet keeps the waves that are slower


class Observation(NamedTuple):
    """One window of every channel, before any model has seen it."""

    end: int
    spectrum: Spectrum  # (channels, bins)
    contact: tuple[Contact, ...]
    noise: Array  # (channels,) µV RMS above 30 Hz
    sound: tuple[bool, ...]  # for each channel, whether the method can use it now

    def sound_at(self, columns: Iterable[int]) -> Subset:
        return tuple([self.sound[column] for column in columns])


class Observer:
    """Turns a stream into observations. Calibration and play see a signal through the same one."""

    def __init__(self, rate: float, channels: int, settings: DecoderSettings) -> None:
        self._rate, self._settings = rate, settings
        self._length = round(settings.window_seconds * rate)
        self._taper = taper_of(settings.taper, self._length)[:, 0]
        self._mean = np.full((self._length, 1), 1 / self._length)
        self._hertz = frequencies(self._length, rate)
        self._recent = max(self._length, round(RECENT_SECONDS * rate))
        hop = max(int(settings.hop_seconds * rate + 1e-6), 1)  # never less often than is asked
        self._windows = Windows(max(self._recent, round(CONTEXT_SECONDS * rate)), hop, channels)

    def push(self, samples: Array) -> list[Observation]:
        """Take any number of (n, channels) rows in µV."""
        return [self._observe(end, window) for end, window in self._windows.push(samples)]

    def _observe(self, end: int, window: Array) -> Observation:
        cleaned, contact, noise = examine(window, self._rate, self._recent)
        spectrum = self._spectrum(cleaned)
        if self._settings.method == "thesis":
            combed = comb_dips(np.abs(spectrum), self._hertz) > self._settings.comb_dips
            sound = (~combed & (noise >= 1e-6)).tolist()
        else:
            sound = [state.usable for state in contact]
            if any(sound) and _jolted(cleaned.signal[:, -self._recent :], sound):
                sound = [False] * len(sound)
        return Observation(end, spectrum, contact, noise, tuple(sound))

    def _spectrum(self, cleaned: Cleaned) -> Spectrum:
        """Return (channels, bins) for the newest window, made up for what was bridged."""
        signal = cleaned.signal[:, -self._length :]
        centred = signal - signal @ self._mean
        spectrum: Spectrum = np.fft.rfft(centred * self._taper)
        if cleaned.known is not None:
            energy = self._taper**2
            kept = cleaned.known[:, -self._length :] @ energy / energy.sum()
            spectrum[:, self._hertz > BRIDGED_BELOW_HZ] /= np.sqrt(np.maximum(kept, 0.25))[:, None]
        return spectrum


def _jolted(signal: Array, sound: list[bool]) -> bool:
    """Say whether every `sound` one of (channels, length) jumps at one sample, as no brain does."""
    first = signal[sound.index(True)]
    if np.fmax.reduce(np.abs(first[1:] - first[:-1])) <= JOLT_MICROVOLTS:
        return False
    steps = np.abs(np.diff(signal[sound]))
    limit = np.maximum(JOLT_OVER_USUAL * steps.mean(axis=1, keepdims=True), JOLT_MICROVOLTS)
    return bool((steps > limit).all(axis=0).any())
