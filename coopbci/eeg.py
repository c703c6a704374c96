"""EEG as every other module sees it: recordings in, decisions out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import accumulate, pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from coopbci.errors import InputError

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Spectrum = NDArray[np.complex128]
State = Literal["relax", "focus", "unknown"]
Gesture = Literal["jaw", "blink"]
Control = Literal["brain", Gesture]
"""What a player with a headset acts by."""

Verdict = Literal["good", "fair", "poor"]

MUSE_CHANNELS = ("TP9", "AF7", "AF8", "TP10")
MUSE_RATES = (220.0, 256.0, 500.0)
LARGEST_MICROVOLTS = 1e9  # no amplifier gives more, and squares of more could overflow


class Contact(StrEnum):
    """What the signal of one electrode looks like."""

    GOOD = "good"
    MAINS = "mains"  # strong hum over a signal that can still be used
    LOOSE = "loose"
    FLAT = "flat"
    RAILED = "railed"
    REPEATING = "repeating"
    OFF = "off"

    @property
    def usable(self) -> bool:
        return self in (Contact.GOOD, Contact.MAINS)


@dataclass(frozen=True, slots=True)
class Marker:
    """A labelled moment at row `sample`, or a stretch of `seconds` from there."""

    sample: int
    label: str
    seconds: float = 0.0


@dataclass(frozen=True, slots=True)
class Gap:
    """`seconds` of signal that are missing just before row `sample`."""

    sample: int
    seconds: float


@dataclass(frozen=True, slots=True, eq=False)
class Recording:
    """EEG from a file, or the latest piece from a live source.

    `samples` is (n, channels) in µV, with NaN for a lost value, and `rate` is in Hz. `times` is
    (n,) seconds on the sender's clock. They are hints only: real ones repeat and run backwards.
    `notes` holds what a reader had to assume or skip, in sentences for the user.
    """

    samples: Array
    rate: float
    channels: tuple[str, ...]
    markers: tuple[Marker, ...] = field(default=(), kw_only=True)
    gaps: tuple[Gap, ...] = field(default=(), kw_only=True)
    times: Array | None = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "samples", as_samples(self.samples, self.channels))
        if not 0 < self.rate < math.inf:
            raise InputError(f"The sample rate must be a positive number of Hz, not {self.rate}.")
        object.__setattr__(self, "rate", float(self.rate))
        if len(set(self.channels)) < len(self.channels):
            raise InputError(f"Each channel needs its own name: {', '.join(self.channels)}.")

    @property
    def seconds(self) -> float:
        """How much signal there is, not counting gaps."""
        return len(self.samples) / self.rate

    def between(self, start: int, stop: int) -> Self:
        """Return the rows from `start` up to `stop`, with their markers and gaps."""
        return replace(
            self,
            samples=self.samples[start:stop],
            times=None if self.times is None else self.times[start:stop],
            markers=tuple(
                replace(m, sample=m.sample - start)
                for m in self.markers
                if start <= m.sample < stop
            ),
            gaps=tuple(
                Gap(g.sample - start, g.seconds) for g in self.gaps if start < g.sample < stop
            ),
        )

    def pick(self, channels: tuple[str, ...]) -> Self:
        """Return only `channels`, in that order."""
        if channels == self.channels:
            return self
        if missing := [name for name in channels if name not in self.channels]:
            raise InputError(
                f"The EEG has no channel {', '.join(missing)}; it has {', '.join(self.channels)}."
            )
        columns = [self.channels.index(name) for name in channels]
        return replace(self, samples=self.samples[:, columns], channels=channels)

    def stretches(self) -> list[Self]:
        """Return the unbroken pieces between the gaps."""
        edges = sorted({0, len(self.samples), *(gap.sample for gap in self.gaps)})
        return [self.between(start, stop) for start, stop in pairwise(edges)]

    def filled(self, longest_seconds: float) -> Self:
        """Return this with rows of NaN in place of each gap, up to `longest_seconds` of them."""
        if not self.gaps:
            return self
        rows = np.repeat(
            [gap.sample for gap in self.gaps],
            [round(min(gap.seconds, longest_seconds) * self.rate) for gap in self.gaps],
        )
        return replace(
            self,
            samples=np.insert(self.samples, rows, np.nan, axis=0),
            times=None if self.times is None else np.insert(self.times, rows, np.nan),
            markers=tuple(
                replace(m, sample=m.sample + int((rows <= m.sample).sum())) for m in self.markers
            ),
            gaps=(),
        )


def joined(pieces: Sequence[Recording]) -> Recording:
    """Return consecutive pieces of one stream as a single recording."""
    starts = accumulate((len(piece.samples) for piece in pieces), initial=0)
    placed = list(zip(starts, pieces, strict=False))
    times = None
    if any(piece.times is not None for piece in pieces):
        times = np.concatenate(
            [np.full(len(p.samples), np.nan) if p.times is None else p.times for p in pieces]
        )
    return replace(
        pieces[0],
        samples=np.concatenate([piece.samples for piece in pieces]),
        times=times,
        markers=tuple(replace(m, sample=m.sample + at) for at, p in placed for m in p.markers),
        gaps=tuple(Gap(g.sample + at, g.seconds) for at, p in placed for g in p.gaps),
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision:
    """What a decoder made of the signal up to row `sample`, counted from its first.

    `score` is the evidence for focus, on the scale of log odds, to set against the profile's
    threshold. `held` says that the signal was unusable and an earlier decision stands in.
    `contact` has one entry for each channel of the profile.
    """

    state: State
    score: float
    sample: int
    held: bool = False
    contact: tuple[Contact, ...] = ()


def as_samples(values: object, channels: tuple[str, ...]) -> Array:
    """Return `values` as an (n, channels) array of floats, or say why they are not one."""
    try:
        samples = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"EEG samples must be a table of numbers: {error}") from None
    if samples.ndim != 2 or samples.shape[1] != len(channels) or not channels:
        raise InputError(
            f"EEG samples need a row for each sample and a column for each of "
            f"{', '.join(channels) or 'at least one channel'}; got shape {samples.shape}."
        )
    return samples
