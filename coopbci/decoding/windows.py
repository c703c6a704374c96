"""Cut a stream into overlapping windows, the same for any chunk size."""

import numpy as np

from coopbci.eeg import Array


class Windows:
    """Windows of `length` samples, a new one every `hop`, counted from the first sample."""

    def __init__(self, length: int, hop: int, channels: int) -> None:
        self._length, self._hop = length, hop
        self._kept: list[Array] = [np.empty((0, channels))]
        self._seen = 0
        self._next_end = length

    def push(self, samples: Array) -> list[tuple[int, Array]]:
        """Take (n, channels); return the end row and (length, channels) of each new window."""
        self._seen += len(samples)
        if self._seen < self._next_end:
            self._kept.append(samples.copy())  # the caller may reuse its buffer
            return []
        recent = np.concatenate([*self._kept, samples])
        first = self._seen - len(recent)
        ends = range(self._next_end, self._seen + 1, self._hop)
        self._next_end = ends[-1] + self._hop
        self._kept = [recent[-self._length :]]
        return [(end, recent[end - first - self._length : end - first]) for end in ends]
