"""Rough indications of mental state and valence against a baseline, after Ireland (2018).

They are not validated: that study's own tests contradicted the states.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from coopbci.decoding.tasks.model import measure, mended
from coopbci.dsp.contact import judge_contact
from coopbci.dsp.spectra import Windows
from coopbci.eeg import Array
from coopbci.settings.tasks import PRESETS

RECIPE = PRESETS["ireland"]
STATES = ("asleep", "drowsy", "relaxed", "focused")  # for delta, theta, alpha and beta
ALPHA = 2
VALENCE_CHANNEL = "AF7"
MIN_CHANGE = 0.1
MIN_ERRORS = 2.5
RECENT_SECONDS = 10


@dataclass(frozen=True, slots=True)
class Mood:
    """`valence` is None for a headset with no AF7."""

    state: str
    valence: str | None


class MoodMeter:
    """Records `baseline_seconds` of usable signal, then compares the last ten seconds with them."""

    def __init__(self, rate: float, channels: tuple[str, ...], baseline_seconds: float) -> None:
        self._rate, self._channels = rate, channels
        self._windows = Windows(round(rate), round(rate), len(channels))
        self._wanted = round(baseline_seconds)
        self._baseline: list[Array] = []
        self._recent: deque[Array | None] = deque(maxlen=RECENT_SECONDS)

    @property
    def baseline_left(self) -> int:
        """Seconds of baseline still to record."""
        return self._wanted - len(self._baseline)

    def push(self, samples: Array) -> None:
        """Take (n, channels) in µV."""
        for _, window in self._windows.push(samples):
            usable = all(contact.usable for contact in judge_contact(window, self._rate))
            whole = mended(window, self._rate, RECIPE) if usable else None
            logs = None if whole is None else measure(whole[None], self._rate, RECIPE)[0]
            if not self.baseline_left:
                self._recent.append(logs)
            elif logs is not None:
                self._baseline.append(logs)

    def forget_recent(self) -> None:
        self._recent.clear()

    def mood(self) -> Mood | None:
        """Return None until there is a baseline, and while the signal is mostly bad."""
        recent = [logs for logs in self._recent if logs is not None]
        if len(recent) < RECENT_SECONDS / 2 or len(recent[0]) < len(STATES):
            return None
        baseline = np.array(self._baseline)  # (seconds, bands, channels)
        rises = _changes(np.mean(recent, axis=2), baseline.mean(axis=2))
        state = STATES[rises.argmax()] if rises.max() > 0 else "neutral"
        if VALENCE_CHANNEL not in self._channels:
            return Mood(state, None)
        # Less alpha means a more active left frontal lobe, which is read as a positive feeling.
        alpha = _changes(np.array(recent), baseline)[ALPHA, self._channels.index(VALENCE_CHANNEL)]
        return Mood(state, "positive" if alpha < 0 else "negative" if alpha > 0 else "neutral")


def _changes(recent: Array, baseline: Array) -> Array:
    """Return each power's relative change, from its logs by second, or 0 where that is slight.

    Ten seconds of steady EEG often stray by the published 10 %, so chance is ruled out as well.
    """
    shift = recent.mean(axis=0) - baseline.mean(axis=0)
    error = baseline.std(axis=0, ddof=1) * np.sqrt(1 / len(recent) + 1 / len(baseline))
    clear = (abs(np.expm1(shift)) > MIN_CHANGE) & (abs(shift) > MIN_ERRORS * error)
    return np.where(clear, np.expm1(shift), 0.0)
