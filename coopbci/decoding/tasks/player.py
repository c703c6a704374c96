"""Play the cooperative game with any two tasks."""

from numpy.typing import ArrayLike

from coopbci.decoding.tasks.decoder import Reading, TaskDecoder
from coopbci.decoding.tasks.evidence import Evidence
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.eeg import Decision
from coopbci.errors import InputError

MEMORY_SECONDS = 1.25


class TaskPlayer:
    """Decides as the focus/relax decoder does: the first task is relax, and the second focus."""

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

    def _decide(self, reading: Reading) -> Decision:
        self._evidence.add(reading)
        relax, focus = self._evidence.log_likelihoods()
        score, bad = float(focus - relax), reading.evidence is None
        return Decision(
            state="unknown" if bad else "focus" if score > self._threshold else "relax",
            score=score,
            sample=reading.sample,
            contact=reading.contact,
        )
