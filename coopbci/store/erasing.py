"""Remove one person from the stored sessions, or correct their name there.

Their partners' records stay whole.
"""

import contextlib
import json
import secrets
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from coopbci.errors import InputError
from coopbci.log import SUFFIX as LOG_SUFFIX
from coopbci.store.documents import replace_document, replacing
from coopbci.store.player_recordings import (
    HEADER,
    JOURNAL,
    PLAYERS_FOLDER,
    find_player_recordings,
    load_header,
)
from coopbci.store.remembered import Remembered, find_remembered, remove
from coopbci.store.sessions import EVENTS, MANIFEST, find_sessions
from coopbci.text import plain_text


@dataclass
class PersonalData:
    """What one session's folder holds of a person. If they were `alone`, all of it is theirs.

    `foreign_files` are those that coopbci did not put there. They are never touched.
    """

    folder: Path
    recordings: list[Path] = field(default_factory=list)
    in_log: bool = False
    alone: bool = True
    foreign_files: list[Path] = field(default_factory=list)


@dataclass(frozen=True)
class Search:
    """`others` is everyone else who was found, and `unreadable` the recordings that name nobody.

    `reports` are those of their sessions and of the folders above, which can be written again.
    """

    name: str
    found: list[PersonalData]
    others: set[str]
    unreadable: list[Path]
    reports: list[Path]
    remembered: list[Remembered]


def search(name: str, roots: Iterable[Path], is_report: Callable[[Path], bool]) -> Search:
    """Find `name`, in any spelling that looks alike, at or below `roots`. Nothing is changed."""
    roots = [root.resolve() for root in roots]
    remembered = [one for one in find_remembered(roots) if _same(one.name, name)]
    result = Search(name, [], set(), [], [], remembered)
    folders = {folder: PersonalData(folder) for folder in find_sessions(roots)}
    for recording in find_player_recordings(roots):
        if recording.parent.name != PLAYERS_FOLDER:
            continue  # some other program's player.json
        data = folders.setdefault(recording.parent.parent, PersonalData(recording.parent.parent))
        try:
            player = load_header(recording).player
        except InputError:
            result.unreadable.append(recording)
            continue
        if _same(player, name):
            data.recordings.append(recording)
        else:
            result.others.add(player)
    for data in folders.values():
        named = _named_in(data.folder / EVENTS)
        others = {player for player in named if not _same(player, name)}
        result.others.update(others)
        data.in_log = others != named
        if data.recordings or data.in_log:
            data.alone = not others and set(data.folder.glob(f"{PLAYERS_FOLDER}/*")) <= {
                *data.recordings
            }
            rest = [
                p for p in data.folder.iterdir() if p.name not in (MANIFEST, EVENTS, PLAYERS_FOLDER)
            ]
            data.foreign_files = sorted(
                path for path in rest if not (is_report(path) or path.suffix == LOG_SUFFIX)
            )
            result.found.append(data)
    places = {place for data in result.found for place in (data.folder, *data.folder.parents)}
    for place in sorted(places):
        if any(place.is_relative_to(root) for root in roots):
            result.reports.extend(filter(is_report, sorted(place.iterdir())))
    return result


def check_idle(found: Iterable[PersonalData]) -> None:
    """Raise InputError if a program is still writing something that would have to change."""
    for data in found:
        logs = [data.folder / EVENTS, *(recording / JOURNAL for recording in data.recordings)]
        if any(map(_is_being_written, logs)):
            raise InputError(
                f"{data.folder} is still being recorded, so nothing was erased.\n"
                "Call the next pair or quit that program, and then erase again."
            )


def erase(found: Search) -> str:
    """Return the label that now stands for the person. If this is cut off, it can be run again."""
    check_idle(found.found)
    label = f"Anonymous {secrets.token_hex(3)}"
    for report in found.reports:
        report.unlink(missing_ok=True)
    for one in found.remembered:
        remove(one)
    for data in found.found:
        if data.alone:
            (data.folder / EVENTS).unlink(missing_ok=True)
            for path in [data.folder / MANIFEST, *data.folder.glob(f"*{LOG_SUFFIX}")]:
                path.unlink(missing_ok=True)
        elif data.in_log:
            log = data.folder / EVENTS
            spellings = sorted(player for player in _named_in(log) if _same(player, found.name))
            _rewrite(log, {player: label + "+" * n for n, player in enumerate(spellings)})
        for recording in data.recordings:
            _remove_recording(recording)
        for folder in (data.folder / PLAYERS_FOLDER, data.folder):
            with contextlib.suppress(OSError):  # it is not empty
                folder.rmdir()
    return label


def rename(folder: Path, names: dict[str, str]) -> None:
    """Replace names in a session that has ended, so that `search` finds people by the new ones."""
    recordings = find_player_recordings([folder])
    check_idle([PersonalData(folder, recordings)])
    if (folder / EVENTS).exists():
        _rewrite(folder / EVENTS, names)
    for recording in recordings:
        if (header := load_header(recording)).player in names:
            replace_document(recording / HEADER, replace(header, player=names[header.player]))


def _same(one: str, other: str) -> bool:
    return plain_text(one) == plain_text(other)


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


def _named_in(log: Path) -> set[str]:
    return {name for _, event in _events(log) if event for name in _names_of(event)}


def _rewrite(log: Path, labels: dict[str, str]) -> None:
    """Replace the log in one step. A damaged line, where a name could hide, loses its content."""
    with replacing(log) as file:
        for line, event in _events(log):
            if event is None:
                line = b"damaged\n" if line.strip() else line
            elif _names_of(event) & labels.keys():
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
            log.rename(log)
        else:
            import fcntl

            with log.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError)
    return False
