"""Remove one person from the stored sessions, and leave their partners' records whole."""

import contextlib
import json
import secrets
import shutil
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coopbci.errors import InputError
from coopbci.files.replacing import replacing
from coopbci.files.sessions import EVENTS, MANIFEST, find_sessions
from coopbci.files.takes import HEADER, JOURNAL, TAKES, find_takes, load_header


@dataclass
class Traces:
    """What one session's folder holds of a person. If they were `alone`, all of it is theirs.

    `strangers` are files that coopbci did not put there, or cannot read. They are never touched.
    """

    folder: Path
    takes: list[Path] = field(default_factory=list)
    in_log: bool = False
    alone: bool = True
    strangers: list[Path] = field(default_factory=list)


@dataclass(frozen=True)
class Search:
    """`others` is everyone else who was found, and `unreadable` the takes that name nobody.

    `reports` are those of their sessions and of the folders above, which can be written again.
    """

    name: str
    found: list[Traces]
    others: set[str]
    unreadable: list[Path]
    reports: list[Path]


def search(name: str, roots: Iterable[Path], is_report: Callable[[Path], bool]) -> Search:
    """Find `name`, in any case of letters, at or below `roots`. Nothing is changed."""
    roots, result = [root.resolve() for root in roots], Search(name, [], set(), [], [])
    folders = {folder: Traces(folder) for folder in find_sessions(roots)}
    for take in find_takes(roots):
        if take.parent.name != TAKES:
            continue  # some other program's player.json
        traces = folders.setdefault(take.parent.parent, Traces(take.parent.parent))
        try:
            player = load_header(take).player
        except InputError:
            result.unreadable.append(take)
            continue
        if _same(player, name):
            traces.takes.append(take)
        else:
            result.others.add(player)
    for traces in folders.values():
        named = _named_in(traces.folder / EVENTS)
        others = {player for player in named if not _same(player, name)}
        result.others.update(others)
        traces.in_log = others != named
        if traces.takes or traces.in_log:
            traces.alone = not others and set(traces.folder.glob(f"{TAKES}/*")) <= {*traces.takes}
            rest = [p for p in traces.folder.iterdir() if p.name not in (MANIFEST, EVENTS, TAKES)]
            traces.strangers = sorted(path for path in rest if not is_report(path))
            result.found.append(traces)
    places = {place for traces in result.found for place in (traces.folder, *traces.folder.parents)}
    for place in sorted(places):
        if any(place.is_relative_to(root) for root in roots):
            result.reports.extend(filter(is_report, sorted(place.iterdir())))
    return result


def check_idle(found: Iterable[Traces]) -> None:
    """Raise InputError if a program is still writing something that would have to change."""
    for traces in found:
        logs = [traces.folder / EVENTS, *(take / JOURNAL for take in traces.takes)]
        if any(map(_is_being_written, logs)):
            raise InputError(
                f"{traces.folder} is still being recorded, so nothing was erased.\n"
                "Call the next pair or quit that program, and then erase again."
            )


def erase(found: Search) -> str:
    """Return the label that now stands for the person. If this is cut off, it can be run again."""
    check_idle(found.found)
    label = f"Anonymous {secrets.token_hex(3)}"
    for report in found.reports:
        report.unlink(missing_ok=True)
    for traces in found.found:
        if traces.alone:
            (traces.folder / EVENTS).unlink(missing_ok=True)
            (traces.folder / MANIFEST).unlink(missing_ok=True)
        elif traces.in_log:
            _rewrite(traces.folder / EVENTS, found.name, label)
        for take in traces.takes:
            _remove_take(take)
        for folder in (traces.folder / TAKES, traces.folder):
            with contextlib.suppress(OSError):  # it is not empty
                folder.rmdir()
    return label


def _same(one: str, other: str) -> bool:
    plain = (unicodedata.normalize("NFC", name).strip().casefold() for name in (one, other))
    return len(set(plain)) == 1


def _remove_take(take: Path) -> None:
    """The header goes last: it is what a second attempt would find the rest by."""
    for path in sorted(take.iterdir(), key=lambda path: path.name == HEADER):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
    take.rmdir()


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


def _rewrite(log: Path, name: str, label: str) -> None:
    """Replace the log in one step. A damaged line, where a name could hide, loses its content."""
    spellings = sorted(player for player in _named_in(log) if _same(player, name))
    labels = {player: f"{label}{'+' * index}" for index, player in enumerate(spellings)}
    with replacing(log, durable=True) as file:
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
