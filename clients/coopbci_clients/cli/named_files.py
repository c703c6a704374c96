"""Checks on the files that a command line names, before any long work."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.reading import read


def check_new(path: Path, option: str) -> None:
    """Refuse a file that exists, or that could not be made."""
    if os.path.lexists(path):
        raise InputError(
            f"{path} already exists and is never overwritten. Choose another {option}."
        )
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Nothing can be written into {folder}. Choose another {option}.")


def read_apart(**files: Sequence[Path]) -> dict[str, list[Recording]]:
    """Read each option's files. One that came twice, or as a copy, would be tested on itself."""
    recordings: dict[str, list[Recording]] = {option: [] for option in files}
    seen: dict[bytes, str] = {}
    for option, paths in files.items():
        for path in paths:
            recording, named = read(path), f"--{option} {path}"
            digest = hashlib.sha256(recording.samples.tobytes()).digest()
            if digest in seen:
                raise InputError(
                    f"{seen[digest]} and {named} are the same recording, and a test on what was "
                    "learnt proves nothing. Give none twice."
                )
            seen[digest] = named
            recordings[option].append(recording)
    return recordings
