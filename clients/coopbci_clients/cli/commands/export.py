"""`coopbci export`"""

from pathlib import Path
from typing import Annotated

import typer

from coopbci.analysis.bids.dataset import export_bids
from coopbci.analysis.export import export
from coopbci.analysis.records import find_records
from coopbci.analysis.report.words import counted
from coopbci.errors import InputError
from coopbci.system import disk
from coopbci_clients.cli.output import JsonFlag, say, show, show_json, with_progress
from coopbci_clients.cli.reporting import Folders

BEFORE_SHARING = (
    "EEG can identify a person, even with no name. Share this only if every player, or a child's "
    "guardian, agreed to that.\nThen choose a licence, and fill in LICENSE, README and "
    "dataset_description.json."
)


def command(
    folders: Folders,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    anonymous: Annotated[
        bool,
        typer.Option(
            "--anonymous",
            help="Replace names by P01, P02..., and leave out dates and what was chosen.",
        ),
    ] = False,
    bids: Annotated[
        bool,
        typer.Option(
            "--bids",
            help="Write the games as a BIDS data set to share, with no names or dates. "
            "It presumes the players' consent.",
        ),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write each player's EEG as EDF+, with cues and decisions, and the rest as tidy CSV tables.

    With --bids, write a data set in the layout that MNE-BIDS and public archives read.
    """
    sessions, notes = find_records(folders)
    try:
        if bids:
            done = export_bids(sessions, out, progress=with_progress)
        else:
            done = export(sessions, out, anonymous=anonymous, progress=with_progress)
    except OSError as error:
        raise InputError(
            f"Cannot write into {out}, so nothing was exported: {error.strerror or error}.\n"
            "Free some space, or choose another --out."
        ) from None
    written = [out / name for name in done.files]
    disk.sync_soon(*written, *{path.parent for path in written}, out, out.absolute().parent)
    done.notes += notes
    if bids:
        done.notes.append(BEFORE_SHARING)
    if as_json:
        show_json(done)
        return
    tables = [name for name in done.files if name.endswith(".csv")]
    recordings = counted(sum(name.endswith(".edf") for name in done.files), "EDF+ file")
    if bids:
        players = counted(len(set(done.names.values())), "player")
        show(f"Wrote a BIDS data set of {players}, with {recordings}, to {out}")
    else:
        show(f"Wrote {recordings}, and {', '.join(tables)}, to {out}")
    if done.names:
        show("This key is stored nowhere. Keep it apart from the files, or not at all:")
    for name, code in done.names.items():
        show(f"  {code}  {name}")
    for note in done.notes:
        say(f"Note: {note}")
