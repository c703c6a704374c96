"""Following one person through play: where their features lie now, and which state they are in.

Both classes run once for each window. docs/decoding.md explains them and their constants.
"""

import math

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


def fisher_weights(contrast: Array, scatter: Array) -> Array:
    """Return the discriminant for a `contrast` between the states, giving standard deviations."""
    weights = np.linalg.solve(scatter, contrast)
    return np.asarray(weights / math.sqrt(max(float(weights @ contrast), 1e-12)))


class TrackedDiscriminant:
    """Fisher's discriminant, whose means a Kalman filter moves and whose scatter learns too."""

    def __init__(self, profile: Profile, features: Features, prior_seconds: float) -> None:
        stats, hop = profile.statistics, profile.settings.hop_seconds
        self._resting_on = features.resting_on
        self._means = np.array([stats.relax, stats.focus])
        self._contrast, self._scatter = contrast_of(profile.classifier, stats), stats.covariance()
        self._worth = CALIBRATION_WORTH * (stats.seconds + prior_seconds) / hop
        self._drift = DRIFT * np.array([[1, SHARED_DRIFT], [SHARED_DRIFT, 1]])
        self._moved, self._doubt = np.zeros(self._means.shape), self._drift
        self._played, self._played_count = np.zeros(self._scatter.shape), 0.0
        self._residuals: list[Array] = []
        self._fade = math.exp(-hop / MEMORY_SECONDS)
        self._solve_every, self._learnt = round(SOLVE_EVERY_SECONDS / hop), 0
        self._rules: dict[Subset, tuple[Array, float, float]] = {}

    def score(self, features: Array, usable: Subset) -> tuple[float, float]:
        """Return the score from midway between the states, and their separation.

        Only the `usable` electrodes count: the weights are solved again without the others.
        """
        if usable not in self._rules:
            kept = self._resting_on(usable)
            scatter = (self._worth * self._scatter + self._played) / (
                self._worth + self._played_count
            )
            contrast, weights = (
                self._contrast + self._moved[1] - self._moved[0],
                np.zeros(len(kept)),
            )
            if not all(usable):
                contrast, scatter = contrast[kept], scatter[np.ix_(kept, kept)]
            weights[kept] = fisher_weights(contrast, scatter)
            relax, focus = ((self._means + self._moved) @ weights).tolist()
            self._rules[usable] = weights, (relax + focus) / 2, focus - relax
        weights, middle, separation = self._rules[usable]
        return float(features @ weights) - middle, separation

    def learn(self, features: Array, usable: Subset, focus: float) -> None:
        """`focus` is the probability from before this window, so that none can label itself."""
        share = np.array([1 - focus, focus])
        residual = features - share @ (self._means + self._moved)
        if all(usable):
            self._residuals.append(residual)
        else:
            residual *= self._resting_on(usable)
        pull = self._doubt @ share
        gain = (pull / (share @ pull + 1))[:, None]
        self._moved = self._fade * (self._moved + gain * residual)
        self._doubt = self._drift + self._fade**2 * (self._doubt - gain * pull - self._drift)
        self._learnt += 1
        if self._learnt % self._solve_every == 0:
            rows, fade = (
                np.reshape(self._residuals, (-1, len(residual))),
                self._fade**self._solve_every,
            )
            self._played = fade * self._played + rows.T @ rows
            self._played_count = fade * self._played_count + len(rows)
            self._residuals, self._rules = [], {}


class StateFilter:
    """A hidden Markov model of idle, pause and focus, for each of 25 guesses at the two levels.

    Idle is a pause that has gone on for long, and takes more evidence to leave. Since rival guesses
    stay alive, a level that has shifted can be read anew, where a single guess would lock in.
    """

    def __init__(self, profile: Profile) -> None:
        hop, window = profile.settings.hop_seconds, profile.settings.window_seconds
        guesses = np.reshape(np.meshgrid(*[np.linspace(-2.25, 2.25, 5)] * 2), (2, -1))
        self._prior = np.exp(-(guesses**2).sum(axis=0) / 2)
        self._prior /= self._prior.sum()
        narrowing = min(LEVEL_SPREAD_SECONDS / max(profile.statistics.seconds, 1), 1) ** 0.25
        self._shifts = guesses * np.array(LEVEL_SPREADS)[:, None] * narrowing
        rates = [[0, 0, WAKING_RATE], [IDLING_RATE, 0, SWITCH_RATE], [0, SWITCH_RATE, 0]]
        moves = hop * np.array(rates)
        self._transitions = (moves + np.diag(1 - moves.sum(axis=1))).T
        self._forgetting = hop * LEVEL_FORGETTING_RATE
        self._worth = min(INDEPENDENT_PER_WINDOW * hop / window, 1)
        self._belief = self._prior[None]  # (states, guesses)
        self._levels_for = math.nan
        self.rest()

    def rest(self) -> None:
        """Forget the state, but not the guesses."""
        self._belief = np.outer([IDLE_AT_FIRST, 1 - IDLE_AT_FIRST, 0], self._belief.sum(axis=0))

    def update(self, score: float, separation: float) -> tuple[float, float]:
        """Return the probability of focus before this window, and after it."""
        if separation != self._levels_for:
            self._levels_for, apart = separation, max(separation, MIN_SEPARATION)
            low, high = self._shifts * apart
            half = np.maximum(apart + high - low, MIN_SEPARATION) / 2
            self._levels = LEAN_TO_RELAX + (low + high) / 2 + np.array([-half, -half, half])
            self._range = float(self._levels.min()), float(self._levels.max())
        miss = min(max(score, self._range[0]), self._range[1]) - self._levels
        likelihood = np.exp(miss * miss * (-self._worth / 2)) + OUTLIER_LIKELIHOOD
        forgotten = self._belief.sum(axis=1, keepdims=True) * self._prior
        before = self._transitions @ (self._belief + self._forgetting * (forgotten - self._belief))
        after = before * likelihood
        self._belief = after / after.sum()
        return float(before[2].sum()), float(self._belief[2].sum())
