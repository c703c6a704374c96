"""What a recording's journal and files say: cues, profiles and EEG, all counted in samples."""

import contextlib
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coopbci.decoding.decoders import GameProfile
from coopbci.eeg import LARGEST_MICROVOLTS, Marker, Recording
from coopbci.errors import InputError
from coopbci.files.tables import unguarded
from coopbci.store.player_recordings import (
    EEG,
    CueEntry,
    DecisionEntry,
    PlayerRecording,
    ProfileEntry,
    StreamEntry,
)
from coopbci.store.profiles import load_game_profile


class Span(NamedTuple):
    """A cue that held from sample `start` up to `stop`: the coach's, or else calibration's."""

    start: int
    stop: int
    label: str
    in_play: bool


def beginning(recording: PlayerRecording) -> StreamEntry | None:
    """Return the rate and channels, unless no sample ever arrived or that line is damaged."""
    began = next((entry for entry in recording.journal if isinstance(entry, StreamEntry)), None)
    return began if began and began.channels and 0 < began.rate < math.inf else None


def length(recording: PlayerRecording) -> int:
    """Return the last sample that the journal mentions."""
    return max((entry.sample for entry in recording.journal), default=0)


def decisions(recording: PlayerRecording) -> list[DecisionEntry]:
    return [entry for entry in recording.journal if isinstance(entry, DecisionEntry)]


def cue_spans(recording: PlayerRecording) -> list[Span]:
    cues = [entry for entry in recording.journal if isinstance(entry, CueEntry)]
    return [
        Span(cue.sample, after.sample, cue.label, cue.t is not None)
        for cue, after in pairwise([*cues, CueEntry(sample=length(recording), label=None)])
        if cue.label and after.sample > cue.sample
    ]


def played_with(recording: PlayerRecording) -> ProfileEntry | None:
    """Return the last decoder that ran in play, or else the last of all."""
    started = [entry for entry in recording.journal if isinstance(entry, ProfileEntry)]
    end = max((span.stop for span in cue_spans(recording) if span.in_play), default=0)
    playing = [entry for entry in started if entry.sample < end] or started
    return playing[-1] if playing else None


def main_recording(recordings: Sequence[PlayerRecording]) -> PlayerRecording | None:
    """Return the one of a player's recordings that holds most of the play, or else the longest."""

    def sizes(recording: PlayerRecording) -> tuple[int, int]:
        in_play = sum(span.stop - span.start for span in cue_spans(recording) if span.in_play)
        return in_play, length(recording)

    return max(recordings, key=sizes, default=None)


def profile_of(recording: PlayerRecording, started: ProfileEntry) -> GameProfile:
    return load_game_profile(recording.folder / started.profile)


def played_profile(recording: PlayerRecording | None) -> GameProfile | None:
    """Return None also for one that cannot be read, which `missing_parts` reports."""
    if recording and (started := played_with(recording)):
        with contextlib.suppress(InputError):
            return profile_of(recording, started)
    return None


def has_eeg(recording: PlayerRecording) -> bool:
    return beginning(recording) is not None and (recording.folder / EEG).is_file()


def load_eeg(recording: PlayerRecording) -> Recording:
    """Return the recording's samples exactly as its decoder heard them, one for each row.

    `coopbci.read` would mend the timing and choose the channels, which moves the journal's marks.
    """
    began = beginning(recording)
    if began is None or not has_eeg(recording):
        raise InputError(f"{EEG} is missing" if began and began.raw_eeg else "no EEG was kept")
    try:
        lines = (recording.folder / EEG).read_bytes().split(b"\n")[1:-1]  # the last is empty or cut
    except OSError as error:
        raise InputError(f"{EEG} cannot be read ({error.strerror})") from None
    if not any(line.strip() for line in lines):
        raise InputError(f"{EEG} is empty")
    count, notes = len(began.channels), []
    try:
        samples = np.loadtxt(
            lines, delimiter=",", usecols=range(1, count + 1), comments=None, ndmin=2
        )
    except ValueError:
        samples = np.empty((0, count))
    if len(samples) != len(lines):
        rows = [_row(line, count) for line in lines]
        samples = np.array([row or [math.nan] * count for row in rows])
        notes.append(f"{EEG} has damaged lines ({rows.count(None)}), taken as lost samples.")
    samples[np.abs(samples) > LARGEST_MICROVOLTS] = np.nan
    return Recording(samples, began.rate, began.channels, notes=tuple(notes))


def load_markers(recording: PlayerRecording, eeg: Recording) -> list[Marker]:
    """Return what the file of `eeg` marks: a headset's blinks, or a speller's flashes."""
    column, markers = len(eeg.channels) + 2, []
    for row, line in enumerate((recording.folder / EEG).read_bytes().split(b"\n")[1:-1]):
        if cell := b"".join(line.split(b",", column)[column:]).strip().decode(errors="replace"):
            text = cell[1:-1].replace('""', '"') if cell.startswith('"') else cell
            markers += [Marker(row, label) for label in unguarded(text).split(" | ")]
    return markers


def _row(line: bytes, count: int) -> list[float] | None:
    try:
        values = [float(cell) for cell in line.split(b",")[1 : count + 1]]
    except ValueError:
        return None
    return values if len(values) == count else None
