"""What copy-spelling learns about one person."""

import math

import msgspec
import numpy as np

from coopbci.decoding.p300.epochs import EPOCH_TIMES
from coopbci.decoding.p300.model import FlashModel, Matrix
from coopbci.decoding.profile import BaseProfile

TAIL_DEGREES = 12
"""Scores follow Student's t with this many degrees of freedom, so no one flash can decide."""


class ScoreSpread(msgspec.Struct, frozen=True, kw_only=True):
    """The mean score of unseen `target` and `other` flashes, and their standard `deviation`."""

    target: float
    other: float
    deviation: float

    def evidence(self, score: float, strength: float = 1.0) -> float:
        """Return the log likelihood ratio for a response of `strength` times the usual size."""
        if math.isnan(score):
            return 0.0
        expected = self.other + strength * max(0.0, self.target - self.other)
        return self._log_density(score - expected) - self._log_density(score - self.other)

    def _log_density(self, residual: float) -> float:
        squared = (residual / self.deviation) ** 2
        return -(TAIL_DEGREES + 1) / 2 * math.log1p(squared / (TAIL_DEGREES - 2))


class P300Profile(BaseProfile, frozen=True, kw_only=True, tag="p300"):
    """`auc` and `error` are of single flashes. The two mean waves are (times, channels) in µV."""

    auc: float
    model: FlashModel
    spread: ScoreSpread
    target_wave: Matrix
    other_wave: Matrix

    def __post_init__(self) -> None:
        try:
            self.model.score(np.zeros((1, len(EPOCH_TIMES), len(self.channels))))
        except (ValueError, IndexError):
            raise ValueError("its model does not fit its channels") from None
        if self.spread.deviation <= 0:
            raise ValueError("its scores have no spread")
