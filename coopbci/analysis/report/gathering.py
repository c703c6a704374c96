"""From folders to a summary, holding one session in memory at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.records import Found, Record, load_record
from coopbci.analysis.redecoding import Changes, WhatIf, calibration_spans, what_if
from coopbci.analysis.report.session import path_of, summarise_session
from coopbci.analysis.report.study import summarise_study
from coopbci.analysis.report.summary import PlayerSummary, SessionSummary, Summary
from coopbci.errors import InputError
from coopbci.files.sessions import Manifest
from coopbci.files.takes import Take, load_take
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.game import Course, Point

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Takes items, their number and what is being done, and yields the items."""


def unseen(items: Iterable[Any], _total: int, _doing: str) -> Iterable[Any]:
    return items


class Trial(NamedTuple):
    """What is kept of a session once it has been summarised."""

    found: Found
    summary: SessionSummary
    course: Course | None
    path: list[Point]


@dataclass
class Gathered:
    """`calibrated` holds, for each name, the folder of each take with a calibration's EEG."""

    trials: list[Trial] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    calibrated: dict[str, list[Path]] = field(default_factory=dict)

    @property
    def summary(self) -> Summary:
        sessions = [trial.summary for trial in self.trials]
        if len(sessions) > 1:
            return summarise_study(sessions, self.notes)
        return replace(sessions[0], notes=[*sessions[0].notes, *self.notes])


def gather(
    sessions: Sequence[Found],
    notes: Sequence[str] = (),
    asked: Mapping[str, Changes] | None = None,
    progress: Progress = unseen,
) -> Gathered:
    """Summarise `sessions`, oldest first. `asked` maps the name of each what-if to its changes."""
    gathered = Gathered(notes=list(notes))
    for found in progress(sessions, len(sessions), "Reading sessions"):
        try:
            record = load_record(found)
        except InputError as error:
            gathered.notes.append(f"Left out: {error}")
            continue
        for take in record.takes:
            if journal.has_eeg(take) and calibration_spans(take):
                gathered.calibrated.setdefault(take.header.player, []).append(take.folder)
        summary, setup = summarise_session(record), record.session.manifest.setup
        if asked and summary.played:
            players = [
                replace(player, what_if=_what_if(record, player, asked, gathered))
                for player in summary.players
            ]
            summary = replace(summary, players=players)
        course, path = (setup.course, path_of(record, setup.course)) if setup else (None, [])
        gathered.trials.append(Trial(found, summary, course, path))
    if not gathered.trials:
        raise InputError(gathered.notes[-1].removeprefix("Left out: "))
    return gathered


def calibration_plan(manifest: Manifest) -> CalibrationSettings:
    """Return the session's, or the usual one if that is not stored in a form that we know."""
    try:
        return msgspec.convert(manifest.settings.get("calibration"), CalibrationSettings)
    except msgspec.ValidationError:
        return CalibrationSettings()


def _what_if(
    record: Record, player: PlayerSummary, asked: Mapping[str, Changes], gathered: Gathered
) -> list[WhatIf]:
    if (take := journal.main_take(record.takes_of(player.name))) is None:
        return [WhatIf(change=change, problem="no EEG is here") for change in asked]
    source = _calibration_of(take, gathered.calibrated.get(player.name, []))
    return what_if(take, source, calibration_plan(record.session.manifest), asked)


def _calibration_of(take: Take, earlier: Sequence[Path]) -> Take:
    """A rematch or a restarted node plays with a profile whose EEG is in an earlier take."""
    if not calibration_spans(take) and (model := _model(take)):
        for other in map(load_take, reversed(earlier)):
            if _model(other) == model:
                return other
    return take


def _model(take: Take) -> journal.GameProfile | None:
    """Return the profile that played, less its threshold, which the host may have moved."""
    try:
        started = journal.played_with(take)
        return replace(journal.load_game_profile(take, started), threshold=0) if started else None
    except InputError:
        return None
