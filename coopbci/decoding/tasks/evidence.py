"""Add up readings, and decide or abstain."""

import math
from collections import deque

import numpy as np

from coopbci.decoding.tasks.decoder import Reading
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.eeg import Array


class Evidence:
    """The sum of the readings of the last `seconds`."""

    def __init__(self, profile: TaskProfile, seconds: float) -> None:
        self._tasks = len(profile.tasks)
        self._kept: deque[Array] = deque(maxlen=math.ceil(seconds / profile.settings.hop_seconds))

    def add(self, reading: Reading) -> None:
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
