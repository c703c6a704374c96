"""From a stream with flash markers to evidence about each key."""

import math
from dataclasses import dataclass

from coopbci.decoding.p300.epochs import EPOCH_SECONDS, Epochs
from coopbci.decoding.p300.profile import P300Profile, ScoreSpread
from coopbci.eeg import Recording

REPEATED_STRENGTH = 1 / 3
"""A key that lights twice within half an epoch evokes about this much the second time."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Response:
    """The `score` of the flash of `keys` at row `sample`: NaN if the signal was unusable.

    `end` is the row at which the score was known. The flash before it lit `before`, `seconds`
    earlier, which counts as one epoch at most.
    """

    keys: str
    score: float
    sample: int
    end: int
    before: str
    seconds: float

    def evidence(self, spread: ScoreSpread) -> dict[str, float]:
        """Return, for each lit key, the log likelihood ratio that it is attended."""
        recent = self.before if self.seconds < EPOCH_SECONDS / 2 else ""
        full, repeated = spread.evidence(self.score), spread.evidence(self.score, REPEATED_STRENGTH)
        return {key: repeated if key in recent else full for key in self.keys}


class P300Decoder:
    """Scores every flash of a stream at `rate` Hz, 0.6 s after it, from past samples alone."""

    def __init__(self, profile: P300Profile, rate: float) -> None:
        self._model = profile.model
        self._rate = rate
        self._epochs = Epochs(rate, profile.channels)
        self._last_keys, self._last_sample = "", -math.inf

    def push(self, chunk: Recording) -> list[Response]:
        responses = []
        for epoch in self._epochs.push(chunk):
            score = math.nan if epoch.wave is None else self._model.score(epoch.wave[None])[0]
            responses.append(
                Response(
                    keys=epoch.keys,
                    score=float(score),
                    sample=epoch.sample,
                    end=epoch.sample + self._epochs.length,
                    before=self._last_keys,
                    seconds=min(EPOCH_SECONDS, (epoch.sample - self._last_sample) / self._rate),
                )
            )
            self._last_keys, self._last_sample = epoch.keys, epoch.sample
        return responses
