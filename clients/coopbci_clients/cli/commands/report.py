"""`coopbci report`"""

from pathlib import Path
from typing import Annotated

import typer

from coopbci.analysis.redecoding import parse_changes
from coopbci_clients.cli.output import JsonFlag
from coopbci_clients.cli.reporting import Folders, tell, write_report


def command(
    folders: Folders,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="F.html",
            help="The page. F.json and F.csv go beside it. [default: report.html in DIR]",
        ),
    ] = None,
    what_if: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHANGE",
            help="Decode the EEG again and compare: a preset (thesis), a classifier (svm), or "
            "decoder settings (taper=blackman,window_seconds=1). Repeat for more.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the report of a session or a study: one HTML file, and its numbers as JSON and CSV."""
    asked = {text: parse_changes(text) for text in what_if or ()}
    tell(write_report(folders, out, asked), as_json=as_json)
