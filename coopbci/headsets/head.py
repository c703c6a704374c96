"""What a simulated person is."""

from collections.abc import Callable
from typing import Protocol

from coopbci.eeg import Array


class Head(Protocol):
    """Makes EEG on demand, in answer to cues. It has no clock of its own."""

    @property
    def rate(self) -> float: ...

    @property
    def channels(self) -> tuple[str, ...]: ...

    def cue(self, label: str) -> None:
        """Hear a cue, which applies from the next sample on."""

    def emit(self, count: int) -> Array:
        """Return the next (count, channels) samples in µV."""


MakeHead = Callable[[int, float], Head]
"""Makes a simulated person from a seed and a skill between 0 and 1."""
