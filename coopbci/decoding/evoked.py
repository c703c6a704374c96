"""What the speller's decoders share: the markers of what was shown, and which electrodes serve."""

import re
from collections.abc import Sequence

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Recording, Verdict
from coopbci.errors import InputError
from coopbci.language import N_, combined

FLASH = "flash/"
"""`flash/GHIJKL` names the keys that lit, with one character for each."""

FLICKER = "flicker/"
"""`flicker/12/abc` says that the box with those keys starts to flicker at that rate."""

TARGET = "target/"
"""`target/H` opens a selection and names the key that was meant."""

NONE = "none"
"""In place of a key: the person was not choosing."""

REST = "rest"
"""An SSVEP trial with no box looked at. Any other is labelled with its rate in Hz."""

START, STOP = "start", "stop"
"""A selection's first frame of flashes or flicker, and the first without."""

_SITE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(z|\d+)", re.IGNORECASE)


def live_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Return the first recording's channels, less those that are mostly lost or still in any."""
    channels = recordings[0].channels
    live = np.ones(len(channels), dtype=bool)
    for recording in recordings:
        samples = recording.pick(channels).samples
        samples = np.where(np.isfinite(samples), samples, np.nan)
        moving = (np.abs(np.diff(samples, axis=0)) > 0).sum(axis=0)
        live &= moving > moving.max() / 2
    if not live.any():
        raise InputError(N_("No electrode has a signal. Check the headset with: coopbci scan"))
    return tuple(name for name, kept in zip(channels, live, strict=True) if kept)


def site_advice(
    channels: Sequence[str], strong: Sequence[str], lacks: tuple[str, str], verdict: Verdict
) -> str:
    """Say so if the headset has no electrode at the `strong` sites, in one of the two `lacks`.

    The first of those is about a Muse, and the second about any other headset.
    Channels with names that are no place on the head could be anywhere, so nothing is said.
    """
    sites = {name.casefold() for name in channels if _SITE.fullmatch(name)}
    if not sites or sites & {name.casefold() for name in strong}:
        return ""
    lack = lacks[0] if sites <= {name.casefold() for name in MUSE_CHANNELS} else lacks[1]
    poor = verdict == "poor"
    outlook = N_("It will not do as it is.") if poor else N_("Expect little better from it.")
    remedy = N_("Use one with electrodes at {first}, {second} or {third}.")
    remedy = remedy.format(first=strong[0], second=strong[1], third=strong[2])
    return combined([lack, outlook, remedy])
