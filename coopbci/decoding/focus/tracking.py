"""Following one person through play: where their features lie now, and which state they are in.

The discriminant and the filter run once for each window.
docs/decoding.md explains them and their constants.
"""

import math
from typing import NamedTuple

import numpy as np

from coopbci.decoding.focus.features import Features, Subset
from coopbci.decoding.focus.method import contrast_of
from coopbci.decoding.focus.profile import Profile
from coopbci.eeg import Array

# The discriminant
DRIFT = 0.022  # the variance by which a state's mean is expected to move, as a share of the scatter
SHARED_DRIFT = 0.5  # the correlation of that between the two states
MEMORY_SECONDS = 200.0  # whatever is learnt in play fades back to the calibration
CALIBRATION_WORTH = 2.0  # a second of it counts for the scatter as much as this many of play
SOLVE_EVERY_SECONDS = 1.0

# The filter. Scores are in standard deviations, and rates are for each second.
INDEPENDENT_PER_WINDOW = 2.4  # the taper weighs only the end of a window, so overlap costs little
OUTLIER_LIKELIHOOD = 0.003
MIN_SEPARATION = 1.2
LEAN_TO_RELAX = 0.12
LEVEL_SPREADS = (0.24, 0.2)  # of where relax and focus now lie, as shares of their separation
LEVEL_SPREAD_SECONDS = 30.0  # a longer calibration than this narrows those
LEVEL_FORGETTING_RATE = 0.036
SWITCH_RATE, IDLING_RATE, WAKING_RATE = 0.072, 0.02, 0.0004
IDLE_AT_FIRST = 0.1
SIDES = np.array(
    [[-0.5], [-0.5], [0.5]]
)  # where idle, pause and focus lie, in gaps from the middle


class Rule(NamedTuple):
    """Weights that give standard deviations, the score between the states, and their separation."""

    weights: Array
    middle: float
    separation: float


def fisher_weights(contrast: Array, scatter: Array) -> Array:
    """Return the discriminant for a `contrast` between the states, giving standard deviations."""
    weights = np.linalg.solve(scatter, contrast)
    return np.asarray(weights / math.sqrt(max(float(weights.dot(contrast)), 1e-12)))


class TrackedDiscriminant:
    """Fisher's discriminant, whose means a Kalman filter moves and whose scatter learns too."""

    def __init__(self, profile: Profile, features: Features, prior_seconds: float) -> None:
        stats, hop = profile.statistics, profile.settings.hop_seconds
        self._resting_on = features.resting_on
        self._means = np.array([stats.relax, stats.focus])
        self._contrast = contrast_of(profile.classifier, stats)
        self._worth = CALIBRATION_WORTH * (stats.seconds + prior_seconds) / hop
        self._calibrated = self._worth * stats.covariance()
        self._moved = np.zeros(self._means.shape)
        self._doubt = DRIFT, DRIFT * SHARED_DRIFT, DRIFT  # variance, covariance and variance
        self._played, self._played_count = np.zeros(self._calibrated.shape), 0.0
        self._lessons: list[tuple[Array, Subset, float]] = []
        self._residuals: list[Array] = []
        self._fade = math.exp(-hop / MEMORY_SECONDS)
        self._solve_every, self._learnt = round(SOLVE_EVERY_SECONDS / hop), 0
        self._rules: dict[Subset, Rule] = {}
        self._ahead: dict[Subset, Rule] = {}  # good only for the very next window
        self._scatter_due = False

    def score(self, features: Array, usable: Subset) -> tuple[float, float]:
        """Return the score from midway between the states, and their separation.

        Only the `usable` electrodes count: the weights are solved again without the others.
        """
        if usable not in self._rules:
            self._rules[usable] = self._ahead.get(usable) or self._rule(usable)
        weights, middle, separation = self._rules[usable]
        return float(features.dot(weights)) - middle, separation

    def learn(self, features: Array, usable: Subset, focus: float) -> None:
        """`focus` is the probability from before this window, so that none can label itself."""
        self._lessons.append((features, usable, focus))  # nothing needs it until the next rule
        self._learnt, self._ahead = self._learnt + 1, {}
        if self._learnt % self._solve_every == 0:
            self._rules, self._scatter_due = {}, True

    def work_ahead(self, usable: Subset) -> None:
        """Solve now, if the next window would have to and these are its `usable` electrodes."""
        if not (self._rules or self._ahead):
            self._ahead = {usable: self._rule(usable)}

    def _rule(self, usable: Subset) -> Rule:
        self._move_means()
        if self._scatter_due:
            rows = np.array(self._residuals).reshape(-1, len(self._contrast))
            fade = self._fade**self._solve_every
            self._played *= fade
            self._played += rows.T.dot(rows)
            self._played_count = fade * self._played_count + len(rows)
            self._residuals, self._scatter_due = [], False
        contrast = self._contrast + self._moved[1] - self._moved[0]
        squares = self._calibrated + self._played
        if all(usable):
            weights = fisher_weights(contrast, squares)
        else:
            kept, weights = self._resting_on(usable), np.zeros(len(contrast))
            weights[kept] = fisher_weights(contrast[kept], squares[kept][:, kept])
        weights *= math.sqrt(self._worth + self._played_count)  # as if the sums were means
        relax, focus = (self._means + self._moved).dot(weights).tolist()
        return Rule(weights, (relax + focus) / 2, focus - relax)

    def _move_means(self) -> None:
        """Run the Kalman filter. Its two by two covariance is quicker in floats than in NumPy."""
        fade, shared = self._fade, DRIFT * SHARED_DRIFT
        low, both, high = self._doubt
        for features, usable, focus in self._lessons:
            relax = 1 - focus
            residual = features - np.dot((relax, focus), self._means + self._moved)
            if all(usable):
                self._residuals.append(residual)
            else:
                residual *= self._resting_on(usable)
            down, up = low * relax + both * focus, both * relax + high * focus
            spread = relax * down + focus * up + 1
            self._moved += np.multiply.outer((down / spread, up / spread), residual)
            self._moved *= fade
            low = DRIFT + fade**2 * (low - down * down / spread - DRIFT)
            high = DRIFT + fade**2 * (high - up * up / spread - DRIFT)
            both = shared + fade**2 * (both - down * up / spread - shared)
        self._lessons, self._doubt = [], (low, both, high)


class StateFilter:
    """A hidden Markov model of idle, pause and focus, for each of 25 guesses at the two levels.

    Idle is a pause that has gone on for long, and takes more evidence to leave. Since rival guesses
    stay alive, a level that has shifted can be read anew, where a single guess would lock in.
    """

    def __init__(self, profile: Profile) -> None:
        hop, window = profile.settings.hop_seconds, profile.settings.window_seconds
        guesses = np.reshape(np.meshgrid(*[np.linspace(-2.25, 2.25, 5)] * 2), (2, -1))
        prior = np.exp(-(guesses**2).sum(axis=0) / 2)
        prior /= prior.sum()
        narrowing = min(LEVEL_SPREAD_SECONDS / max(profile.statistics.seconds, 1), 1) ** 0.25
        low, high = guesses * np.array(LEVEL_SPREADS)[:, None] * narrowing
        self._middles, self._gaps = (low + high) / 2, 1 + high - low  # as shares of the separation
        rates = [[0, 0, WAKING_RATE], [IDLING_RATE, 0, SWITCH_RATE], [0, SWITCH_RATE, 0]]
        moves = hop * np.array(rates)
        self._transitions = (moves + np.diag(1 - moves.sum(axis=1))).T
        forgotten = hop * LEVEL_FORGETTING_RATE
        self._forgetting = (1 - forgotten) * np.eye(len(prior)) + forgotten * prior
        self._worth = min(INDEPENDENT_PER_WINDOW * hop / window, 1)
        self._belief = prior[None]  # (states, guesses)
        self._ones = np.ones(len(prior))  # a product with these is quicker than a sum
        self._levels_for = math.nan
        self.rest()

    def rest(self) -> None:
        """Forget the state, but not the guesses."""
        self._belief = np.outer([IDLE_AT_FIRST, 1 - IDLE_AT_FIRST, 0], self._belief.sum(axis=0))

    def update(self, score: float, separation: float) -> tuple[float, float]:
        """Return the probability of focus before this window, and after it."""
        if separation != self._levels_for:
            self._levels_for, apart = separation, max(separation, MIN_SEPARATION)
            gaps = np.maximum(apart * self._gaps, MIN_SEPARATION)
            self._levels = LEAN_TO_RELAX + apart * self._middles + SIDES * gaps
            self._range = min(self._levels[0].tolist()), max(self._levels[2].tolist())
        miss = self._levels - min(max(score, self._range[0]), self._range[1])
        likelihood = np.exp(miss * miss * (-self._worth / 2)) + OUTLIER_LIKELIHOOD
        before = self._transitions.dot(self._belief.dot(self._forgetting))
        after = before * likelihood
        idle, pause, focus = after.dot(self._ones).tolist()
        self._belief = after / (idle + pause + focus)
        return float(before[2].dot(self._ones)), focus / (idle + pause + focus)
