"""One player's cues, decisions and game events, as the rows of a BIDS events table."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coopbci.analysis import journal
from coopbci.analysis.export import STALE_SECONDS, cue_marks, loss_marks
from coopbci.analysis.records import SessionRecord
from coopbci.analysis.report.summary import PlayerSummary
from coopbci.eeg import Array, Recording
from coopbci.files.tables import Cell
from coopbci.game.events import DecisionEvent, Ended, PhaseChanged, Step
from coopbci.messages import is_cued
from coopbci.store.player_recordings import CueEntry, PlayerRecording


class Row(NamedTuple):
    """An event that begins at `onset` and lasts `duration`, both in seconds."""

    onset: float
    duration: float
    trial_type: str
    cells: dict[str, Cell]


class Clock(NamedTuple):
    """Moments that are known both in a recording, in `seconds`, and in the session, as `times`.

    Both are (n,) and rise. A headset's clock drifts and its gaps are shortened, so one offset
    would not do: between two moments the clocks run evenly, and outside them they run alike.
    """

    seconds: Array
    times: Array

    def session_time(self, seconds: float) -> float:
        return _carried(seconds, self.seconds, self.times)

    def recording_time(self, t: float) -> float:
        return _carried(t, self.times, self.seconds)


def _carried(value: float, known: Array, wanted: Array) -> float:
    beyond = value - min(max(value, known[0]), known[-1])
    return float(np.interp(value, known, wanted) + beyond)


def _heard(record: SessionRecord, player: str) -> list[DecisionEvent]:
    events = record.session.events
    return [one for one in events if isinstance(one, DecisionEvent) and one.player == player]


def clock_of(record: SessionRecord, recording: PlayerRecording, rate: float) -> Clock | None:
    """Match the decisions that both sides logged, or else the cues. None if there are neither."""
    heard = _heard(record, recording.header.player)
    made = journal.decisions(recording)
    # A score that occurs once on each side is the same decision.
    arrivals, repeats = {event.score: event.t for event in heard}, Counter(e.score for e in heard)
    own = Counter(entry.score for entry in made)
    pairs = [(e.sample, arrivals[e.score]) for e in made if own[e.score] == repeats[e.score] == 1]
    if not pairs:
        cues = (entry for entry in recording.journal if isinstance(entry, CueEntry))
        pairs = [(cue.sample, cue.t) for cue in cues if cue.t is not None]
    rising: list[tuple[int, float]] = []
    for sample, t in pairs:
        if not rising or (sample > rising[-1][0] and t > rising[-1][1]):
            rising.append((sample, t))
    if not rising:
        return None
    samples, times = np.array(rising, dtype=np.float64).T
    return Clock(samples / rate, times)


def game_rows(record: SessionRecord, player: PlayerSummary) -> Iterator[Row]:
    """Yield what the server logged, on the session's clock."""
    for event in record.session.events:
        cells: dict[str, Cell] = {"session_time": event.t}
        match event:
            case PhaseChanged():
                yield Row(event.t, 0.0, f"game/{event.phase}", cells)
            case Ended():
                yield Row(event.t, 0.0, "game/ended", {**cells, "outcome": event.outcome})
            case Step():
                cells |= {"x": event.x, "y": event.y, "heading": event.heading}
                cells["state"] = event.states.get(player.name)
                if player.role:
                    cells["cue"] = "focus" if is_cued(player.role, event.cued) else "relax"
                    cells["acting"] = player.role in event.acting
                yield Row(event.t, 0.0, "game/step", cells)


def server_rows(record: SessionRecord, player: PlayerSummary) -> list[Row]:
    """Return the game's events and the player's decisions as they arrived, for want of EEG."""
    decisions = (
        Row(one.t, 0.0, f"decision/{one.state}", {"session_time": one.t, "score": one.score})
        for one in _heard(record, player.name)
    )
    return sorted([*game_rows(record, player), *decisions], key=lambda row: row.onset)


def recording_rows(
    recording: PlayerRecording, eeg: Recording, clock: Clock | None, game: list[Row]
) -> list[Row]:
    """Return all that happened during `eeg`, in seconds from its first sample."""
    rows = [
        Row(first / eeg.rate, (stop - first) / eeg.rate, label, {})
        for first, stop, label in (*cue_marks(recording), *loss_marks(eeg))
    ]
    rows += _decision_rows(recording, eeg.rate)
    if clock:
        for row in rows:
            row.cells["session_time"] = clock.session_time(row.onset)
        rows += [row._replace(onset=clock.recording_time(row.onset)) for row in game]
    # The last decision and the result come just after the last sample, and are kept on it.
    last = (len(eeg.samples) - 1) / eeg.rate
    placed = []
    for row in sorted(rows, key=lambda row: row.onset):
        if 0 <= row.onset <= last + STALE_SECONDS:
            sample = round(min(row.onset, last) * eeg.rate)
            duration = min(row.duration, eeg.seconds - sample / eeg.rate)
            cells = {**row.cells, "sample": sample}
            placed.append(Row(sample / eeg.rate, duration, row.trial_type, cells))
    return placed


def _decision_rows(recording: PlayerRecording, rate: float) -> Iterator[Row]:
    """A decision stands until the next, unless decoding stopped."""
    made = journal.decisions(recording)
    for one, after in pairwise([*made, *made[-1:]]):
        seconds = (after.sample - one.sample) / rate
        yield Row(
            one.sample / rate,
            seconds if 0 < seconds <= STALE_SECONDS else 0.0,
            f"decision/{one.state}",
            {"score": one.score, "held": one.held, "contact": " ".join(one.contact)},
        )
