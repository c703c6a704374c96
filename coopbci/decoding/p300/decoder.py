"""From a stream with flash markers to evidence about each key, and when to take one."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from coopbci.decoding.evoked import NONE
from coopbci.decoding.p300.epochs import EPOCH_SECONDS, Epochs
from coopbci.decoding.p300.model import P300Profile, ScoreSpread
from coopbci.eeg import Recording
from coopbci.settings.speller import SpellerSettings

REPEATED_STRENGTH = 1 / 3
"""A key that lights twice within half an epoch evokes about this much the second time."""

IDLE_PRIOR = 0.7
"""How likely it is held, before any evidence, that the person is not choosing at all."""

RESTARTS_PER_SECOND = 0.01
"""How often a person is held to look away, look back, or think of another key."""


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


class Posterior:
    """The probability of every key, and of none, by Bayes' rule.

    Because the person may start afresh at any moment, evidence against a key never piles up
    without limit: someone who has looked away for an hour is noticed within seconds of returning.
    """

    def __init__(self, prior: Mapping[str, float], certainty: float) -> None:
        self._index = {key: index for index, key in enumerate([*prior, NONE])}
        shares = np.array(list(prior.values()))
        self._prior = np.log(np.append(shares / shares.sum() * (1 - IDLE_PRIOR), IDLE_PRIOR))
        self._logs = self._prior.copy()
        self._certainty = certainty

    def update(self, evidence: Mapping[str, float], seconds: float) -> None:
        """Take log likelihood ratios against no choice, from `seconds` more of signal."""
        restart = min(0.5, max(1e-9, RESTARTS_PER_SECOND * seconds))
        logs = np.logaddexp(self._logs + np.log1p(-restart), self._prior + np.log(restart))
        for key, ratio in evidence.items():
            logs[self._index[key]] += ratio
        self._logs = logs - np.logaddexp.reduce(logs)

    def probability(self, key: str) -> float:
        return float(np.exp(self._logs[self._index[key]]))

    def chosen(self, *, last_chance: bool = False) -> str | None:
        """Return the key that is sure enough. At the `last_chance`, likelier than not will do."""
        best = list(self._index)[int(self._logs[:-1].argmax())]
        return best if self.probability(best) > (0.5 if last_chance else self._certainty) else None


class Vote:
    """The fixed rule of Hernandez et al. (2016): most target-like flashes out of a set number.

    It uses no prior and cannot tell that the person is looking away. Summed scores break a tie.
    """

    def __init__(self, keys: Iterable[str], flashes: int) -> None:
        self._tally = dict.fromkeys(keys, (0, 0.0))
        self._left = flashes

    def update(self, evidence: Mapping[str, float], seconds: float) -> None:
        self._left -= any(evidence.values())  # a lost flash is shown again
        for key, ratio in evidence.items():
            votes, total = self._tally[key]
            self._tally[key] = (votes + (ratio > 0), total + ratio)

    def chosen(self, *, last_chance: bool = False) -> str | None:
        if (self._left > 0 and not last_chance) or not any(t for _, t in self._tally.values()):
            return None
        return max(self._tally, key=self._tally.__getitem__)


def rule_for(settings: SpellerSettings, prior: Mapping[str, float]) -> Posterior | Vote:
    """Return a fresh rule for one selection among the keys of `prior`."""
    if settings.rule == "vote":
        return Vote(prior, settings.vote_flashes)
    return Posterior(prior, settings.certainty)
