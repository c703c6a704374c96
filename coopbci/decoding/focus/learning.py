"""Learning during play, from the decoder's own hindsight and from cues that are over.

Two sets of means are kept. The `playing` ones decide, and follow drift. The `cued` ones take each
cue for the truth, and count only as far as they have predicted cues that they had not seen.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from coopbci.decoding.focus.features import Subset
from coopbci.decoding.focus.tracking import Discriminant, Drift, MeanTracker, Reading, StateFilter
from coopbci.eeg import Array, Flags
from coopbci.settings.decoder import DecoderSettings

INDEPENDENT_PER_WINDOW = 2.0  # the taper weighs only the end of a window, so overlap costs little
MAX_LOG_ODDS = 12.0

PLAYING_DRIFT = Drift(variance=0.1, correlation=0.8, seconds=30.0)
CUED_DRIFT = Drift(variance=0.15, correlation=0.5, seconds=120.0)
HINDSIGHT_POWER = 0.5  # softens the labels, so that a slip of the decoder teaches it little
UPDATE_SECONDS = 10.0  # at most between two updates of the playing means
REACTION_SECONDS = 0.75  # a cue is taken to act this much later, and to be unclear for as long
LONGEST_BLOCK_SECONDS = 60.0  # of a longer cue, only the end is learnt from

MIN_SKILL = 0.1  # that counts as better than chance
SKILL_PRIOR_SECONDS = 6.0  # of each cue, with no skill

IGNORED_CUES, IGNORED_SHARE = 2, 0.2  # so many calls to focus in a row, with so little of it
IGNORING_SHIFT = 0.3  # of the way to focus, which such a player's windows are moved back by


class Skill:
    """How well probabilities of focus foretold the cues: Youden's J, shrunk towards 0.

    It is their mean under the cue to focus, less that under the cue to relax. So a player who never
    changes state has none, however the cues are shared out.
    """

    def __init__(self) -> None:
        self._seconds, self._focused = np.zeros(2), np.zeros(2)

    def add(self, cue: bool, probabilities: Array, hop_seconds: float) -> None:
        seconds = len(probabilities) * hop_seconds
        fade = math.exp(-seconds / CUED_DRIFT.seconds)
        self._seconds, self._focused = fade * self._seconds, fade * self._focused
        self._seconds[int(cue)] += seconds
        self._focused[int(cue)] += probabilities.sum() * hop_seconds

    @property
    def value(self) -> float:
        if self._seconds.min() < 1e-9:
            return 0.0
        relax, focus = self._focused / self._seconds
        seconds = 2 / (1 / self._seconds).sum()
        return float((focus - relax) * seconds / (seconds + SKILL_PRIOR_SECONDS))


class Observations(NamedTuple):
    """Windows that have been decided, and wait to be learnt from. Each array has a row for each."""

    usable: Subset
    features: Array
    likelihoods: Array
    odds: Array  # of focus, which were decided on
    position: Array  # this and the rest are their reading by the playing means
    precision: Array
    regimes: Array


class Learner:
    """A decoder of features into the log odds of focus, which learns from them afterwards."""

    def __init__(
        self,
        means: Array,
        covariances: Sequence[Array],
        resting_on: Callable[[Subset], Flags],
        settings: DecoderSettings,
        *,
        calibration_seconds: float = 0.0,
        drift: Drift = PLAYING_DRIFT,
    ) -> None:
        self._settings, self._hop = settings, settings.hop_seconds
        self._weight = min(INDEPENDENT_PER_WINDOW * self._hop / settings.window_seconds, 1)
        self._discriminant = Discriminant(covariances, resting_on, self._weight)
        self._filter = StateFilter(self._hop, calibration_seconds)
        self._calibrated = self._borne_out = means
        self._playing, self._playing_skill = MeanTracker(means, drift), Skill()
        self._cued, self._cued_skill = MeanTracker(means, CUED_DRIFT), Skill()
        self._reaction = max(round(REACTION_SECONDS / self._hop), 1)
        self._coming = deque[bool | None]([None] * self._reaction, maxlen=self._reaction)
        self._cue: bool | None = None
        self._since_cue = self._ignored = 0
        self._longest = round(LONGEST_BLOCK_SECONDS / self._hop)
        self._block: deque[Observations] = deque(maxlen=self._longest)
        self._recent: list[Observations] = []  # since the playing means last moved
        self._update_in = 0  # windows
        self._belief_before = self._filter.belief

    def decide(self, features: Array, usable: Subset, cue: bool | None) -> Iterator[float | None]:
        """Yield the score of each of (windows, features), or None if nothing is `usable`.

        Windows are read together as long as the means stand still, and no cue comes or goes.
        """
        cue = cue if self._settings.adapt_to_cues else None
        while len(features):
            self._learn_what_is_due()
            if not self._recent:
                self._belief_before = self._filter.belief
                self._update_in = math.ceil(UPDATE_SECONDS / self._hop)
            settled = self._since_cue >= self._reaction
            steady = settled and {cue, *self._coming} == {self._cue} and any(usable)
            count = min(len(features), self._update_in) if steady else 1
            self._coming.append(cue)
            self._since_cue += count
            if any(usable):
                self._recent.append(seen := self._observe(features[:count], usable))
                self._update_in -= count
                if self._cue is not None and settled:
                    self._block.append(seen)
                scores = np.log(seen.odds)
                yield from np.minimum(np.maximum(scores, -MAX_LOG_ODDS), MAX_LOG_ODDS).tolist()
            else:
                yield None
            features = features[count:]

    def rest(self) -> None:
        """Forget the state, and learn no drift across the break."""
        self._recent = []
        self._filter.rest()

    def learnt(self) -> Array | None:
        """Return the (2, features) means that play has borne out, if it has borne out any."""
        self._learn_what_is_due()
        return None if self._borne_out is self._calibrated else np.asarray(self._borne_out[0])

    def _observe(self, features: Array, usable: Subset) -> Observations:
        reading = self._discriminant.read(features, usable, self._playing.means)
        shift = IGNORING_SHIFT if self._ignored >= IGNORED_CUES else 0.0
        likelihoods = self._filter.likelihoods(reading.position - shift, reading.precision)
        odds = self._filter.update(likelihoods)
        return Observations(usable, features, likelihoods, odds, *reading)

    def _learn_what_is_due(self) -> None:
        if self._coming[0] != self._cue:
            if self._cue is not None and self._block:
                self._learn_block(self._cue)
            self._cue, self._since_cue = self._coming[0], 0
        if not self._update_in:
            self._follow_drift()

    def _follow_drift(self) -> None:
        """Move the playing means by the states that hindsight gives, with no regard to cues."""
        recent, self._recent = self._recent, []
        if recent and self._settings.track_drift:
            seen, present = self._joined(recent)
            focus = self._filter.smoothed(self._belief_before, seen.likelihoods**HINDSIGHT_POWER)
            self._update(self._playing, seen.features, present, seen.regimes, focus)

    def _learn_block(self, cue: bool) -> None:
        """Test both sets of means on the block, and only then let the cued ones learn from it."""
        block, present = self._joined(self._block)
        runs = groupby(self._block, lambda one: one.usable)
        tables = ((np.concatenate([one.features for one in run]), usable) for usable, run in runs)
        readings = (self._discriminant.read(*table, self._cued.means) for table in tables)
        cued = Reading(*map(self._latest, zip(*readings, strict=True)))
        self._block.clear()
        self._cued_skill.add(cue, cued.focus, self._hop)
        self._playing_skill.add(cue, Reading(*block[-3:]).focus, self._hop)
        states = np.full(len(present), float(cue))
        self._update(self._cued, block.features, present, cued.regimes, states)
        if not cue:  # a cue to relax is believed, since that can stop a ball but never start one
            self._recent = []
            self._update(self._playing, block.features, present, block.regimes, states)
        self._follow_drift()

        if np.mean(block.odds / (1 + block.odds)) > IGNORED_SHARE:
            self._ignored = 0
        elif cue:
            self._ignored += 1
        self._adopt()

    def _adopt(self) -> None:
        """Move the playing means towards the cued ones, as far as those have done better."""
        playing, cued = self._playing, self._cued
        playing_skill, cued_skill = self._playing_skill.value, self._cued_skill.value
        if cued_skill <= MIN_SKILL:
            playing.anchor = self._calibrated
        elif cued_skill > playing_skill:
            share = min(1 - playing_skill / cued_skill, 1)
            playing.means = playing.means + share * (cued.means - playing.means)
            playing.anchor = playing.anchor + share * (cued.means - playing.anchor)
            self._ignored = 0
        self._borne_out = playing.means if playing_skill > MIN_SKILL else playing.anchor

    def _joined(self, pieces: Sequence[Observations]) -> tuple[Observations, Flags]:
        """Return the latest of `pieces` as one, and which (windows, features) count."""
        subsets, *fields = zip(*pieces, strict=True)
        present = np.array([self._discriminant.present(usable) for usable in subsets])
        present = present.repeat([len(one.odds) for one in pieces], axis=0)[-self._longest :]
        return Observations((), *map(self._latest, fields)), present

    def _latest(self, parts: Sequence[Array]) -> Array:
        return np.concatenate(parts)[-self._longest :]

    def _update(
        self, tracker: MeanTracker, features: Array, present: Flags, regimes: Array, focus: Array
    ) -> None:
        weights = self._weight * regimes[:, :, None] * np.column_stack([1 - focus, focus])[:, None]
        tracker.update(features, present, weights, len(focus) * self._hop)
