"""What is particular to the method of Kim (2018): its electrodes and its artifact rule."""

import numpy as np
from numpy.typing import NDArray

from coopbci.eeg import Array

FOREHEAD_PAIRS = (("AF7", "AF8"), ("FP1", "FP2"))  # the 2014 Muse's own software says FP1, FP2
DIP_DECIBELS = -50.0
COMB_BAND_HZ = (4, 45)  # clear of blinks and of mains


def forehead_or_all(channels: tuple[str, ...]) -> tuple[str, ...]:
    for pair in FOREHEAD_PAIRS:
        found = tuple(name for name in channels if name.upper() in pair)
        if len(found) == len(pair):
            return found
    return channels


def comb_dips(magnitudes: Array, hertz: Array) -> NDArray[np.int64]:
    """Count for each of (channels, bins) the dips that lie 50 dB below the highest peak.

    A repeated piece of signal has energy only at multiples of its rate, and a dip between each
    two. The thesis gives no reference for its decibels; the peak makes the rule free of gain.
    """
    band = magnitudes[:, (hertz >= COMB_BAND_HZ[0]) & (hertz <= COMB_BAND_HZ[1])]
    low = band < band.max(axis=1, keepdims=True, initial=0) * 10 ** (DIP_DECIBELS / 20)
    return np.asarray((low[:, 1:] & ~low[:, :-1]).sum(axis=1))
