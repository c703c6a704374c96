"""Whether a headband is on a head, and whether it has stayed on the same one.

Good contact is not enough, since an electrode in the air can give a steady hiss and hum. A scalp
gives slow waves of a few µV that stand well above the fast ones.
"""

from collections import deque

import numpy as np

from coopbci.dsp.contact import MAINS_MICROVOLTS, examine
from coopbci.dsp.spectra import Windows, frequencies, in_band, magnitudes
from coopbci.eeg import Array, Contact

HOP_SECONDS = 0.5
WINDOWS = 5  # of a second each. Their median passes over a blink.
SLOW_BAND, FAST_BAND = (4, 13), (25, 45)
SLOW_MICROVOLTS = 1.2, 20.0  # RMS, at the calmest electrode of a head
SLOW_OVER_FAST = 3.0  # in power for each hertz; hiss has 1
POOLED_OVER_FAST = 1.7  # over all electrodes, of somebody who has it on and talks
HUM_MICROVOLTS = 160.0
BLINK_WINDOWS, BLINK_OVER_USUAL = 24, 10.0  # two blinks among so many show a head despite hum
HUM_OVER_WORN = 4.0  # muscle leaves the hum as it was, and coming off the skin does not

OFF_SECONDS = 2.0  # which is less than it takes to hand a headband to somebody else
DOUBT_SECONDS = 6.5  # for which laughter or a lost link may hide the EEG
CLENCH_SECONDS = 12.0  # and the jaw, of somebody who plays with it

_DEAD = (Contact.FLAT, Contact.RAILED, Contact.REPEATING)


class WearMonitor:
    """A judge of one stream: whether it is `worn`, its `removals` so far, and its `contact`."""

    def __init__(self, rate: float, channels: int) -> None:
        self.worn, self.removals, self.rate = False, 0, rate
        self.contact: tuple[Contact, ...] = ()
        length = max(round(rate), 4)
        self._windows = Windows(length, HOP_SECONDS * rate, channels)
        hertz = frequencies(length, rate)
        bands = np.array([in_band(hertz, SLOW_BAND), in_band(hertz, FAST_BAND)], dtype=float)
        # From squared magnitudes to the mean µV² for each hertz
        self._bands = bands / np.maximum(bands.sum(axis=1, keepdims=True), 1) * 16 / 3 / length**2
        self._recent: deque[Array] = deque(maxlen=BLINK_WINDOWS)
        self._worn_hum = 0.0  # at the calmest electrode, since a loose one hums anyway
        self._off_seconds = self._doubt_seconds = 0.0

    def push(self, samples: Array, *, by_jaw: bool = False) -> None:
        """Take any number of (n, channels) rows in µV."""
        for _, window in self._windows.push(samples):
            (signal, _known, hum_power), self.contact, *_ = examine(window, self.rate, len(window))
            slow, fast = self._bands @ magnitudes(signal.T, "hann") ** 2
            usable, hum = [contact.usable for contact in self.contact], np.sqrt(hum_power)
            self._recent.append(np.array([slow, fast, hum, usable]))
            self._off_seconds = self._off_seconds + HOP_SECONDS if self._is_off(slow, hum) else 0
            self._doubt_seconds += HOP_SECONDS
            if self._shows_eeg() and not self._off_seconds:
                if not self.worn:
                    self._worn_hum = float(hum[usable].min(initial=HUM_MICROVOLTS))
                self.worn, self._doubt_seconds = True, 0.0
            patience = CLENCH_SECONDS if by_jaw else DOUBT_SECONDS
            if self.worn and (self._off_seconds >= OFF_SECONDS or self._doubt_seconds >= patience):
                self.worn, self.removals = False, self.removals + 1
                self._recent.clear()

    def _shows_eeg(self) -> bool:
        """Somebody who has it on already may blink and fidget as much as they like."""
        if len(self._recent) < WINDOWS:
            return False
        recent = np.array(self._recent)
        slow, fast, hum, usable = np.median(recent[-WINDOWS:], axis=0)
        if not (usable := (usable > 0) & (_microvolts(slow) > SLOW_MICROVOLTS[0])).any():
            return False
        slope = slow[usable] / np.maximum(fast[usable], 1e-9)
        if self.worn:
            return bool(slope.max() > SLOW_OVER_FAST or np.median(slope) > POOLED_OVER_FAST)
        calm = (_microvolts(slow) < SLOW_MICROVOLTS[1]) & recent[-WINDOWS:, 3].all(axis=0)
        blinks = (recent[:, 0] > BLINK_OVER_USUAL * np.median(recent[:, 0], axis=0)).sum(axis=0)
        alive = (hum < MAINS_MICROVOLTS) | (blinks.max() > 2)  # a blink is in two windows
        return bool(((calm & alive)[usable] & (slope > SLOW_OVER_FAST)).any())

    def _is_off(self, slow: Array, hum: Array) -> bool:
        """Say whether no electrode can be on the skin. Lost samples say nothing."""
        dead = [contact in _DEAD for contact in self.contact]
        faint = (slow > 0) & (_microvolts(slow) < SLOW_MICROVOLTS[0] / 2)
        limit = np.clip(HUM_OVER_WORN * self._worn_hum, MAINS_MICROVOLTS, HUM_MICROVOLTS)
        return bool((dead | faint | (hum > (limit if self.worn else HUM_MICROVOLTS))).all())


def _microvolts(slow: Array) -> Array:
    return np.sqrt(slow * (SLOW_BAND[1] - SLOW_BAND[0] + 1))
