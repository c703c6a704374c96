"""When to stop flashing, and which key to take."""

from collections.abc import Iterable, Mapping

import numpy as np

from coopbci.decoding.markers import NONE
from coopbci.settings.speller import SpellerSettings

IDLE_PRIOR = 0.7
"""How likely it is held, before any evidence, that the person is not choosing at all."""

RESTARTS_PER_SECOND = 0.01
"""How often a person is held to look away, look back, or think of another key."""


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
