"""Remove one person from the stored sessions, or correct their name there.

Their partners' records stay whole.
"""

import contextlib
import json
import os
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.store.classes import CLASS_FILE, load_class
from coopbci.store.documents import (
    folders_with,
    load_document,
    replace_document,
    replacing,
    save_document,
)
from coopbci.store.people import Appearance, Identity, identity_of
from coopbci.store.player_recordings import HEADER, JOURNAL, find_player_recordings, load_header
from coopbci.store.remembered import HEADER as REMEMBERED
from coopbci.store.remembered import find_remembered, forget
from coopbci.store.sessions import EVENTS, MANIFEST, PLAYERS_FOLDER, find_sessions, load_manifest
from coopbci.system import disk
from coopbci.system.log import SUFFIX as LOG_SUFFIX
from coopbci.text import plain_text

UNFINISHED = ".erasing"  # the ending of a note on a person of whom something remains


class _Unfinished(msgspec.Struct, frozen=True):
    id: str
    appearances: list[Appearance]


class Trace(NamedTuple):
    """One place that holds a person: an event log, a class, or the header of a folder of theirs."""

    path: Path
    id: str
    name: str
    session: str = ""

    @property
    def person(self) -> Identity:
        return identity_of(self.id, self.name, self.session)

    @property
    def session_folder(self) -> Path | None:
        if self.path.name == HEADER:
            return self.path.parents[2]
        return self.path.parent if self.path.name == EVENTS else None


@dataclass
class Survey:
    """Everybody's `traces`, and the places that could not be read."""

    traces: list[Trace] = field(default_factory=list)
    unreadable: list[Path] = field(default_factory=list)

    def called(self, name: str) -> dict[Identity, list[Trace]]:
        """Return all the traces of each person who has had this name, or one that looks alike."""
        people: dict[Identity, list[Trace]] = {}
        for one in self.traces:
            people.setdefault(one.person, []).append(one)
        return {
            person: traces
            for person, traces in people.items()
            if any(plain_text(one.name) == plain_text(name) for one in traces)
        }


def survey(roots: Collection[Path]) -> Survey:
    """Find everybody at or below `roots`. Nothing is changed."""
    found = Survey()
    for root in roots:
        for _ in os.walk(root, onerror=lambda e: found.unreadable.append(Path(e.filename))):
            pass
    readers = [partial(_in_log, folder) for folder in find_sessions(roots)]
    readers += [partial(_in_recording, folder) for folder in find_player_recordings(roots)]
    readers += [partial(_in_class, folder) for folder in folders_with(CLASS_FILE, roots)]
    readers += [partial(_in_note, path) for root in roots for path in root.rglob(f"*{UNFINISHED}")]
    for reader in readers:
        try:
            found.traces += reader()
        except (InputError, OSError):
            found.unreadable.append(reader.args[0])
    for one in find_remembered(roots):
        found.traces.append(Trace(one.profile.with_name(REMEMBERED), one.id, one.name))
    return found


def _in_log(folder: Path) -> list[Trace]:
    session, ids = folder.name, dict[str, str]()
    with contextlib.suppress(InputError):  # the log is worth erasing even so
        session = load_manifest(folder).id
    for _, event in _events(folder / EVENTS):
        for name in _names_of(event or {}):
            ids[name] = ids.get(name) or str((event or {}).get("id", ""))
    return [Trace(folder / EVENTS, person, name, session) for name, person in ids.items()]


def _in_recording(folder: Path) -> list[Trace]:
    if folder.parent.name != PLAYERS_FOLDER:
        return []  # some other program's player.json
    header = load_header(folder)
    return [Trace(folder / HEADER, header.id, header.player, header.session)]


def _in_class(folder: Path) -> list[Trace]:
    with contextlib.suppress(InputError):  # some other program's
        pupils = load_class(folder / CLASS_FILE).pupils
        return [Trace(folder / CLASS_FILE, one.id, one.name) for one in pupils]
    return []


def _in_note(path: Path) -> list[Trace]:
    note: _Unfinished = load_document(path, _Unfinished, "note of an erasure")
    return [Trace(path, note.id, one.name, one.session) for one in note.appearances]


def note_unfinished(root: Path, theirs: Collection[Trace]) -> list[Path]:
    """Keep who is being erased, so that a second try finds the rest and takes no namesake."""
    notes = []
    for person in {one.person for one in theirs}:
        seen = {Appearance(one.session, one.name) for one in theirs if one.person == person}
        path = root / f"{secrets.token_hex(3)}{UNFINISHED}"
        with contextlib.suppress(OSError):
            save_document(path, _Unfinished(person.id, sorted(seen)))
            notes.append(path)
    return notes


def names_in_session(folder: Path) -> set[str]:
    """Return everyone whom a session's log names now."""
    return {name for _, event in _events(folder / EVENTS) if event for name in _names_of(event)}


def sessions_alone(theirs: Collection[Trace], everybody: Survey) -> set[Path]:
    """Return the folders of the sessions that hold nobody else."""
    others = {one.session_folder for one in set(everybody.traces) - set(theirs)}
    others |= {place for path in everybody.unreadable for place in (path, *path.parents)}
    return {folder for one in theirs if (folder := one.session_folder) and folder not in others}


def is_being_recorded(folder: Path) -> bool:
    """Say whether a program is still writing any part of a session."""
    logs = [folder / EVENTS, *folder.glob(f"{PLAYERS_FOLDER}/*/{JOURNAL}")]
    return any(map(_is_being_written, logs))


def check_idle(traces: Iterable[Trace]) -> None:
    """Raise InputError if a program is still writing something that would have to change."""
    for folder in {one.session_folder for one in traces}:
        if folder and is_being_recorded(folder):
            raise InputError(
                f"{folder} is still being recorded, so nothing was changed.\n"
                "Finish the match, call the next pair or quit that program, and try again."
            )


def new_label() -> str:
    """Return what stands for an erased person in their partners' records."""
    return f"Anonymous {secrets.token_hex(3)}"


def is_erased(name: str) -> bool:
    return bool(re.fullmatch(r"Anonymous [0-9a-f]{6}\+*", name))


def erasures(
    theirs: Collection[Trace], alone: Collection[Path], label: str
) -> Iterator[tuple[Path, Callable[[], object]]]:
    """Yield each place and what clears it. If any fails or is cut off, all can be run again."""
    people = list(dict.fromkeys(one.person for one in theirs))
    for path in dict.fromkeys(one.path for one in theirs):
        here = [one for one in theirs if one.path == path]
        if path.name == HEADER:
            yield path.parent, partial(_remove_recording, path.parent)
        elif path.name == REMEMBERED:
            yield path.parent, partial(forget, path.parent)
        elif path.name == CLASS_FILE:
            yield path, partial(_leave_class, path, {one.id for one in here})
        elif path.suffix == UNFINISHED:
            yield path, partial(path.unlink, missing_ok=True)
        elif path.parent not in alone:
            labels = {
                one.name: label + "+" * (people.index(one.person) + n * len(people))
                for n, one in enumerate(here)
            }
            yield path, partial(_rewrite, path, labels, erasing=True)
    for folder in sorted(alone):
        yield folder, partial(_remove_session, folder)


def rename(folder: Path, old: str, new: str) -> None:
    """Correct one player's name in a session that has ended. Raises InputError or OSError."""
    recordings = [one for path in find_player_recordings([folder]) for one in _in_recording(path)]
    traces = [*_in_log(folder), *recordings]
    check_idle(traces)
    if any(one.name == new for one in traces):
        raise InputError(f"{folder} has another player called {new}, so it was not changed.")
    for one in traces:
        if one.name == old and one.path.name == EVENTS:
            _rewrite(one.path, {old: new}, erasing=False)
        elif one.name == old:
            replace_document(one.path, replace(load_header(one.path.parent), player=new))


def _leave_class(path: Path, ids: set[str]) -> None:
    group = load_class(path)
    replace_document(path, replace(group, pupils=tuple(p for p in group.pupils if p.id not in ids)))


def _remove_session(folder: Path) -> None:
    for path in [folder / EVENTS, folder / MANIFEST, *folder.glob(f"*{LOG_SUFFIX}")]:
        path.unlink(missing_ok=True)
    for place in (folder / PLAYERS_FOLDER, folder):
        with contextlib.suppress(OSError):  # something else is in it
            place.rmdir()


def _remove_recording(recording: Path) -> None:
    """The header goes last: it is what a second attempt would find the rest by."""
    for path in sorted(recording.iterdir(), key=lambda path: path.name == HEADER):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
    recording.rmdir()


def _events(log: Path) -> Iterator[tuple[bytes, dict[str, Any] | None]]:
    """Yield each line, and its fields unless it is damaged. Unknown fields are kept."""
    with contextlib.suppress(FileNotFoundError), log.open("rb") as file:
        for line in file:
            try:
                event = json.loads(line)
                _names_of(event)
            except (ValueError, RecursionError, TypeError, KeyError, AttributeError):
                event = None
            yield line, event


def _names_of(event: dict[str, Any]) -> set[str]:
    names = [event["player"]] if "player" in event else []
    names += [*event.get("missing", ()), *event.get("states", {}).keys()]
    names += [player["name"] for player in event.get("players", ())]
    return {name for name in names if isinstance(name, str)}


def _rewrite(log: Path, labels: dict[str, str], *, erasing: bool) -> None:
    """Replace the log in one step. A damaged line, where a name could hide, loses its content."""
    with replacing(log) as file:
        for line, event in _events(log):
            if event is None:
                line = b"damaged\n" if line.strip() else line
            elif _names_of(event) & labels.keys():
                if erasing and event.get("player") in labels:
                    event.pop("id", None)  # it would join this session to their others
                line = json.dumps(_renamed(event, labels), separators=(",", ":")).encode() + b"\n"
            file.write(line)


def _renamed(event: dict[str, Any], labels: dict[str, str]) -> dict[str, Any]:
    if event.get("player") in labels:
        event["player"] = labels[event["player"]]
        event.pop("claim", None)  # it was derived from the name
    if "missing" in event:
        event["missing"] = [labels.get(name, name) for name in event["missing"]]
    if "states" in event:
        event["states"] = {labels.get(name, name): s for name, s in event["states"].items()}
    for player in event.get("players", ()):
        player["name"] = labels.get(player["name"], player["name"])
    return event


def _is_being_written(log: Path) -> bool:
    """A writer holds a lock on its log. On Windows an open file cannot be renamed."""
    try:
        if sys.platform == "win32":
            disk.retry_while_held(partial(log.rename, log))
        else:
            import fcntl

            with log.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError)
    return False
