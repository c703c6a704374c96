"""Open any supported recording."""

from os import PathLike

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Recording
from coopbci.errors import InputError


def read(path: str | PathLike[str], *, rate: float | None = None) -> Recording:
    """Return the EEG in a file, in µV. `rate`, in Hz, is for files that do not say theirs."""
    try:
        table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(5), ndmin=2)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not a muselsl recording: {error}") from None
    times = table[:, 0]
    found = rate or round(1 / float(np.median(times[64:] - times[:-64]) / 64))
    return Recording(table[:, 1:], found, MUSE_CHANNELS, times=times)
