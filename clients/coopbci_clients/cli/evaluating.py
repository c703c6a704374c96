"""What the `coopbci evaluate` commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci_clients.cli.output import printable, results

TrainFiles = Annotated[
    list[Path], typer.Option(metavar="F", help="An annotated recording to learn from. Repeat.")
]
TestFiles = Annotated[list[Path], typer.Option(metavar="F", help="A recording to test on. Repeat.")]


def refuse_repeats(paths: Sequence[Path]) -> None:
    resolved = [path.resolve() for path in paths]
    if twice := next((path for path in paths if resolved.count(path.resolve()) > 1), None):
        raise InputError(
            f"{twice} is given twice, and a test on what was learnt proves nothing. Give it once."
        )


def read_apart(train: Sequence[Path], test: Sequence[Path]) -> tuple[list[Recording], ...]:
    """Read both sets of files, none of which may be given twice."""
    refuse_repeats([*train, *test])
    return tuple([read(path) for path in paths] for paths in (train, test))


def show_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(*map(printable, headings), box=None, pad_edge=False)
    for column in table.columns[1:]:
        column.justify = "right"
    for row in rows:
        table.add_row(*map(printable, row))
    results.print("", table)
