"""`coopbci erase`"""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

import typer

from coopbci.analysis.copies import Copies, find_copies, remove_copies
from coopbci.analysis.report.saving import is_report
from coopbci.errors import InputError
from coopbci.settings.session import RecordingSettings
from coopbci.store.erasing import PersonalData, Search, check_idle, erase, search
from coopbci_clients.cli.options import checked_names
from coopbci_clients.cli.output import say, show
from coopbci_clients.cli.ui import scripted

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
    found = search(name, folders, is_report)
    copies = find_copies(name, folders, found.others)
    if not (found.found or found.remembered or copies.removable):
        if copies.mentions:
            _show_what_is_left(found, copies)
            raise InputError(f"No recording of {name!r} is left, but those files hold the name.")
        near = get_close_matches(name, sorted(found.others), n=1)
        hint = f"Did you mean {near[0]!r}?" if near else "Check the name and the folder."
        raise InputError(f"Nothing of {name!r} is in {', '.join(map(str, folders))}. {hint}")
    check_idle(found.found)
    show(f"To be removed, for everyone who played as {name}:")
    for data in found.found:
        show(f"  {data.folder}: {_listed(data)}")
    for one in found.remembered:
        show(f"  {one.profile.parent}: their remembered name and calibration")
    for path in copies.eeg:
        show(f"  {path}: their exported EEG")
    for path in copies.tables:
        show(f"  {path}: their rows")
    for path in sorted({*found.reports, *copies.reports}):
        show(f"  {path}: a report, which can be written again")
    if not (yes or _confirmed()):
        raise InputError("Nothing was erased. To erase without being asked, add --yes.")
    remove_copies(copies)
    label = erase(found)
    shared = any(data.in_log and not data.alone for data in found.found)
    show(f"Erased {name}." + f" Partners' records now say {label}." * shared)
    _show_what_is_left(found, copies)


def _listed(data: PersonalData) -> str:
    recordings = ["their EEG, profiles and journal"] * bool(data.recordings)
    log = ["their name in the event log"] * data.in_log
    return "the whole session, which is theirs alone" if data.alone else "; ".join(recordings + log)


def _confirmed() -> bool:
    if scripted():
        return False
    say("This cannot be undone. Type yes to erase:")
    try:
        return input().strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _show_what_is_left(found: Search, copies: Copies) -> None:
    foreign_files = [path for data in found.found for path in data.foreign_files]
    for path in dict.fromkeys([*foreign_files, *found.unreadable, *copies.mentions]):
        if path.exists() and not any(gone.is_relative_to(path) for gone in copies.removable):
            show(f"Not touched, so check it yourself: {path}")
    if found.reports and not all(data.alone for data in found.found):
        show("To write a partner's report again: coopbci report DIR")
    show(OUT_OF_REACH)
