"""What the `coopbci evaluate` commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from coopbci.text import printable
from coopbci_clients.cli.output import results

TrainFiles = Annotated[
    list[Path], typer.Option(metavar="F", help="An annotated recording to learn from. Repeat.")
]
TestFiles = Annotated[list[Path], typer.Option(metavar="F", help="A recording to test on. Repeat.")]


def show_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(*map(printable, headings), box=None, pad_edge=False)
    for column in table.columns[1:]:
        column.justify = "right"
    for row in rows:
        table.add_row(*map(printable, row))
    results.print("", table)
