"""Signal quality for each electrode, from the EEG itself."""

import numpy as np

from coopbci.decoding.windows import Windows
from coopbci.eeg import Array, Contact

FLAT_MICROVOLTS = 0.2
LOOSE_MICROVOLTS = 125.0


def judge_contact(window: Array, rate: float) -> tuple[Contact, ...]:
    """Judge each channel of a (length, channels) window in µV."""
    return tuple(
        Contact.LOOSE
        if spread > LOOSE_MICROVOLTS
        else Contact.GOOD
        if spread > FLAT_MICROVOLTS
        else Contact.FLAT
        for spread in np.std(window, axis=0)
    )


class ContactMonitor:
    """Follows a stream with no calibration: `contact` now, and `blinks` and `clenches` so far."""

    def __init__(self, rate: float, channels: tuple[str, ...]) -> None:
        self._rate = rate
        self._windows = Windows(round(rate), round(rate / 4), len(channels))
        self.contact: tuple[Contact, ...] = ()  # empty until a first window has arrived
        self.blinks = 0
        self.clenches = 0

    def push(self, samples: Array) -> None:
        """Take any number of (n, channels) rows in µV."""
        for _, window in self._windows.push(samples):
            self.contact = judge_contact(window, self._rate)
