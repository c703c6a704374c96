"""Three models that follow a person through play: of a window, of the means, and of the state.

docs/decoding.md gives the method on one page. Means are (regimes, 2, features): relax and focus
while the face is quiet and, where a method models that, while its muscles work.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from coopbci.decoding.focus.features import Subset
from coopbci.eeg import Array, Flags

MAX_SUBSETS = 16  # of electrodes whose matrices are kept
MUSCLE_ODDS = 0.3
MUSCLE_DRIFT = 0.2  # the variance of what muscle adds to both means alike, as in `Drift`

# The filter's states are idle, pause, focus and lasting focus. Rates are for each second.
IN_FOCUS = (0.0, 0.0, 1.0, 1.0)
RATES = (
    (0, 0, 0.0001, 0),
    (0.005, 0, 0.1, 0),
    (0, 0.14, 0, 0.015),
    (0, 0.015, 0, 0),
)
AT_FIRST = (0.2, 0.6, 0, 0.2)
IDLE_LEVEL, REST_DEVIATION, FOCUS_DEVIATION = 0.12, 0.29, 0.19
LEVEL_SECONDS = 40.0  # a longer calibration than this narrows those three
LEVEL_FORGETTING_RATE = 0.05
OUTLIER_LIKELIHOOD = 0.0025


class Reading(NamedTuple):
    """Where (windows,) lie on the line from relax (0) to focus (1), and how precise that is."""

    position: Array
    precision: Array
    regimes: Array  # (windows, regimes), the probability of each

    @property
    def focus(self) -> Array:
        """The probability of focus, from each window alone."""
        return np.asarray(0.5 + 0.5 * np.tanh(self.precision * (self.position - 0.5) / 2))


class Discriminant:
    """Fisher's linear discriminant in each regime, mixed by how well each explains a window.

    With the regime's covariance Σ and Δ = μ₁ − μ₀, a window x lies at ΔᵀΣ⁻¹(x − μ₀) / ΔᵀΣ⁻¹Δ, with
    the precision ΔᵀΣ⁻¹Δ. Windows overlap, so that counts only by the share `weight`.
    The features of an unusable electrode are marginalised out.
    """

    def __init__(
        self, covariances: Sequence[Array], resting_on: Callable[[Subset], Flags], weight: float
    ) -> None:
        self._covariances, self._resting_on = np.array(covariances), resting_on
        self._window_weight = weight
        self._whitenings: dict[Subset, tuple[Flags, Array, Array]] = {}
        self._whitened: tuple[object, object, Array] = None, None, np.empty(0)  # the latest means

    def _whitening(self, usable: Subset) -> tuple[Flags, Array, Array]:
        if usable not in self._whitenings:
            if len(self._whitenings) == MAX_SUBSETS:
                self._whitenings.clear()
            kept = self._resting_on(usable)
            factors = np.linalg.cholesky(self._covariances[:, kept][:, :, kept])
            matrices = np.zeros((len(factors), len(kept), kept.sum()))
            matrices[:, kept] = np.linalg.inv(factors).mT
            log_scales = -np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
            log_scales[1:] += math.log(MUSCLE_ODDS)
            self._whitenings[usable] = kept, matrices, log_scales
        return self._whitenings[usable]

    def present(self, usable: Subset) -> Flags:
        """Mark the (features,) that count."""
        return self._whitening(usable)[0]

    def read(self, features: Array, usable: Subset, means: Array) -> Reading:
        """Read (windows, features). None changes a single bit of another's reading."""
        _, matrices, log_scales = self._whitening(usable)
        if self._whitened[0] is not means or self._whitened[1] is not matrices:
            self._whitened = means, matrices, means @ matrices
        residuals = features[:, None, None] @ matrices - self._whitened[2]
        products = np.vecdot(residuals[..., None, :], residuals[..., None, :, :])
        relax, both, focus = products[..., 0, 0], products[..., 0, 1], products[..., 1, 1]
        log_density = log_scales - np.minimum(relax, focus) / 2  # of the nearer state
        regimes = np.exp(log_density - np.logaddexp.reduce(log_density, axis=1, keepdims=True))
        along = relax - both
        precision = np.vecdot(regimes, along + (focus - both)) + 1e-9
        position = np.vecdot(regimes, along) / precision
        return Reading(position, precision * self._window_weight, regimes)


class Drift(NamedTuple):
    """How means are expected to wander around their anchor: an Ornstein-Uhlenbeck process."""

    variance: float  # as a share of the covariance within a state
    correlation: float  # between the two states
    seconds: float  # in which a deviation fades to 1/e


class MeanTracker:
    """A Kalman filter of the means (Kalman 1960; for an LDA, Vidaurre and others 2011).

    Drift is taken to have the shape of the features' covariance, so all features share one small
    covariance P between the means. With n the weight of the windows that each mean is given:

        P ← (I + P diag n)⁻¹ P        μ ← μ + P Σ weight · (x − μ)
    """

    def __init__(self, means: Array, drift: Drift) -> None:
        self.means = self.anchor = means
        self._seconds = drift.seconds
        states = drift.variance * np.where(np.eye(2), 1, drift.correlation)
        self._covariance = self._prior = np.tile(states, (len(means), len(means)))
        self._prior[2:, 2:] += MUSCLE_DRIFT

    def update(self, features: Array, present: Flags, weights: Array, seconds: float) -> None:
        """Take (windows, features), which of them are `present`, and (windows, regimes, 2)."""
        fade = math.exp(-seconds / self._seconds)
        means = (self.anchor + fade * (self.means - self.anchor)).reshape(len(self._prior), -1)
        covariance = self._prior + fade**2 * (self._covariance - self._prior)
        weights = weights.reshape(len(features), -1).T
        innovations = weights @ (features * present) - (weights @ present) * means
        growth = np.eye(len(means)) + covariance * weights.sum(axis=1)
        self._covariance = np.linalg.solve(growth, covariance)
        self.means = (means + self._covariance @ innovations).reshape(self.anchor.shape)


class StateFilter:
    """A hidden Markov model (Rabiner 1989) of the player's state, and of where its level lies.

    A pause or a focus that has gone on for long takes more evidence to leave. Windows lie around
    the level 0 in rest and 1 in focus, and each level has five guesses. Since rival guesses stay
    alive, a level that has shifted can be read anew, where a single guess would lock in. `belief`
    has 25 guesses for each of the four states, and only its proportions count.
    """

    def __init__(self, hop_seconds: float, calibration_seconds: float = 0.0) -> None:
        deviations = np.linspace(-2.25, 2.25, 5)
        rest, focus = (grid.ravel() for grid in np.meshgrid(deviations, deviations))
        guesses = np.exp(-(rest**2 + focus**2) / 2)
        guesses /= guesses.sum()
        narrowing = (LEVEL_SECONDS / max(calibration_seconds, LEVEL_SECONDS)) ** 0.5
        rest = narrowing * REST_DEVIATION * rest
        focus = 1 + narrowing * FOCUS_DEVIATION * focus
        self._levels = np.concatenate([narrowing * IDLE_LEVEL + rest, rest, focus, focus])
        moves = hop_seconds * np.array(RATES)
        forgotten = hop_seconds * LEVEL_FORGETTING_RATE
        self._transitions = np.kron(
            moves + np.diag(1 - moves.sum(axis=1)),
            (1 - forgotten) * np.eye(len(guesses)) + forgotten * guesses,
        )
        self._sides = np.repeat([np.subtract(1, IN_FOCUS), IN_FOCUS], len(guesses), axis=1)
        self.belief: Array = np.outer(AT_FIRST, guesses).ravel()

    def rest(self) -> None:
        """Forget the state, but not the levels."""
        self.belief = np.outer(AT_FIRST, self.belief.reshape(len(RATES), -1).sum(axis=0)).ravel()

    def likelihoods(self, position: Array, precision: Array) -> Array:
        """Return how likely each of (windows,) is under each entry of `belief`."""
        near: Array = np.exp((self._levels - position[:, None]) ** 2 * (precision[:, None] / -2))
        return near + OUTLIER_LIKELIHOOD

    def update(self, likelihoods: Array) -> Array:
        """Take a few seconds of windows, and return the (windows,) odds of focus after each."""
        beliefs = self._forward(self.belief, likelihoods)
        sides = np.vecdot(beliefs, self._sides[:, None])
        # A power of two scales it exactly, so it does not matter how many windows come at once.
        self.belief = beliefs[-1] * 2.0 ** -math.frexp(sides.item(0, -1))[1]
        return np.asarray(sides[1] / sides[0])

    def smoothed(self, start: Array, likelihoods: Array) -> Array:
        """Return the (windows,) probability of focus with hindsight, from the belief at `start`.

        This is the forward-backward algorithm. A few seconds of it need no rescaling.
        """
        backward = [np.ones(len(start))]
        for likelihood in likelihoods[:0:-1]:
            backward.append(self._transitions.dot(backward[-1] * likelihood))
        rest, focus = self._sides @ (self._forward(start, likelihoods) * backward[::-1]).T
        return np.asarray(focus / (rest + focus))

    def _forward(self, belief: Array, likelihoods: Array) -> Array:
        beliefs = likelihoods.copy()
        for row in beliefs:
            row *= belief.dot(self._transitions)
            belief = row
        return beliefs
