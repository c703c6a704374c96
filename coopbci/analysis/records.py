"""Find sessions, join each player's recordings to them, and open them."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from coopbci.errors import InputError
from coopbci.game.events import DecisionEvent, HalfSecond, Joined
from coopbci.store.player_recordings import (
    HEADER,
    JOURNAL,
    PlayerRecording,
    find_player_recordings,
    load_header,
    load_player_recording,
)
from coopbci.store.sessions import (
    EVENTS,
    MANIFEST,
    Session,
    find_sessions,
    load_manifest,
    load_session,
)

E = TypeVar("E")


class SessionFolders(NamedTuple):
    """Where a session and its players' recordings are. Those may lie in other trees."""

    folder: Path
    recordings: tuple[Path, ...]


@dataclass(frozen=True)
class SessionRecord:
    """All that is known of one session."""

    session: Session
    recordings: list[PlayerRecording]

    @cached_property
    def steps(self) -> list[HalfSecond]:
        return self.logged(HalfSecond)

    def logged(self, kind: type[E]) -> list[E]:
        return [event for event in self.session.events if isinstance(event, kind)]

    def heard(self, player: str) -> list[DecisionEvent]:
        """Return the player's decisions as the server got them."""
        return [event for event in self.logged(DecisionEvent) if event.player == player]

    def id_of(self, player: str) -> str:
        """Return "" for a player who is known only by name."""
        ids = [recording.header.id for recording in self.recordings_of(player)]
        ids += [event.id for event in self.logged(Joined) if event.player == player]
        return ids[-1] if ids else ""

    def recordings_of(self, player: str) -> list[PlayerRecording]:
        return [recording for recording in self.recordings if recording.header.player == player]


class SessionChanged(InputError):
    """Somebody was erased from a session, or renamed there, while it was being read."""


class SourceFiles:
    """The files that say who is in some sessions, as they are before reading begins.

    Their content is compared, since a file that is replaced twice can get its old inode back.
    """

    def __init__(self, sessions: Iterable[SessionFolders]) -> None:
        self._starts: dict[Path, tuple[int, bytes]] = {}
        self._required: set[Path] = set()  # they were there when the sessions were found
        for folder, recordings in sessions:
            documents = [folder / MANIFEST, *(one / HEADER for one in recordings)]
            self._starts |= {path: _start_of(path) for path in [folder / EVENTS, *documents]}
            self._required.update(documents)

    def check(self) -> None:
        """Raise SessionChanged if one was rewritten or removed. A log may grow."""
        for path, start in self._starts.items():
            if _start_of(path, start[0]) != start or (path in self._required and not start[0]):
                raise SessionChanged(
                    "A player was erased or renamed while the sessions were being read, so "
                    "nothing was kept. Run this again."
                )

    @contextlib.contextmanager
    def unchanged(self) -> Iterator[None]:
        """Check after some work, also if it fails: a file that has gone may be the cause."""
        try:
            yield
        except Exception:
            self.check()
            raise
        self.check()


def _start_of(path: Path, size: int = -1) -> tuple[int, bytes]:
    """Return the length and digest of a file's first bytes. One that cannot be read has none."""
    content = b""
    with contextlib.suppress(OSError), path.open("rb") as file:
        content = file.read(size)
    return len(content), hashlib.sha256(content).digest()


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
            if (folder / HEADER).exists():  # or it has just been erased, and must not be named
                notes.append(f"Left out: {error}")
            continue
        if header.session in recordings:
            alike = header, folder.name, _journal_bytes(folder)  # a copy counts once
            recordings[header.session].setdefault(alike, folder)
        else:
            strays.append(header.session)
    if not sessions:
        raise InputError(_why_none(roots, notes, strays))
    if strays:
        notes.append(f"Left out, for want of the server's folder: recordings of {_some(strays)}.")
    found = [SessionFolders(sessions[one], (*recordings[one].values(),)) for one in sessions]
    return found, notes


def load_record(found: SessionFolders) -> SessionRecord:
    recordings = [load_player_recording(folder) for folder in found.recordings]
    return SessionRecord(load_session(found.folder), recordings)


def load_one(roots: Sequence[Path]) -> tuple[SessionRecord, list[str]]:
    """Return the only session at or below `roots`, and notes on what was left out."""
    found, notes = find_records(roots)
    if found[1:]:
        raise InputError(f"That holds {len(found)} sessions. Name one, such as {found[-1].folder}.")
    return load_record(found[0]), notes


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
