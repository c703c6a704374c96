"""`coopbci export`"""

from pathlib import Path
from typing import Annotated

import typer

from coopbci import disk
from coopbci.analysis.export import export
from coopbci.analysis.records import find_records
from coopbci.analysis.report.words import counted
from coopbci.errors import InputError
from coopbci_clients.cli.output import JsonFlag, say, show, show_json, with_progress
from coopbci_clients.cli.reporting import Folders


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
    as_json: JsonFlag = False,
) -> None:
    """Write each player's EEG as EDF+, with cues and decisions, and the rest as tidy CSV tables."""
    sessions, notes = find_records(folders)
    try:
        done = export(sessions, out, anonymous=anonymous, progress=with_progress)
    except OSError as error:
        raise InputError(
            f"Cannot write into {out}, so nothing was exported: {error.strerror or error}.\n"
            "Free some space, or choose another --out."
        ) from None
    disk.sync_soon(*(out / name for name in done.files), out, out.absolute().parent)
    done.notes += notes
    if as_json:
        show_json(done)
        return
    tables = [name for name in done.files if name.endswith(".csv")]
    recordings = counted(len(done.files) - len(tables), "EDF+ file")
    show(f"Wrote {recordings}, and {', '.join(tables)}, to {out}")
    if done.names:
        show("This key is stored nowhere. Keep it apart from the files, or not at all:")
    for name, code in done.names.items():
        show(f"  {code}  {name}")
    for note in done.notes:
        say(f"Note: {note}")
