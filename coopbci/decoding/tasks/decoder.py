"""The running task decoder: evidence from each window, its sum, and decisions for the game."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coopbci.decoding.tasks.model import TaskProfile, TaskScorer, measure, mended
from coopbci.dsp.contact import judge_contact
from coopbci.dsp.spectra import Windows
from coopbci.eeg import Array, Contact, Decision, as_samples
from coopbci.errors import InputError
from coopbci.settings.tasks import TaskSettings

MAX_LOG_ODDS = 4.0  # of one window, so that a single artifact cannot settle a decision

MEMORY_SECONDS = 1.25


@dataclass(frozen=True, slots=True, eq=False)
class WindowEvidence:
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
        self._score = TaskScorer(profile.model)

    def push(self, samples: ArrayLike) -> list[WindowEvidence]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        rows = as_samples(samples, self._profile.channels)
        return [self._read(end, window) for end, window in self._windows.push(rows)]

    def _read(self, end: int, window: Array) -> WindowEvidence:
        profile, settings = self._profile, self._profile.settings
        contact = judge_contact(window, profile.rate)
        usable = all(contact[column].usable for column in self._columns)
        used = mended(window[:, self._columns], profile.rate, settings) if usable else None
        if used is None:
            return WindowEvidence(end, None, contact)
        scores = profile.gain * self._score(measure(used[None], profile.rate, settings))[0]
        evidence = np.maximum(scores - scores.max(), -MAX_LOG_ODDS)
        return WindowEvidence(
            end, evidence * settings.hop_seconds / settings.window_seconds, contact
        )


class Evidence:
    """The sum of the readings of the last `seconds`."""

    def __init__(self, profile: TaskProfile, seconds: float) -> None:
        self._tasks = len(profile.tasks)
        self._kept: deque[Array] = deque(maxlen=math.ceil(seconds / profile.settings.hop_seconds))

    def add(self, reading: WindowEvidence) -> None:
        """Count a reading. A bad one counts as no evidence, and pushes an old one out."""
        self._kept.append(np.zeros(self._tasks) if reading.evidence is None else reading.evidence)

    def clear(self) -> None:
        self._kept.clear()

    def log_likelihoods(self) -> Array:
        return sum(self._kept, np.zeros(self._tasks))

    def probabilities(self) -> Array:
        """Return (tasks,) that add up to 1."""
        total = self.log_likelihoods()
        odds = np.exp(total - total.max())
        return np.asarray(odds / odds.sum())

    def sure_of(self, certainty: float) -> int | None:
        """Return the task whose probability has reached `certainty`, if one has."""
        probabilities = self.probabilities()
        return int(probabilities.argmax()) if probabilities.max() >= certainty else None

    def majority(self) -> int | None:
        """Return the task that won most windows, unless there is a tie."""
        winners = [int(evidence.argmax()) for evidence in self._kept if evidence.any()]
        votes = np.bincount(np.array(winners, dtype=int), minlength=self._tasks)
        return int(votes.argmax()) if (votes == votes.max()).sum() == 1 else None


class TwoTaskDecoder:
    """Decides as the focus/relax decoder does: the first task is relax, and the second focus."""

    revision = 1

    def __init__(self, profile: TaskProfile) -> None:
        if len(profile.tasks) != 2:
            raise InputError(
                f"The game needs a profile of two tasks, and this has {len(profile.tasks)}: "
                f"{', '.join(profile.tasks)}. Calibrate again with two."
            )
        self._threshold = profile.threshold
        self._decoder = TaskDecoder(profile)
        self._evidence = Evidence(profile, MEMORY_SECONDS)

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of (n, channels) rows in µV, with NaN for a loss."""
        return [self._decide(reading) for reading in self._decoder.push(samples)]

    def cue(self, state: str | None) -> None:
        """This decoder learns nothing in play."""

    def _decide(self, reading: WindowEvidence) -> Decision:
        self._evidence.add(reading)
        relax, focus = self._evidence.log_likelihoods()
        score, bad = float(focus - relax), reading.evidence is None
        return Decision(
            state="unknown" if bad else "focus" if score > self._threshold else "relax",
            score=score,
            sample=reading.sample,
            contact=reading.contact,
        )
