"""`coopbci datasets list` and `coopbci datasets get`"""

import re
from pathlib import Path
from typing import Annotated

import typer

from coopbci.analysis.datasets.catalogue import (
    FOLDER_VARIABLE,
    DataSet,
    catalogue,
    data_folder,
    named,
)
from coopbci.errors import InputError
from coopbci_clients.cli.output import JsonFlag, say, show, show_json, with_progress

group = typer.Typer()

EVERYTHING = "all"
TERMS = "These are other people's recordings. Credit them, and pass on none that has no licence."


@group.command("list")
def list_sets(as_json: JsonFlag = False) -> None:
    """List the public data sets, with their credits and licences, and say which are here."""
    root = data_folder()
    if as_json:
        show_json(_described(root, list(catalogue().values())))
        return
    for one in catalogue().values():
        state = "cannot be fetched" if one.unavailable else "not fetched yet"
        show(f"{one.name} ({'here' if one.is_in(root) else state}): {one.holds}")
        _show_credit(one)
    show(f"\nThey are kept in {root}. Fetch one with: coopbci datasets get NAME")


@group.command()
def get(
    names: Annotated[
        list[str], typer.Argument(metavar="NAME...", help="Sets from the list, or all.")
    ],
    mirror: Annotated[
        str,
        typer.Option(
            metavar="URL",
            help="A web server with copies of the originals, each at URL/HOST/PATH.",
            show_default=False,
        ),
    ] = "",
    as_json: JsonFlag = False,
) -> None:
    """Download, check and convert public data sets, so that the benchmarks find them.

    They go into your cache, or into the folder that COOPBCI_DATA names.
    """
    from coopbci.analysis.datasets.fetching import fetch

    if mirror and not re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", mirror):
        raise InputError("--mirror takes a web address, such as http://127.0.0.1:8000.")
    root, wanted, failures = data_folder(), _chosen(names), {}
    for one in wanted:
        try:
            fetched = fetch(one, root, mirror=mirror, progress=with_progress)
        except InputError as error:
            failures[one.name] = str(error)
            continue
        except OSError as error:
            raise InputError(
                f"Cannot keep {one.name} in {root}: {error.strerror or error}.\n"
                f"Free some space, or name another folder in {FOLDER_VARIABLE}."
            ) from None
        if not as_json:
            show(f"{one.name} is {'now' if fetched else 'already'} in {root / one.folder}")
            _show_credit(one)
    if len(failures) < len(wanted):
        say(TERMS)
    if failures:
        first, *others = failures
        also = f" These failed too, so get each alone to see why: {' '.join(others)}"
        raise InputError(failures[first] + (also if others else ""))
    if as_json:
        show_json(_described(root, wanted))


def _chosen(names: list[str]) -> list[DataSet]:
    chosen = {name.casefold(): named(name) for name in names if name.casefold() != EVERYTHING}
    if EVERYTHING in map(str.casefold, names):
        chosen |= {name: one for name, one in catalogue().items() if not one.unavailable}
    return list(chosen.values())


def _show_credit(one: DataSet) -> None:
    show(f"  Credit: {one.credit}\n  Licence: {one.licence}\n  Source: {' '.join(one.pages)}")


def _described(root: Path, sets: list[DataSet]) -> dict[str, object]:
    return {
        "folder": str(root),
        "datasets": [
            {
                "name": one.name,
                "holds": one.holds,
                "credit": one.credit,
                "licence": one.licence,
                "pages": one.pages,
                "checked_by": one.checked_by or None,
                "unavailable": one.unavailable or None,
                "folder": str(root / one.folder),
                "present": one.is_in(root),
            }
            for one in sets
        ],
    }
