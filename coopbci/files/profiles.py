"""Profiles on disk."""

from os import PathLike
from pathlib import Path
from typing import TypeVar

from coopbci.decoding.profile import BaseProfile, Profile
from coopbci.errors import InputError
from coopbci.files.versioned import load_document, save_document

P = TypeVar("P", bound=BaseProfile)


def save_profile(profile: BaseProfile, path: str | PathLike[str]) -> None:
    """Write `profile` as JSON to a file that does not exist yet."""
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        save_document(Path(path), profile)
    except FileExistsError:
        raise InputError(f"{path} exists and is never overwritten. Choose another name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def load_profile(path: str | PathLike[str]) -> Profile:
    """Return the focus/relax profile in a file."""
    return load_profile_of(Profile, Path(path))


def load_profile_of(kind: type[P], path: Path) -> P:
    """Return the profile in a file, which has to be of `kind`."""
    profile: P = load_document(path, kind, f"{kind.__struct_config__.tag} profile")
    return profile
