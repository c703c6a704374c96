"""`coopbci erase`"""

import os
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from coopbci.analysis.copies import Copies, find_copies, removals
from coopbci.errors import InputError
from coopbci.settings.session import RecordingSettings
from coopbci.store import erasing
from coopbci.store.classes import CLASS_FILE
from coopbci.store.erasing import Survey, Trace
from coopbci.store.player_recordings import HEADER
from coopbci.store.remembered import HEADER as REMEMBERED
from coopbci.store.sessions import EVENTS, MANIFEST, PLAYERS_FOLDER
from coopbci.system import disk
from coopbci.system.log import SUFFIX as LOG_SUFFIX
from coopbci_clients.cli.options import Each, checked_names
from coopbci_clients.cli.output import say, show
from coopbci_clients.cli.terminal.keys import scripted

NO_ID = "none"
WHAT = {
    HEADER: "their EEG, profiles and journal",
    EVENTS: "their name in the event log",
    REMEMBERED: "their remembered name and calibration",
    CLASS_FILE: "their name in the class",
}
OUT_OF_REACH = (
    "Out of reach: anonymous exports, whatever was saved outside these folders, backups, and "
    "other computers. Run this on each laptop that a headset streamed to."
)


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="As it was given for the session.")],
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DIR]...", help="Where to look. [default: recordings]"),
    ] = None,
    ids: Annotated[
        Each, typer.Option("--id", metavar="ID", help="Which of several people of that name.")
    ] = None,
    everyone: Annotated[bool, typer.Option("--all", help="Everyone of that name.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Remove one person's EEG, profiles and name from recordings, exports and reports.

    It cannot be undone.
    """
    (name,) = checked_names([name])
    folders = folders or [Path(RecordingSettings().folder)]
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"There is no folder {folder}. Name the one that holds the sessions.")
    found = erasing.survey(folders)
    theirs = _chosen(name, found, ids or [], everyone=everyone)
    find = partial(find_copies, name, folders, theirs, found.traces, everyone=everyone)
    copies = find()
    if not (theirs or copies.removable):
        raise _nothing_found(name, folders, found, copies)
    erasing.check_idle(theirs)
    alone = erasing.sessions_alone(theirs, found)
    _show_plan(name, theirs, alone, copies)
    if not (yes or _confirmed()):
        raise InputError("Nothing was erased. To erase without being asked, add --yes.")
    erasing.check_idle(theirs)
    label = erasing.new_label()
    _attempt(removals(copies))  # what fails here is tried again below
    failed = _attempt(erasing.erasures(theirs, alone, label))
    copies = find()  # a report may have been finished
    failed |= _attempt(removals(copies))
    failed |= dict.fromkeys(_closed_places(theirs, found), "it may be theirs, and cannot be opened")
    if failed:
        notes = erasing.note_unfinished(folders[0], theirs)
        failed |= dict.fromkeys(notes, "it tells the next try whom to erase")
    for path, reason in failed.items():
        show(f"Still there: {path} ({reason})")
    _show_what_is_left(theirs, found, copies)
    if failed:
        raise InputError(
            f"Some of {name}'s data remains, in the places that are listed as still there.\n"
            "Make them writable, and erase again."
        )
    show(f"Erased {name}.")
    if any(one.path.name == EVENTS and one.session_folder not in alone for one in theirs):
        show(f"Partners' records now say {label}. For their reports: coopbci report DIR")


def _chosen(name: str, found: Survey, ids: list[str], *, everyone: bool) -> list[Trace]:
    """Return the traces of whoever is meant. A namesake is never erased unasked."""
    people = {
        person.id or person.session or NO_ID: traces
        for person, traces in found.called(name).items()
    }
    if (len(people) > 1 and not (ids or everyone)) or not people.keys() >= set(ids):
        for person, traces in people.items():
            places = dict.fromkeys(one.session or _what(one) for one in traces)
            show(f"--id {person}: {', '.join(places)}")
        raise InputError(
            f"Nothing was erased. The people called {name} are listed above, with their sessions.\n"
            "Choose with --id, or take all of them with --all."
        )
    return [one for person in ids or people for one in people[person]]


def _what(trace: Trace) -> str:
    return WHAT.get(trace.path.name, "the note of an erasure that was not finished")


def _closed_places(theirs: Sequence[Trace], found: Survey) -> list[Path]:
    """Return the folders in their sessions that could not be searched."""
    sessions = {one.session_folder for one in theirs}
    closed = (path for path in found.unreadable if not os.access(path, os.R_OK | os.X_OK))
    return [path for path in closed if not sessions.isdisjoint(path.parents)]


def _nothing_found(name: str, folders: Sequence[Path], found: Survey, copies: Copies) -> InputError:
    if copies.mentions or found.unreadable:
        _show_what_is_left([], found, copies)
        return InputError(f"No recording of {name!r} was found, but those files may hold the name.")
    near = get_close_matches(name, sorted({one.name for one in found.traces}), n=1)
    hint = f"Did you mean {near[0]!r}?" if near else "Check the name and the folder."
    return InputError(f"Nothing of {name!r} is in {', '.join(map(str, folders))}. {hint}")


def _show_plan(name: str, theirs: Sequence[Trace], alone: set[Path], copies: Copies) -> None:
    show(f"To be removed, of {name}:")
    plan = dict.fromkeys(sorted(alone), "the whole session, which is theirs alone")
    for one in theirs:
        if one.session_folder not in alone:
            place = one.path.parent if one.path.name in (HEADER, REMEMBERED) else one.path
            plan[place] = _what(one)
    plan |= dict.fromkeys(copies.eeg, "their exported EEG")
    plan |= dict.fromkeys(copies.tables, "their rows")
    plan |= dict.fromkeys(copies.reports, "a report, which can be written again")
    for path, what in plan.items():
        show(f"  {path}: {what}")


def _confirmed() -> bool:
    if scripted():
        return False
    say("This cannot be undone. Type yes to erase:")
    try:
        return input().strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _attempt(work: Iterable[tuple[Path, Callable[[], object]]]) -> dict[Path, str]:
    """Do all that can be done, and return the rest with the reasons."""
    failed = {}
    for path, clear in work:
        try:
            disk.retry_while_held(clear)
        except (OSError, InputError) as error:
            failed[path] = getattr(error, "strerror", None) or str(error)
    return failed


def _show_what_is_left(theirs: Sequence[Trace], found: Survey, copies: Copies) -> None:
    sessions = {one.session_folder for one in theirs}
    foreign_files = [
        path.resolve()
        for folder in sorted(filter(None, sessions))
        for path in sorted(folder.glob("*"))
        if path.name not in (MANIFEST, EVENTS, PLAYERS_FOLDER) and path.suffix != LOG_SUFFIX
    ]
    for path in dict.fromkeys([*foreign_files, *found.unreadable, *copies.mentions]):
        if path.exists() and path not in copies.removable:
            show(f"Not touched, so check it yourself: {path}")
    show(OUT_OF_REACH)
