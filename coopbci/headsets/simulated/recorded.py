"""A real person's recordings, played as if they were following cues."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from coopbci.eeg import Array, Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci.settings.calibration import CalibrationSettings

FADE_SECONDS = 0.125
MIN_SECONDS = 4.0
CALIBRATION_SHARE = 0.6

RecordingsByState = dict[str, list[Recording]]


def read_person(folder: Path) -> RecordingsByState:
    """Return the recordings `relax*.csv` and `focus*.csv` of a folder, in order of name."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give one with relax*.csv and focus*.csv.")
    person = {}
    for state in ("relax", "focus"):
        paths = sorted(folder.glob(f"{state}*.csv"))
        if not paths:
            raise InputError(f"{folder} has no {state}*.csv. Put a recording of that state there.")
        person[state] = [read(path) for path in paths]
    return person


def split(
    person: RecordingsByState, share: float = CALIBRATION_SHARE, max_seconds: float = math.inf
) -> tuple[RecordingsByState, RecordingsByState]:
    """Return the first `share` of each state's samples, up to `max_seconds` of it.

    The rest comes second, after a guard of 2 s.
    """
    early: RecordingsByState = {state: [] for state in person}
    late: RecordingsByState = {state: [] for state in person}
    for state, recordings in person.items():
        rows = sum(len(recording.samples) for recording in recordings)
        cut = int(min(share * rows, max_seconds * recordings[0].rate))
        for recording in recordings:
            rows, resume = len(recording.samples), cut + round(2 * recording.rate)
            if cut > 0:
                early[state].append(recording.between(0, min(cut, rows)))
            if resume < rows:
                late[state].append(recording.between(max(resume, 0), rows))
            cut -= rows
    return early, late


def plan_within(
    plan: CalibrationSettings, early: RecordingsByState, folder: Path
) -> CalibrationSettings:
    """Return a calibration that plays no stretch of `early` twice, or it would be tested on it."""
    seconds = min(sum(recording.seconds for recording in state) for state in early.values())
    for blocks in (plan, CalibrationSettings(seconds=plan.seconds)):  # the usual ones are short
        if (rounds := seconds // (blocks.block_seconds + 0.5)) >= 2:  # a cue takes a moment more
            whole = min(plan.seconds, 2 * rounds * blocks.block_seconds)
            # Each state is one unbroken block, so an early verdict would flatter them.
            return replace(blocks, seconds=whole, least_seconds=whole)
    raise InputError(f"{folder} is too short. Record 40 s or more of each state.")


def _centred(samples: Array) -> Array:
    known = [column[np.isfinite(column)] for column in samples.T]
    return samples - [float(np.median(column)) if len(column) else 0.0 for column in known]


def _fade(old: Array, new: Array) -> Array:
    """Cross over at constant power: a plain cut would click, and read as gamma."""
    angle = np.linspace(0, np.pi / 2, len(new))[:, None]
    return old * np.cos(angle) + new * np.sin(angle)


class RecordedSubject:
    """Plays the cued state's recordings in a loop: from their start, or at random with a `seed`."""

    def __init__(self, person: Mapping[str, Sequence[Recording]], seed: int | None = None) -> None:
        for state, recordings in person.items():
            if sum(recording.seconds for recording in recordings) < MIN_SECONDS:
                raise InputError(f"There is too little {state} EEG to play. Record a minute.")
        self._state = next(iter(person))
        self.rate, self.channels = person[self._state][0].rate, person[self._state][0].channels
        self._fade_rows = round(FADE_SECONDS * self.rate)
        self._tapes = {state: self._loop(recordings) for state, recordings in person.items()}
        rng = np.random.default_rng(seed)
        self._at = {
            state: 0 if seed is None else int(rng.integers(len(tape)))
            for state, tape in self._tapes.items()
        }
        self._spare = np.empty((0, len(self.channels)))

    def cue(self, label: str) -> None:
        if label in self._tapes and label != self._state:
            old = self.emit(self._fade_rows)
            self._state = label
            self._spare = _fade(old, self.emit(self._fade_rows))

    def emit(self, count: int) -> Array:
        ready, self._spare = self._spare[:count], self._spare[count:]
        start = self._at[self._state]
        self._at[self._state] = stop = start + count - len(ready)
        fresh = self._tapes[self._state].take(np.arange(start, stop), axis=0, mode="wrap")
        return np.concatenate([ready, fresh])

    def _loop(self, recordings: Sequence[Recording]) -> Array:
        overlap = self._fade_rows
        parts = [
            _centred(part.samples)
            for recording in recordings
            for part in recording.pick(self.channels).stretches()
            if len(part.samples) > 2 * overlap
        ]
        joined = []
        for before, part in zip([parts[-1], *parts], parts, strict=False):
            joined += [_fade(before[-overlap:], part[:overlap]), part[overlap:-overlap]]
        return np.concatenate(joined)
