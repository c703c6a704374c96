"""One player's cues, decisions and game events, as the rows of a BIDS events table."""

from collections.abc import Iterator
from typing import NamedTuple

from coopbci.analysis.records import SessionRecord
from coopbci.analysis.report.summary import PlayerSummary
from coopbci.analysis.timeline import STALE_SECONDS, Clock, marks
from coopbci.eeg import Recording
from coopbci.files.tables import Cell
from coopbci.game.events import Ended, HalfSecond, PhaseChanged
from coopbci.store.player_recordings import PlayerRecording


class Row(NamedTuple):
    """An event that begins at `onset` and lasts `duration`, both in seconds."""

    onset: float
    duration: float
    trial_type: str
    cells: dict[str, Cell]


def game_rows(record: SessionRecord, player: PlayerSummary) -> Iterator[Row]:
    """Yield what the server logged, on the session's clock."""
    for event in record.session.events:
        cells: dict[str, Cell] = {"session_time": event.t}
        match event:
            case PhaseChanged():
                yield Row(event.t, 0.0, f"game/{event.phase}", cells)
            case Ended():
                yield Row(event.t, 0.0, "game/ended", {**cells, "outcome": event.outcome})
            case HalfSecond():
                cells |= {"x": event.x, "y": event.y, "heading": event.heading}
                cells["state"] = event.states.get(player.name)
                if player.role:
                    cells["cue"] = event.cue_for(player.role)
                    cells["acting"] = player.role in event.acting
                yield Row(event.t, 0.0, "game/step", cells)


def server_rows(record: SessionRecord, player: PlayerSummary) -> list[Row]:
    """Return the game's events and the player's decisions as they arrived, for want of EEG."""
    decisions = (
        Row(one.t, 0.0, f"decision/{one.state}", {"session_time": one.t, "score": one.score})
        for one in record.heard(player.name)
    )
    return sorted([*game_rows(record, player), *decisions], key=lambda row: row.onset)


def recording_rows(
    recording: PlayerRecording, eeg: Recording, clock: Clock | None, game: list[Row]
) -> list[Row]:
    """Return all that happened during `eeg`, in seconds from its first sample."""
    rows = []
    for first, stop, label, made in marks(recording, eeg):
        cells: dict[str, Cell] = {}
        if made:
            cells = {"score": made.score, "held": made.held, "contact": " ".join(made.contact)}
        cells["session_time"] = float(clock.session_time(first / eeg.rate)) if clock else None
        rows.append(Row(first / eeg.rate, (stop - first) / eeg.rate, label, cells))
    if clock:
        rows += [row._replace(onset=float(clock.recording_time(row.onset))) for row in game]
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
