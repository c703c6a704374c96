"""Learning during play, from the decoder's own hindsight and from cues that are over.

Two sets of means are kept. The `playing` ones decide, and follow drift. The `cued` ones take each
cue for the truth, and count only as far as they have predicted cues that they had not seen.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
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

    def add(self, cue: bool, probabilities: Sequence[float], hop_seconds: float) -> None:
        seconds = len(probabilities) * hop_seconds
        fade = math.exp(-seconds / CUED_DRIFT.seconds)
        self._seconds, self._focused = fade * self._seconds, fade * self._focused
        self._seconds[int(cue)] += seconds
        self._focused[int(cue)] += sum(probabilities) * hop_seconds

    @property
    def value(self) -> float:
        if self._seconds.min() < 1e-9:
            return 0.0
        relax, focus = self._focused / self._seconds
        seconds = 2 / (1 / self._seconds).sum()
        return float((focus - relax) * seconds / (seconds + SKILL_PRIOR_SECONDS))


class Observation(NamedTuple):
    """A window that has been decided, and waits to be learnt from."""

    features: Array
    usable: Subset
    reading: Reading  # by the playing means
    likelihood: Array
    focus: float  # the probability that was decided on


class Learner:
    """A decoder of features into the log odds of focus, which learns from them afterwards.

    Call `advance` for every window, and then `decide` if it is usable.
    """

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
        self._coming: deque[bool | None] = deque([None] * self._reaction)
        self._cue: bool | None = None
        self._since_cue = self._ignored = 0
        self._block: deque[Observation] = deque(maxlen=round(LONGEST_BLOCK_SECONDS / self._hop))
        self._recent: list[Observation] = []  # since the playing means last moved
        self._belief_before = self._filter.belief

    def advance(self, cued_focus: bool | None) -> None:
        self.work_ahead()
        self._coming.popleft()
        self._coming.append(cued_focus if self._settings.adapt_to_cues else None)
        self._since_cue += 1

    def decide(self, features: Array, usable: Subset) -> float:
        reading = self._discriminant.read(features, usable, self._playing.means)
        shift = IGNORING_SHIFT if self._ignored >= IGNORED_CUES else 0.0
        likelihood = self._filter.likelihood(reading.position - shift, reading.precision)
        if not self._recent:
            self._belief_before = self._filter.belief
        self._filter.update(likelihood)
        focus = self._filter.focus
        self._recent.append(Observation(features, usable, reading, likelihood, focus))
        if self._cue is not None and self._since_cue > self._reaction:
            self._block.append(self._recent[-1])
        odds = math.log(max(focus, 1e-12) / max(1 - focus, 1e-12))
        return min(max(odds, -MAX_LOG_ODDS), MAX_LOG_ODDS)

    def rest(self) -> None:
        """Forget the state, and learn no drift across the break."""
        self._recent = []
        self._filter.rest()

    def work_ahead(self) -> None:
        """Learn whatever is due before the next window."""
        if self._coming[0] != self._cue:
            if self._cue is not None and self._block:
                self._learn_block(self._cue)
            self._cue, self._since_cue = self._coming[0], 0
        if len(self._recent) * self._hop >= UPDATE_SECONDS:
            self._follow_drift()

    def learnt(self) -> Array | None:
        """Return the (2, features) means that play has borne out, if it has borne out any."""
        self.work_ahead()
        return None if self._borne_out is self._calibrated else np.asarray(self._borne_out[0])

    def _follow_drift(self) -> None:
        """Move the playing means by the states that hindsight gives, with no regard to cues."""
        recent, self._recent = self._recent, []
        if not (recent and self._settings.track_drift):
            return
        likelihoods = np.array([one.likelihood for one in recent]) ** HINDSIGHT_POWER
        focus = self._filter.smoothed(self._belief_before, likelihoods)
        self._update(self._playing, recent, [one.reading for one in recent], focus)

    def _learn_block(self, cue: bool) -> None:
        """Test both sets of means on the block, and only then let the cued ones learn from it."""
        block, cued, playing = list(self._block), self._cued, self._playing
        self._block.clear()
        readings = [self._discriminant.read(one.features, one.usable, cued.means) for one in block]
        self._cued_skill.add(cue, [reading.focus for reading in readings], self._hop)
        self._playing_skill.add(cue, [one.reading.focus for one in block], self._hop)
        self._update(cued, block, readings, np.full(len(block), float(cue)))
        if not cue:  # a cue to relax is believed, since that can stop a ball but never start one
            self._recent = []
            self._update(playing, block, [one.reading for one in block], np.zeros(len(block)))
        self._follow_drift()

        if sum(one.focus for one in block) > IGNORED_SHARE * len(block):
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

    def _update(
        self, tracker: MeanTracker, seen: list[Observation], readings: list[Reading], focus: Array
    ) -> None:
        regimes = np.array([reading.regimes for reading in readings])
        states = np.column_stack([1 - focus, focus])
        tracker.update(
            np.array([one.features for one in seen]),
            np.array([self._discriminant.present(one.usable) for one in seen]),
            self._weight * regimes[:, :, None] * states[:, None],
            len(seen) * self._hop,
        )
