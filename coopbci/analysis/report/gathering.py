"""From folders to a summary, holding one session in memory at a time."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.records import SessionFolders, SessionRecord, load_record
from coopbci.analysis.redecoding import Changes, WhatIf, calibration_spans, what_if
from coopbci.analysis.report.statistics import path_of, summarise_session, summarise_study
from coopbci.analysis.report.summary import PlayerSummary, SessionSummary, Summary
from coopbci.analysis.stored_match import rules_to_draw
from coopbci.decoding.focus.profile import Profile
from coopbci.errors import InputError
from coopbci.messages import Playfield
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.game import Point
from coopbci.store.people import Appearance, Identity, distinct_names, identify, identity_of
from coopbci.store.player_recordings import PlayerRecording, load_player_recording
from coopbci.store.sessions import Manifest

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Takes items, their number and what is being done, and yields the items."""


def no_progress(items: Iterable[Any], _total: int, _doing: str) -> Iterable[Any]:
    return items


class SummarisedSession(NamedTuple):
    """What is kept of a session once it has been summarised, with the `record` of a lone one."""

    found: SessionFolders
    summary: SessionSummary
    playfield: Playfield | None
    path: list[Point]
    record: SessionRecord | None


@dataclass
class ReportData:
    """The sessions of a report, and the `people` in them.

    `calibrated` holds, for each person, the folder of each recording with a calibration's EEG.
    """

    sessions: list[SummarisedSession] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    people: dict[Appearance, Identity] = field(default_factory=dict)
    calibrated: dict[Identity, list[Path]] = field(default_factory=dict)

    @property
    def summary(self) -> Summary:
        sessions = [one.summary for one in self.sessions]
        if len(sessions) > 1:
            return summarise_study(sessions, self.notes)
        return replace(sessions[0], notes=[*sessions[0].notes, *self.notes])


def gather(
    sessions: Sequence[SessionFolders],
    notes: Sequence[str] = (),
    asked: Mapping[str, Changes] | None = None,
    progress: Progress = no_progress,
) -> ReportData:
    """Summarise `sessions`, oldest first. `asked` maps the name of each what-if to its changes."""
    gathered, ids = ReportData(notes=list(notes)), dict[Appearance, str]()
    for found in progress(sessions, len(sessions), "Reading sessions"):
        try:
            record = load_record(found)
            summary, setup = summarise_session(record), record.session.manifest.setup
        except InputError as error:
            gathered.notes.append(f"Left out: {error}")
            continue
        for name in (player.name for player in summary.players):
            # A study lists its people, so there even "Player 1" is always the same one.
            listed = summary.study and identity_of("", name, summary.session).session
            own = f"{summary.study}/{name}" if listed else ""
            ids[Appearance(summary.session, name)] = record.id_of(name) or own
        for recording in record.recordings:
            if journal.has_eeg(recording) and calibration_spans(recording):
                gathered.calibrated.setdefault(_wearer(recording), []).append(recording.folder)
        if asked and summary.played:
            players = [
                replace(player, what_if=_what_if(record, player, asked, gathered))
                for player in summary.players
            ]
            summary = replace(summary, players=players)
        rules = rules_to_draw(record.session) if setup else None
        playfield, path = (rules.playfield, path_of(record, rules.ball)) if rules else (None, [])
        kept = record if len(sessions) == 1 else None
        gathered.sessions.append(SummarisedSession(found, summary, playfield, path, kept))
    if not gathered.sessions:
        raise InputError(gathered.notes[-1].removeprefix("Left out: "))
    gathered.people = identify(ids)
    _number_matches(gathered)
    return gathered


def _number_matches(gathered: ReportData) -> None:
    """Name each player's person, and give each match its team, order and trial."""
    names = distinct_names(gathered.people)
    teams: dict[frozenset[str], int] = {}
    played, trials = Counter[int](), Counter[tuple[int, str]]()
    for place, one in enumerate(gathered.sessions):
        players = [
            replace(p, person=names[gathered.people[Appearance(one.summary.session, p.name)]])
            for p in one.summary.players
        ]
        summary = replace(one.summary, players=players)
        if summary.played:
            team = teams.setdefault(frozenset(p.person for p in players), len(teams) + 1)
            played[team] += 1
            summary = replace(summary, team=team, order=played[team])
            if summary.whole:  # a study plays a stopped match again
                trials[team, summary.condition] += 1
                summary = replace(summary, trial=trials[team, summary.condition])
        gathered.sessions[place] = one._replace(summary=summary)


def _wearer(recording: PlayerRecording) -> Identity:
    """Those who gave no name count as one here: a rematch knows its calibration by the model."""
    return identity_of(recording.header.id, recording.header.player, session="")


def calibration_plan(manifest: Manifest) -> CalibrationSettings:
    """Return the session's, or the usual one if that is not stored in a form that we know."""
    try:
        return msgspec.convert(manifest.settings.get("calibration"), CalibrationSettings)
    except msgspec.ValidationError:
        return CalibrationSettings()


def _what_if(
    record: SessionRecord, player: PlayerSummary, asked: Mapping[str, Changes], gathered: ReportData
) -> list[WhatIf]:
    if (recording := journal.main_recording(record.recordings_of(player.name))) is None:
        return [WhatIf(change=change, problem="no EEG is here") for change in asked]
    source = _calibration_of(recording, gathered.calibrated.get(_wearer(recording), []))
    return what_if(recording, source, calibration_plan(record.session.manifest), asked)


def _calibration_of(recording: PlayerRecording, earlier: Sequence[Path]) -> PlayerRecording:
    """A rematch or a restarted node plays with a profile whose EEG is in an earlier recording."""
    if not calibration_spans(recording) and (model := _model(recording)):
        for other in map(load_player_recording, reversed(earlier)):
            if _model(other) == model:
                return other
    return recording


def _model(recording: PlayerRecording) -> object:
    """Return the profile that played, less what the host or learning in play may have moved."""
    profile = journal.played_profile(recording)
    if isinstance(profile, Profile):
        return profile.used, profile.statistics.scatter, profile.statistics.noise
    return replace(profile, threshold=0) if profile else None
