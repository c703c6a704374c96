"""From a stream of samples to spectra with a judgement of their electrodes, and on to features."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coopbci.dsp.contact import CONTEXT_SECONDS, RECENT_SECONDS, ContactReport, examine
from coopbci.dsp.spectra import Cleaned, Windows, frequencies, in_band, taper_of
from coopbci.eeg import Array, Contact, Flags, Spectrum
from coopbci.errors import InputError
from coopbci.settings.decoder import DecoderSettings

Subset = tuple[bool, ...]
"""Which of a profile's electrodes count."""

JOLT_MICROVOLTS = 45.0
JOLT_OVER_USUAL = 4.5
BRIDGED_BELOW_HZ = 13  # a straight line across a lost packet keeps the waves that are slower

WEBER = "alpha Weber contrast"
FLOOR = 1e-6  # keeps the features of a dead electrode finite


class Frame(NamedTuple):
    """One window of every channel, before any model has seen it."""

    end: int
    spectrum: Spectrum  # (channels, bins)
    contact: tuple[Contact, ...]
    noise: Array  # (channels,) µV RMS above 30 Hz
    sound: tuple[bool, ...]  # for each channel, whether the method can use it now

    def sound_at(self, columns: Iterable[int]) -> Subset:
        return tuple([self.sound[column] for column in columns])


class FrameExtractor:
    """Turns a stream into frames. Calibration and play see a signal through the same one."""

    def __init__(self, rate: float, channels: int, settings: DecoderSettings) -> None:
        self.rate, self.settings = rate, settings
        self._length = round(settings.window_seconds * rate)
        self._taper = taper_of(settings.taper, self._length)[:, 0]
        self._mean = np.full((self._length, 1), 1 / self._length)
        self.hertz = frequencies(self._length, rate)
        self._recent, hop = self.spans()
        self._windows = Windows(
            max(self._length, round(CONTEXT_SECONDS * rate)), max(hop, 1), channels
        )

    def spans(self) -> tuple[int, float]:
        """Return how many of a window's rows contact is judged on, and the rows between windows."""
        hop = int(self.settings.hop_seconds * self.rate + 1e-6)  # never less often than is asked
        return max(self._length, round(RECENT_SECONDS * self.rate)), hop

    def push(self, samples: Array) -> list[Frame]:
        """Take any number of (n, channels) rows in µV."""
        return [self._frame(end, window) for end, window in self._windows.push(samples)]

    def sound(self, report: ContactReport, spectrum: Spectrum) -> list[bool]:
        """Say for each channel whether the method can use this window of it."""
        sound = [state.usable for state in report.contact]
        if any(sound) and _jolted(report.cleaned.signal[:, -self._recent :], sound):
            return [False] * len(sound)
        return sound

    def _frame(self, end: int, window: Array) -> Frame:
        report = examine(window, self.rate, self._recent)
        spectrum = self.spectrum(report.cleaned)
        sound = tuple(self.sound(report, spectrum))
        return Frame(end, spectrum, report.contact, report.noise, sound)

    def spectrum(self, cleaned: Cleaned) -> Spectrum:
        """Return (channels, bins) for the newest window, made up for what was bridged."""
        signal = cleaned.signal[:, -self._length :]
        centred = signal - signal @ self._mean
        spectrum: Spectrum = np.fft.rfft(centred * self._taper)
        if cleaned.known is not None:
            energy = self._taper**2
            kept = cleaned.known[:, -self._length :] @ energy / energy.sum()
            spectrum[:, self.hertz > BRIDGED_BELOW_HZ] /= np.sqrt(np.maximum(kept, 0.25))[:, None]
        return spectrum


def _jolted(signal: Array, sound: list[bool]) -> bool:
    """Say whether every `sound` one of (channels, length) jumps at one sample, as no brain does."""
    first = signal[sound.index(True)]
    if np.fmax.reduce(np.abs(first[1:] - first[:-1])) <= JOLT_MICROVOLTS:
        return False
    steps = np.abs(np.diff(signal[sound]))
    limit = np.maximum(JOLT_OVER_USUAL * steps.mean(axis=1, keepdims=True), JOLT_MICROVOLTS)
    return bool((steps > limit).all(axis=0).any())


def on_forehead(electrode: str) -> bool:
    return electrode.upper().startswith(("AF", "FP"))


def mirror_pair(electrodes: tuple[str, ...]) -> tuple[int, int] | None:
    """Find the first left and right electrode at one site off the forehead, as TP9 and TP10."""
    names = [name.upper() for name in electrodes]
    for left, name in enumerate(names):
        site = re.fullmatch(r"(F|FT|FC|T|C|TP|CP|P|PO|O)([13579])", name)
        if site and (mirror := f"{site[1]}{int(site[2]) + 1}") in names:
            return left, names.index(mirror)
    return None


class Features(ABC):
    """What a method measures in the spectra of some electrodes. `names` has one for each feature.

    `hertz` gives each bin's frequency, and `alpha`, `beta` and `gamma` are 1 in that band's bins.
    """

    names: tuple[str, ...]

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        self.electrodes = electrodes
        self.length = max(round(settings.window_seconds * rate), 1)
        self.hertz = hertz = frequencies(self.length, rate)
        named = {"gamma": settings.gamma, "alpha": settings.alpha, "beta": settings.beta}
        for name, (low, high) in named.items():
            if not in_band(hertz, (low, high)).any():
                raise InputError(
                    f"Windows of {settings.window_seconds:g} s at {rate:g} Hz hold nothing of the "
                    f"{name} band, {low:g} to {high:g} Hz. Change the band or the window."
                )
        self.gamma, self.alpha, self.beta = (in_band(hertz, band) * 1.0 for band in named.values())

    @abstractmethod
    def of(self, spectrum: Spectrum) -> Array:
        """Turn (..., electrodes, bins) into (..., features)."""

    def resting_on(self, usable: Subset) -> Flags:
        """Mark the (features,) that need none but the `usable` (electrodes,)."""
        return np.repeat(usable, len(self.names) // len(usable))

    def weber(self, magnitudes: Array) -> Array:
        """Turn (..., bins) into the Weber contrast, (alpha − beta) / beta."""
        beta = magnitudes @ self.beta + FLOOR
        return np.asarray((magnitudes @ self.alpha - beta) / beta)
