"""Find sessions, join each player's recordings to them, and open them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from coopbci.errors import InputError
from coopbci.game.events import Step
from coopbci.store.player_recordings import (
    JOURNAL,
    PlayerRecording,
    find_player_recordings,
    load_header,
    load_player_recording,
)
from coopbci.store.sessions import (
    MANIFEST,
    Session,
    find_sessions,
    load_manifest,
    load_session,
)


class SessionFolders(NamedTuple):
    """Where a session and its players' recordings are. Those may lie in other trees."""

    folder: Path
    recordings: tuple[Path, ...]


@dataclass(frozen=True)
class SessionRecord:
    """All that is known of one session."""

    session: Session
    recordings: list[PlayerRecording]

    @property
    def steps(self) -> list[Step]:
        return [event for event in self.session.events if isinstance(event, Step)]

    def recordings_of(self, player: str) -> list[PlayerRecording]:
        return [recording for recording in self.recordings if recording.header.player == player]


def find_records(roots: Sequence[Path]) -> tuple[list[SessionFolders], list[str]]:
    """Return the sessions at or below `roots`, oldest first, and notes on what was left out."""
    for root in roots:
        if not root.is_dir():
            problem = "is a file" if root.exists() else "does not exist"
            raise InputError(f"{root} {problem}. Give the folder of a session, or one above it.")
    notes: list[str] = []
    sessions = _sessions_by_id(roots, notes)
    recordings: dict[str, dict[object, Path]] = {session: {} for session in sessions}
    strays = []
    for folder in find_player_recordings(roots):
        try:
            header = load_header(folder)
        except InputError as error:
            notes.append(f"Left out: {error}")
            continue
        if (
            header.session in recordings
        ):  # a recording that was copied beside its session counts once
            recordings[header.session].setdefault(
                (header, folder.name, _journal_bytes(folder)), folder
            )
        else:
            strays.append(header.session)
    if not sessions:
        raise InputError(_why_none(roots, notes, strays))
    if strays:
        notes.append(f"Left out, for want of the server's folder: recordings of {_some(strays)}.")
    return [
        SessionFolders(sessions[name], tuple(recordings[name].values())) for name in sessions
    ], notes


def load_record(found: SessionFolders) -> SessionRecord:
    recordings = [load_player_recording(folder) for folder in found.recordings]
    return SessionRecord(load_session(found.folder), recordings)


def _journal_bytes(recording: Path) -> int:
    return (recording / JOURNAL).stat().st_size if (recording / JOURNAL).is_file() else 0


def _sessions_by_id(roots: Sequence[Path], notes: list[str]) -> dict[str, Path]:
    manifests = []
    for folder in find_sessions(roots):
        try:
            manifests.append((load_manifest(folder), folder))
        except InputError as error:
            notes.append(f"Left out: {error}")
    sessions: dict[str, Path] = {}
    for manifest, folder in sorted(manifests, key=lambda pair: pair[0].created.timestamp()):
        if sessions.setdefault(manifest.id, folder) != folder:
            notes.append(f"Left out: {folder} is a copy of {sessions[manifest.id]}.")
    return sessions


def _why_none(roots: Sequence[Path], notes: list[str], strays: list[str]) -> str:
    if notes:
        return notes[0].removeprefix("Left out: ")
    if strays:
        return f"That is only a player's side of {_some(strays)}. Add the server's folder of it."
    return f"There is no {MANIFEST} in or below {roots[0]}. Record a session with: coopbci demo"


def _some(sessions: list[str]) -> str:
    first, *others = dict.fromkeys(sessions)
    return f"session {first[:64]}" + (f" and {len(others)} more" if others else "")
