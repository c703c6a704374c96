"""The files that a command line names: checks before any long work, and writing --plot."""

import hashlib
import io
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci.store.documents import write_new
from coopbci_clients.cli.output import messages, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_KINDS = ("png", "svg", "pdf")


def check_new(path: Path, option: str) -> None:
    """Refuse a file that exists, or that could not be made."""
    if os.path.lexists(path):
        raise InputError(
            f"{path} already exists and is never overwritten. Choose another {option}."
        )
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Nothing can be written into {folder}. Choose another {option}.")


def read_including(path: Path, channels: Sequence[str]) -> Recording:
    """Read a file's EEG, and also those `channels` that are left out unless named, as AUX is."""
    recording = read(path)
    if extra := [name for name in channels if name not in recording.channels]:
        return read(path, channels=[*recording.channels, *extra])
    return recording


def read_apart(
    channels: Sequence[str] = (), /, **files: Sequence[Path]
) -> dict[str, list[Recording]]:
    """Read each option's files. One that came twice, or as a copy, would be tested on itself."""
    recordings: dict[str, list[Recording]] = {option: [] for option in files}
    seen: dict[bytes, str] = {}
    for option, paths in files.items():
        for path in paths:
            recording, named = read_including(path, channels), f"--{option} {path}"
            digest = hashlib.sha256(recording.samples.tobytes()).digest()
            if digest in seen:
                raise InputError(
                    f"{seen[digest]} and {named} are the same recording, and a test on what was "
                    "learnt proves nothing. Give none twice."
                )
            seen[digest] = named
            recordings[option].append(recording)
    return recordings


def check_picture_path(path: Path | None) -> None:
    """Refuse a name that `save_picture` could not use, before any long work."""
    if path and path.suffix[1:].casefold() not in PICTURE_KINDS:
        raise InputError(f"Cannot draw to {path}. Give --plot a name ending in .png, .svg or .pdf.")
    if path:
        check_new(path, "--plot")


def save_picture(draw: Callable[[], "Figure"], path: Path) -> None:
    picture = io.BytesIO()
    with messages.status("Drawing..."), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks is drawn as a box
        draw().savefig(picture, format=path.suffix[1:].casefold(), dpi=110)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_new(path, picture.getvalue())
    say(f"Drew {path}")
