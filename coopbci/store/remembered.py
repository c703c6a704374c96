"""The players who agreed to be remembered: a folder for each, with their name and last profile."""

import contextlib
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import msgspec

from coopbci import disk
from coopbci.decoding.profile import BaseProfile
from coopbci.errors import InputError
from coopbci.store.documents import folders_with, load_document, save_document
from coopbci.text import plain_text

FOLDER = "remembered"
HEADER = "remembered.json"
PROFILE = "profile.json"


class _Header(msgspec.Struct, frozen=True):
    name: str


class Remembered(NamedTuple):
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
                found.append((saved, Remembered(header.name, folder / PROFILE)))
    return [one for _, one in sorted(found, reverse=True)]


def remember(root: Path, name: str, profile: BaseProfile) -> None:
    """Keep `profile` in place of any earlier one. A failure is noted, and play goes on."""
    earlier, folder = _called(name, root), root / FOLDER / secrets.token_hex(6)
    try:
        folder.mkdir(parents=True)
        save_document(folder / HEADER, _Header(name))  # first, so that `erase` finds all there is
        save_document(folder / PROFILE, profile)
        for one in earlier:
            remove(one)
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        disk.note_loss(f"the remembered calibration of {name}", error.strerror)


def forget(root: Path, name: str) -> None:
    for one in _called(name, root):
        remove(one)


def remove(one: Remembered) -> None:
    one.profile.unlink(missing_ok=True)
    (one.profile.parent / HEADER).unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # something else was put there
        one.profile.parent.rmdir()


def _called(name: str, root: Path) -> list[Remembered]:
    return [one for one in remembered_in(root) if plain_text(one.name) == plain_text(name)]
