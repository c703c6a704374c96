"""What every kind of profile says."""

from typing import TypeVar

import msgspec

from coopbci.eeg import Verdict
from coopbci.language import N_

RATE_TOLERANCE = 0.02  # files estimate their rate from timestamps


class BaseProfile(msgspec.Struct, frozen=True, kw_only=True, tag_field="kind"):
    """What every kind of profile says.

    Its decoder takes samples of `channels`, in that order, at `rate` Hz. `error` (0 to 1) and
    `itr` (bit/s) come from data that the tested model was not fitted on, and are None where there
    was too little. `advice` explains the verdict, and says what to do about it.
    """

    rate: float
    channels: tuple[str, ...]
    error: float | None
    itr: float | None
    verdict: Verdict
    advice: tuple[str, ...]


P = TypeVar("P", bound=BaseProfile)


def mismatch(profile: BaseProfile, rate: float, channels: tuple[str, ...]) -> str:
    """Return why a saved profile cannot decode EEG of this rate and these channels, if so."""
    if abs(profile.rate / rate - 1) <= RATE_TOLERANCE and set(profile.channels) <= set(channels):
        return ""
    return N_(
        "The profile is for {wanted} at {wanted_rate:g} Hz, but the EEG has {channels} at "
        "{rate:g} Hz. Calibrate again."
    ).format(
        wanted=", ".join(profile.channels),
        wanted_rate=profile.rate,
        channels=", ".join(channels),
        rate=rate,
    )
