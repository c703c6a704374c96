"""EEG as every other module sees it: recordings in, decisions out."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import accumulate, pairwise
from types import ModuleType
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import NDArray

from coopbci.errors import InputError
from coopbci.text import listed

if TYPE_CHECKING:
    from mne.io import BaseRaw

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Spectrum = NDArray[np.complex128]
State = Literal["relax", "focus", "unknown"]
Gesture = Literal["jaw", "blink"]
Control = Literal["brain", Gesture]
"""What a player with a headset acts by."""

Verdict = Literal["good", "fair", "poor"]

MUSE_CHANNELS = ("TP9", "AF7", "AF8", "TP10")
MUSE_AUX = "AUX"  # a fifth electrode, which is left out unless it is asked for
MUSE_WITH_AUX = (*MUSE_CHANNELS, MUSE_AUX)
MUSE_RATES = (220.0, 256.0, 500.0)
LARGEST_MICROVOLTS = 1e9  # no amplifier gives more, and squares of more could overflow

# MNE leaves out what an annotation that starts with BAD covers, and filters up to an EDGE.
LOST = "BAD_lost"
PADDING = "BAD_ACQ_SKIP"
_EDGE = "EDGE boundary"
_GAP = re.compile(r"BAD_gap (\d+(?:\.\d+)?) s")
_JOINS = (_EDGE, "BAD boundary", "New Segment/")  # the last is BrainVision's
INSTALL_MNE = 'Install the extra mne, with: pip install "coopbci[mne]"'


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
            hint = " For a Muse's AUX, end the source in ?aux=1." if MUSE_AUX in missing else ""
            there = ", ".join(self.channels)
            raise InputError(f"The EEG has no channel {', '.join(missing)}; it has {there}.{hint}")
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

    def to_mne(self) -> "BaseRaw":
        """Return a copy as MNE's Raw, row for row, in volts and with markers as annotations.

        Electrodes of the 10-5 system get their standard positions. A gap is annotated `BAD_gap`,
        with its length. Lost values, which MNE's filters would spread, are bridged and annotated
        `BAD_lost`, and a channel with no values at all is marked bad.
        """
        mne = import_mne()
        if not len(self.samples):
            raise InputError("The recording has no samples, and MNE needs at least one.")
        missing = ~np.isfinite(self.samples)
        dead = missing.all(axis=0)
        marks: list[tuple[Marker, Sequence[str]]] = [(marker, ()) for marker in self.markers]
        for gap in self.gaps:
            label = f"BAD_gap {np.format_float_positional(gap.seconds, 6, trim='-')} s"
            marks += [(Marker(gap.sample, label), ()), (Marker(gap.sample, _EDGE), ())]
        losses: dict[tuple[int, int], list[str]] = {}
        for column in np.flatnonzero(~dead):
            for run in true_runs(missing[:, column]):
                losses.setdefault(run, []).append(self.channels[column])
        marks += [(Marker(a, LOST, (b - a) / self.rate), names) for (a, b), names in losses.items()]
        marks = [mark for mark in marks if 0 <= mark[0].sample < len(self.samples)]

        with mne.use_log_level("error"):
            info = mne.create_info(list(self.channels), self.rate, "eeg")
            info["bads"] = [self.channels[column] for column in np.flatnonzero(dead)]
            raw = mne.io.RawArray(np.array([bridged(v) for v in self.samples.T]) / 1e6, info)
            _set_positions(raw)
            annotations = mne.Annotations(
                # MNE rounds to microseconds, and its exporters then round down to a row.
                [math.ceil(marker.sample / self.rate * 1e6) / 1e6 for marker, _ in marks],
                [marker.seconds for marker, _ in marks],
                [marker.label for marker, _ in marks],
                ch_names=[names for _, names in marks],
            )
            return raw.set_annotations(annotations)

    @classmethod
    def from_mne(cls, raw: "BaseRaw") -> Self:
        """Return a copy of the EEG channels of MNE's Raw, in µV.

        Annotations and triggers become markers. Places where pieces were joined become gaps,
        and what is annotated `BAD_lost` or `BAD_ACQ_SKIP` becomes NaN.
        """
        mne = import_mne()
        if not isinstance(raw, mne.io.BaseRaw):
            raise InputError(f"from_mne takes continuous EEG, a Raw, not {type(raw).__name__}.")
        kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        if not (channels := tuple(name for name, kind in kinds.items() if kind == "eeg")):
            raise InputError("No channel has the type eeg. Set it with MNE's set_channel_types.")
        with mne.use_log_level("error"):
            picks = [raw.ch_names.index(name) for name in channels]
            samples = np.ascontiguousarray(raw.get_data(picks).T * 1e6)
            triggers = _triggers(raw) if "stim" in kinds.values() else []
        markers, gaps = _apply_annotations(raw, samples, channels)
        notes = []
        if others := [name for name, kind in kinds.items() if kind not in ("eeg", "stim")]:
            notes.append(f"Left out, as not EEG: {listed(others)}.")
        if bad := [name for name in channels if name in raw.info["bads"]]:
            notes.append(f"Marked as bad, but kept: {listed(bad)}.")
            samples[:, np.isin(channels, bad) & ~samples.any(axis=0)] = np.nan
        if not all(projection["active"] for projection in raw.info["projs"]):
            notes.append("The Raw's projections are not applied. For that, use raw.apply_proj().")
        return cls(
            samples,
            raw.info["sfreq"],
            channels,
            markers=tuple(sorted([*markers, *triggers], key=lambda marker: marker.sample)),
            gaps=tuple(gaps),
            notes=tuple(notes),
        )


def import_mne() -> ModuleType:
    """Return MNE, or say how to install it."""
    try:
        import mne
    except ImportError:
        raise InputError(f"This needs MNE. {INSTALL_MNE}") from None
    module: ModuleType = mne
    return module


def _set_positions(raw: "BaseRaw") -> None:
    channels = import_mne().channels
    renamed = "colin27_1005" in channels.get_builtin_montages()  # as it is in newer releases
    montage = channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")
    names = {name.lower() for name in raw.ch_names}
    if names & {name.lower() for name in montage.ch_names}:
        raw.set_montage(montage, match_case=len(names) < len(raw.ch_names), on_missing="ignore")


def _triggers(raw: "BaseRaw") -> list[Marker]:
    events = import_mne().find_events(raw, consecutive=True, shortest_event=1, initial_event=True)
    return [Marker(int(sample - raw.first_samp), str(code)) for sample, _, code in events]


def _apply_annotations(
    raw: "BaseRaw", samples: Array, channels: tuple[str, ...]
) -> tuple[list[Marker], list[Gap]]:
    """Return the markers and the gaps, and put NaN into `samples` where they were lost."""
    rate, markers, gaps = raw.info["sfreq"], [], dict[int, float]()
    for annotation in raw.annotations:
        label, seconds = str(annotation["description"]), float(annotation["duration"])
        onset = float(annotation["onset"] - raw.first_time) * rate  # a cropped Raw starts late
        row, stop = max(round(onset), 0), round(onset) + round(seconds * rate)
        if stop < 0 or row > len(samples):  # MNE lets one append annotations outside the signal
            continue
        if label in (LOST, PADDING):
            columns = np.isin(channels, annotation.get("ch_names") or channels)
            samples[row:stop, columns] = np.nan
        elif stated := _GAP.fullmatch(label):
            gaps[row] = gaps.get(row, 0.0) + float(stated[1])
        elif label == "boundary":  # EEGLAB's lies between two rows, and lasts as long as the cut
            gaps[math.ceil(onset - 0.25)] = seconds if seconds * rate > 1.5 else 0.0
        elif label in _JOINS:
            gaps.setdefault(row, 0.0)
        else:
            markers.append(Marker(min(row, len(samples) - 1), label, seconds))
    return markers, [Gap(row, gaps[row]) for row in sorted(gaps) if 0 < row < len(samples)]


def bridged(values: Array) -> Array:
    """Return (n,) values with a straight line across each loss, or zeros if all are lost."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.zeros(len(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def true_runs(flags: Flags) -> list[tuple[int, int]]:
    """Return the first row of each run of True, and the row after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, stop) for first, stop in edges.tolist()]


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

    `score` is higher for focus, to set against the profile's threshold. Only some methods give
    log odds. `held` says that the signal was unusable and an earlier decision stands in.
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
