"""The one or two profiles that a mode of the speller decodes with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from msgspec import structs

from coopbci.decoding.p300.profile import P300Profile
from coopbci.decoding.ssvep.profile import SsvepProfile
from coopbci.errors import InputError
from coopbci.files.versioned import load_document
from coopbci.settings.speller import Mode

SAME_RATE = 0.02
"""Screens that are sold as the same speed differ by less than this share."""

NEEDS = {"p300": "one P300 profile", "ssvep": "one SSVEP profile", "hybrid": "one of each kind"}


@dataclass(frozen=True)
class Profiles:
    p300: P300Profile | None = None
    ssvep: SsvepProfile | None = None

    @property
    def present(self) -> list[P300Profile | SsvepProfile]:
        return [profile for profile in (self.p300, self.ssvep) if profile]

    def tuned_to(self, hertz: tuple[float, ...]) -> Self:
        """Return these for today's exact flicker rates, if they were made for much the same."""
        if not self.ssvep:
            return self
        made = self.ssvep.hertz
        if len(made) != len(hertz) or any(
            abs(then / now - 1) > SAME_RATE for then, now in zip(made, hertz, strict=True)
        ):
            then, now = (", ".join(f"{each:.1f}" for each in rates) for rates in (made, hertz))
            raise InputError(
                f"The SSVEP profile is for flicker at {then} Hz, and here it is {now} Hz. "
                "Leave out --profile, and calibrate again."
            )
        return replace(self, ssvep=structs.replace(self.ssvep, hertz=hertz))


def load_profiles(paths: Sequence[Path], mode: Mode) -> Profiles:
    """Return just what `mode` needs from `paths`. With no paths, there is nothing yet."""
    loaded = [load_document(path, P300Profile | SsvepProfile, "speller profile") for path in paths]
    p300 = [profile for profile in loaded if isinstance(profile, P300Profile)]
    ssvep = [profile for profile in loaded if isinstance(profile, SsvepProfile)]
    if paths and (len(p300), len(ssvep)) != (mode != "ssvep", mode != "p300"):
        raise InputError(
            f"The {mode} mode takes {NEEDS[mode]}, and --profile gave {len(p300)} for P300 and "
            f"{len(ssvep)} for SSVEP. Change --mode or --profile."
        )
    return Profiles(next(iter(p300), None), next(iter(ssvep), None))
