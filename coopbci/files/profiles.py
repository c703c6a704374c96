"""Profiles on disk."""

from os import PathLike
from pathlib import Path
from typing import TypeVar

from coopbci.decoding.blocks import RATE_TOLERANCE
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


def mismatch(profile: BaseProfile, rate: float, channels: tuple[str, ...]) -> str:
    """Return why a saved profile cannot decode EEG of this rate and these channels, if so."""
    if abs(profile.rate / rate - 1) <= RATE_TOLERANCE and set(profile.channels) <= set(channels):
        return ""
    return (
        f"The profile is for {', '.join(profile.channels)} at {profile.rate:g} Hz, but the "
        f"EEG has {', '.join(channels)} at {rate:g} Hz. Calibrate again."
    )
