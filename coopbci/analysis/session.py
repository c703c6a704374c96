"""A stored session for a script. Every time in it is in seconds on the session's clock."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import asdict

from coopbci.analysis import journal, timeline
from coopbci.analysis.records import SessionRecord, load_one
from coopbci.analysis.report.statistics import summarise_session
from coopbci.analysis.report.summary import PlayerSummary
from coopbci.eeg import Array, Decision, Gap, Marker, Recording, State, import_mne, joined
from coopbci.errors import InputError
from coopbci.game.events import PhaseChanged
from coopbci.messages import Intent
from coopbci.store.player_recordings import PlayerRecording

if TYPE_CHECKING:
    from mne.io import BaseRaw


@dataclass(frozen=True, slots=True, kw_only=True)
class TimedDecision(Decision):
    """A decision that was made at the time `t`. Its `sample` is a row of the player's recording."""

    t: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Player:
    """One player of a session. `recording` is None where no EEG was kept.

    Its markers are the cues, and its `times` say when each row was. `intended` and `decoded` have
    the cue and the decoded state for each half second of play.
    """

    name: str
    role: str | None
    itr: float | None
    recording: Recording | None = field(repr=False)
    decisions: list[TimedDecision] = field(repr=False)
    intended: list[Intent] = field(repr=False)
    decoded: list[State] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Session:
    """A stored session. `path` is (steps, 3): the time, x and y after each half second of play.

    `phases` has the time and name of each change of phase, and `notes` what the record lacks.
    """

    game: str | None
    condition: str
    outcome: str
    score: float | None
    seconds: float
    simulated: bool
    players: list[Player]
    path: Array = field(repr=False)
    phases: list[tuple[float, str]] = field(repr=False)
    notes: list[str]

    def to_mne(self) -> "BaseRaw":
        """Return all players' EEG as one Raw, for the time in which all of them were recorded.

        The first player's TP9 is the channel `TP9_S1`. The session's time is `raw.times` plus
        `raw.first_time`. Each value is the nearest sample, unless the player's rate is a lower one.
        """
        mne = import_mne()
        eegs = {n: one.recording for n, one in enumerate(self.players, 1) if one.recording}
        if not eegs:
            raise InputError(f"This session has no EEG. {' '.join(self.notes) or 'None was kept.'}")
        clocks = [eeg.times for eeg in eegs.values() if eeg.times is not None]
        if len(clocks) < len(eegs):
            raise InputError("No cue or decision ties this EEG to the session. Use each recording.")
        if absent := [one.name for one in self.players if not one.recording]:
            why = " ".join(self.notes)
            warnings.warn(f"The Raw has no EEG of {', '.join(absent)}. {why}", stacklevel=2)
        rate = max(eeg.rate for eeg in eegs.values())
        first = max(round(max(times[0] for times in clocks) * rate), 0)
        grid = np.arange(first, round(min(times[-1] for times in clocks) * rate) + 1) / rate
        if not len(grid):
            raise InputError("The players' EEG has no time in common. Use each one's recording.")
        spans = [(t, t, f"game/{phase}") for t, phase in self.phases]
        spans += [(a, b, f"S{n}/{cue}") for n, eeg in eegs.items() for a, b, cue in _cues(eeg)]
        markers = []
        for start, stop, label in spans:
            start, stop = max(start, grid[0]), min(stop, grid[-1])
            if start <= stop:
                markers.append(Marker(round((start - grid[0]) * rate), label, stop - start))
        raw = Recording(
            np.hstack([_on_grid(eeg, grid, rate) for eeg in eegs.values()]),
            rate,
            tuple(f"{channel}_S{n}" for n, eeg in eegs.items() for channel in eeg.channels),
            markers=tuple(markers),
        ).to_mne()
        with mne.use_log_level("error"):
            late = mne.io.RawArray(raw.get_data(), raw.info, first_samp=first)
            return late.set_annotations(raw.annotations)


def _cues(eeg: Recording) -> Iterator[tuple[float, float, str]]:
    assert eeg.times is not None
    for cue in eeg.markers:
        last = min(cue.sample + round(cue.seconds * eeg.rate), len(eeg.times) - 1)
        label = cue.label if "/" in cue.label else f"cue/{cue.label}"
        yield eeg.times[cue.sample], eeg.times[last], label


def _on_grid(eeg: Recording, grid: Array, rate: float) -> Array:
    """Return (grid, channels), with NaN where the rows are too far apart to be the signal."""
    assert eeg.times is not None
    count = np.arange(len(eeg.times))
    rows = np.interp(grid, eeg.times, count)
    samples = eeg.samples[np.floor(rows + 0.499).astype(int)]
    if eeg.rate < 0.99 * rate:  # repeating samples would add false high frequencies
        samples = np.transpose([np.interp(rows, count, values) for values in eeg.samples.T])
    steps = np.diff(eeg.times, append=eeg.times[-1])
    samples[steps[rows.astype(int)] > 2 / eeg.rate] = np.nan
    return np.asarray(samples)


def load_session(folder: str | PathLike[str], *more: str | PathLike[str]) -> Session:
    """Return the session in `folder`. `more` are the folders of players who recorded elsewhere."""
    record, notes = load_one([Path(one) for one in (folder, *more)])
    summary, steps = summarise_session(record), record.steps
    notes += summary.notes
    return Session(
        game=summary.game,
        condition=summary.condition,
        outcome=summary.outcome,
        score=summary.score,
        seconds=summary.seconds,
        simulated=summary.simulated,
        players=[_player(record, player, notes) for player in summary.players],
        path=np.reshape([(step.t, step.x, step.y) for step in steps], (-1, 3)),
        phases=[(e.t, e.phase) for e in record.logged(PhaseChanged)],
        notes=notes,
    )


def _player(record: SessionRecord, player: PlayerSummary, notes: list[str]) -> Player:
    """The recordings of a restarted node are joined to the main one, where they can be."""
    recordings, pieces, decisions = record.recordings_of(player.name), list[Recording](), []
    main = journal.main_recording(recordings)
    kind, rows = main and journal.beginning(main), 0
    for recording in recordings:
        if not (began := journal.beginning(recording)):
            continue
        clock = timeline.clock_of(record, recording)
        if clock is None and recording is main and not record.session.manifest.setup:
            clock = timeline.Clock(np.zeros(1), np.zeros(1))  # there is nobody to line up with
        if recording is not main and not (clock and began == kind):
            notes.append(f"Left out: {recording.folder} cannot be joined to the rest of its EEG.")
            continue
        made = journal.decisions(recording)
        seconds = np.array([one.sample for one in made]) / began.rate
        times = clock.session_time(seconds) if clock else seconds * np.nan
        decisions += [
            replace(TimedDecision(**asdict(one), t=t), sample=rows + one.sample)
            for one, t in zip(made, times.tolist(), strict=True)
        ]
        if journal.has_eeg(recording):
            pieces += _eeg_of(recording, clock, notes)
            rows = sum(len(piece.samples) for piece in pieces)
    steps = record.steps
    return Player(
        name=player.name,
        role=player.role,
        itr=player.itr,
        recording=_joined(pieces) if pieces else None,
        decisions=decisions
        or [  # of a keyboard, or of a player whose folder is not here
            TimedDecision(state=one.state, score=one.score, sample=0, t=one.t)
            for one in record.heard(player.name)
        ],
        intended=[step.cue_for(player.role) for step in steps],
        decoded=[step.states.get(player.name, "unknown") for step in steps],
    )


def _eeg_of(
    recording: PlayerRecording, clock: timeline.Clock | None, notes: list[str]
) -> list[Recording]:
    try:
        eeg = journal.load_eeg(recording)
    except InputError as error:
        notes.append(f"{recording.folder}: {error}.")
        return []
    notes += eeg.notes
    cues = tuple(
        Marker(start, label if in_play else f"calibration/{label}", (stop - start) / eeg.rate)
        for start, stop, label, in_play in journal.cue_spans(recording)
        if 0 <= start < len(eeg.samples)
    )
    times = clock.session_time(np.arange(len(eeg.samples)) / eeg.rate) if clock else None
    return [replace(eeg, markers=cues, times=times)]


def _joined(pieces: Sequence[Recording]) -> Recording:
    """Return one recording, with a gap before each later piece."""
    whole = joined(pieces)
    times = np.zeros(len(whole.samples)) if whole.times is None else whole.times
    starts = np.cumsum([len(piece.samples) for piece in pieces[:-1]]).tolist()
    gaps = (Gap(row, float(np.fmax(times[row] - times[row - 1], 0))) for row in starts)
    return replace(whole, gaps=tuple(gaps))
