"""The running task decoder."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coopbci.decoding.contact import judge_contact
from coopbci.decoding.tasks.features import measure, mended
from coopbci.decoding.tasks.model import Scorer
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.decoding.windows import Windows
from coopbci.eeg import Array, Contact, as_samples
from coopbci.settings.tasks import TaskSettings

MOST_LOG_ODDS = 4.0  # of one window, so that a single artifact cannot settle a decision


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """What the window that ends at row `sample` says.

    `evidence` is (tasks,) log likelihoods, 0 for the likeliest, or None if the signal is bad. It is
    discounted for the overlap of windows, so that successive readings can be added.
    """

    sample: int
    evidence: Array | None
    contact: tuple[Contact, ...]


def task_windows(settings: TaskSettings, rate: float, channels: int) -> Windows:
    """Return the windows of `settings`. The hop is rounded down, so that none comes late."""
    hop = max(1, int(settings.hop_seconds * rate))
    return Windows(round(settings.window_seconds * rate), hop, channels)


class TaskDecoder:
    """Turns a stream of samples into evidence for each task, using nothing but the past."""

    def __init__(self, profile: TaskProfile) -> None:
        self._profile = profile
        self._windows = task_windows(profile.settings, profile.rate, len(profile.channels))
        self._columns = [profile.channels.index(name) for name in profile.used]
        self._score = Scorer(profile.model)

    def push(self, samples: ArrayLike) -> list[Reading]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        rows = as_samples(samples, self._profile.channels)
        return [self._read(end, window) for end, window in self._windows.push(rows)]

    def _read(self, end: int, window: Array) -> Reading:
        profile, settings = self._profile, self._profile.settings
        contact = judge_contact(window, profile.rate)
        sound = all(contact[column].usable for column in self._columns)
        used = mended(window[:, self._columns], profile.rate, settings) if sound else None
        if used is None:
            return Reading(end, None, contact)
        scores = profile.gain * self._score(measure(used[None], profile.rate, settings))[0]
        evidence = np.maximum(scores - scores.max(), -MOST_LOG_ODDS)
        return Reading(end, evidence * settings.hop_seconds / settings.window_seconds, contact)
