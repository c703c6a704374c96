"""From a stream of samples to spectra with a judgement of their electrodes, and on to features."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from coopbci.dsp.contact import CONTEXT_SECONDS, RECENT_SECONDS, ContactReports, examine_all
from coopbci.dsp.spectra import Windows, frequencies, in_band, taper_of
from coopbci.eeg import Array, Contact, Flags, Spectrum
from coopbci.errors import InputError
from coopbci.settings.decoder import DecoderSettings

Subset = tuple[bool, ...]
"""Which of a profile's electrodes count."""

JOLT_MICROVOLTS = 45.0
JOLT_OVER_USUAL = 4.5
BRIDGED_BELOW_HZ = 13  # a straight line across a lost packet keeps the waves that are slower

MAX_BATCH = 80  # windows that are worked on at once; more would not stay in the processor's cache

WEBER = "alpha Weber contrast"
FLOOR = 1e-6  # keeps the features of a dead electrode finite


class Frame(NamedTuple):
    """One window of every channel, before any model has seen it."""

    end: int
    spectrum: Spectrum  # (channels, bins)
    contact: tuple[Contact, ...]
    noise: Array  # (channels,) µV RMS above 30 Hz
    usable: Subset  # for each channel, whether the method can use it now
    blinks: Array  # (channels,) µV of the tallest blink, if the method measures them

    def usable_at(self, columns: Iterable[int]) -> Subset:
        return tuple(map(self.usable.__getitem__, columns))


class FrameExtractor:
    """Turns a stream into frames. Calibration and play see a signal through the same one."""

    def __init__(self, rate: float, channels: int, settings: DecoderSettings) -> None:
        self.rate, self.settings = rate, settings
        self._length = round(settings.window_seconds * rate)
        self._taper = taper_of(settings.taper, self._length)[:, 0]
        self._mean = np.full((1, self._length), 1 / self._length)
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
        return list(self.frames(self.windows(samples)))

    def windows(self, samples: Array) -> list[tuple[int, Array]]:
        """Take rows as `push` does, and return the end and samples of each window they complete."""
        return self._windows.push(samples)

    def frames(self, windows: Sequence[tuple[int, Array]]) -> Iterator[Frame]:
        """Yield a frame for each window, which may be of any stream like this one."""
        for start in range(0, len(windows), MAX_BATCH):
            ends, samples = zip(*windows[start : start + MAX_BATCH], strict=True)
            reports = examine_all(samples, self.rate, self._recent)
            spectra = self.spectra(reports)
            usable, blinks = self.usable(reports, spectra), self.blinks(reports)
            yield from map(Frame, ends, spectra, reports.contact, reports.noise, usable, blinks)

    def usable(self, reports: ContactReports, spectra: Spectrum) -> list[Subset]:
        """Say for each window which of its channels the method can use."""
        usable = list(map(_usable, reports.contact))
        steps = np.abs(reports.steps[..., -self._recent :][..., 1:])
        for window, tallest in enumerate(np.maximum.reduce(steps, axis=-1, initial=0).tolist()):
            all_jump = min(compress(tallest, usable[window]), default=0) > JOLT_MICROVOLTS
            if all_jump and _jolted(steps[window].compress(usable[window], axis=0)):
                usable[window] = (False,) * len(tallest)
        return usable

    def blinks(self, reports: ContactReports) -> Array:
        return np.zeros(reports.noise.shape)

    def spectra(self, reports: ContactReports) -> Spectrum:
        """Return the (windows, channels, bins) that the method's features are made of."""
        return self.transform(reports.cleaned.signal, reports.cleaned.known)

    def transform(self, signal: Array, known: Array | None) -> Spectrum:
        """Return the spectra of the newest part of `signal`, made up for what is not `known`."""
        signal = signal[..., -self._length :]
        centred = signal - np.vecdot(signal[..., None, :], self._mean)
        spectra: Spectrum = np.fft.rfft(centred * self._taper)
        if known is not None:
            energy = self._taper**2
            lost = np.vecdot(1 - known[..., -self._length :], energy / energy.sum())
            fast = self.hertz.searchsorted(BRIDGED_BELOW_HZ, side="right")
            spectra[..., fast:] *= np.maximum(1 - lost[..., None], 0.25) ** -0.5
        return spectra


@lru_cache(maxsize=256)
def _usable(contact: tuple[Contact, ...]) -> Subset:
    return tuple(state.usable for state in contact)


def _jolted(steps: Array) -> bool:
    """Say whether all of (channels, length) sizes of step jump at one sample, as no brain does."""
    limit = np.maximum(JOLT_OVER_USUAL * steps.mean(axis=1, keepdims=True), JOLT_MICROVOLTS)
    return bool((steps > limit).all(axis=0).any())


def spectra_of(frames: Sequence[Frame], columns: list[int]) -> Spectrum:
    """Return the (frames, electrodes, bins) of some channels."""
    return np.array([frame.spectrum for frame in frames]).take(columns, axis=1)


class Features(ABC):
    """What a method measures in the spectra of some electrodes. `names` has one for each feature.

    `hertz` gives each bin's frequency, and `alpha`, `beta` and `gamma` are 1 in that band's bins.
    `power_scale` turns a squared magnitude into µV².
    """

    names: tuple[str, ...]

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        self.rate, self.electrodes = rate, electrodes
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
        # Hum that starts or swells spreads over the taper's main lobe, two bins to either side.
        self.clear = in_band(hertz, (0, np.inf), mains_margin=2.02 * rate / self.length)
        self.power_scale = 2 / self.length / (taper_of(settings.taper, self.length) ** 2).sum()

    @abstractmethod
    def of(self, frames: Sequence[Frame], columns: list[int]) -> Array:
        """Return (frames, features). `columns` says where the electrodes lie among the channels."""

    def bands(self, edges: Sequence[int]) -> dict[tuple[int, int], Flags]:
        """Return the bins of each band that has any clear of hum. A low rate lacks the top ones."""
        return {
            (low, high): bins
            for low, high in pairwise(edges)
            if (bins := self.clear & (self.hertz >= low) & (self.hertz < high)).any()
        }

    def resting_on(self, usable: Subset) -> Flags:
        """Mark the (features,) that need none but the `usable` (electrodes,)."""
        return np.repeat(usable, len(self.names) // len(usable))

    def weber(self, magnitudes: Array) -> Array:
        """Turn (..., bins) into the Weber contrast, (alpha − beta) / beta."""
        beta = magnitudes @ self.beta + FLOOR
        return np.asarray((magnitudes @ self.alpha - beta) / beta)
