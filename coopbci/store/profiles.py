"""Profiles on disk."""

from os import PathLike
from pathlib import Path
from typing import Any

from coopbci.decoding.decoders import GameProfile
from coopbci.decoding.focus.method import features_of
from coopbci.decoding.focus.profile import Profile
from coopbci.decoding.focus.training import UnnamedTraining
from coopbci.decoding.profile import BaseProfile, P
from coopbci.errors import InputError
from coopbci.store.documents import load_document, make_private_folder, save_document


def save_profile(profile: BaseProfile, path: str | PathLike[str]) -> None:
    """Write `profile` as JSON to a file that does not exist yet."""
    if isinstance(profile, Profile) and isinstance(profile.training, UnnamedTraining):
        raise InputError(
            "A profile made with estimator= cannot be saved, because a profile never holds code.\n"
            'Name the estimator by an entry point in the group "coopbci.decoders" of an installed '
            "package, and calibrate with preset= that name. See docs/extending.md."
        )
    try:
        make_private_folder(Path(path).parent)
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
    profile: P = _load(path, kind, f"{kind.__struct_config__.tag} profile")
    return profile


def load_game_profile(path: Path) -> GameProfile:
    profile: GameProfile = _load(path, GameProfile, "profile for the game")
    return profile


def _load(path: Path, kind: object, what: str) -> Any:
    profile = load_document(path, kind, what)
    # A plug-in is needed only to decode, so that a report can be written without it.
    if isinstance(profile, Profile) and not profile.training:
        try:
            if len(features_of(profile).names) != len(profile.feature_names):
                raise InputError("its weights do not fit its electrodes and settings")
        except InputError as error:
            raise InputError(f"{path} is damaged, or is not a {what}: {error}.") from None
    return profile
