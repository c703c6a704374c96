"""The players who agreed to be remembered: a folder for each id, with a name and a profile."""

import contextlib
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import msgspec

from coopbci.errors import InputError
from coopbci.store.documents import (
    folders_with,
    load_document,
    make_private_folder,
    replace_document,
    replacing,
)
from coopbci.system import disk

FOLDER = "remembered"
HEADER = "remembered.json"
PROFILE = "profile.json"


class _Header(msgspec.Struct, frozen=True):
    name: str


class Remembered(NamedTuple):
    id: str
    name: str
    profile: Path


def remembered_in(root: Path) -> list[Remembered]:
    """Return those who are remembered in one folder of recordings, the latest first."""
    return find_remembered([root / FOLDER])


def find_remembered(roots: Iterable[Path]) -> list[Remembered]:
    """Return those who are remembered at or below `roots`, the latest first."""
    found = []
    for folder in folders_with(HEADER, roots):
        with contextlib.suppress(InputError, OSError):
            header: _Header = load_document(folder / HEADER, _Header, "remembered player")
            if folder.parent.name == FOLDER:
                saved = (folder / HEADER).stat().st_mtime_ns
                found.append((saved, Remembered(folder.name, header.name, folder / PROFILE)))
    return [one for _, one in sorted(found, reverse=True)]


def remember(root: Path, person: str, name: str, profile: Path | None) -> None:
    """Keep a person's name, and a copy of `profile` if there is a new one. A failure is noted."""
    folder = root / FOLDER / person
    try:
        if profile or folder.exists():
            make_private_folder(folder)
            replace_document(folder / HEADER, _Header(name))  # first, so that `erase` finds all
        if profile:
            with replacing(folder / PROFILE) as copy:
                copy.write(profile.read_bytes())
    except OSError as error:
        disk.note_loss(f"the remembered calibration of {name}", error.strerror)


def forget(folder: Path) -> None:
    for name in (PROFILE, HEADER):
        disk.retry_while_held(partial((folder / name).unlink, missing_ok=True))
    with contextlib.suppress(OSError):  # something else was put there
        folder.rmdir()
