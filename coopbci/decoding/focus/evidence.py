"""The method `evidence`: log band powers, a discriminant that expects drift, and a Markov model.

A minute of calibration cannot show how a signal will wander in the next ten. Priors say how it
usually does, so that the weights lean on the shape of the spectrum, which lasts, more than on its
level, which does not.
"""

import math
from collections import deque
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from coopbci.decoding.classifiers import Linear, fit_svm
from coopbci.decoding.focus.features import (
    FLOOR,
    WEBER,
    Features,
    Frame,
    Subset,
    mirror_pair,
    on_forehead,
)
from coopbci.decoding.focus.method import (
    ClenchGuard,
    Examples,
    Fitted,
    Method,
    Scorer,
    contrast_of,
    feature_range,
    moved_statistics,
    statistics_of,
)
from coopbci.decoding.focus.profile import Profile, square
from coopbci.dsp.spectra import in_band, taper_of
from coopbci.eeg import Array, Flags, Spectrum
from coopbci.settings.decoder import DecoderSettings

# Saved profiles depend on these edges. Narrow bands around alpha let each person's own peak, and
# its contrast with its neighbours, find its weight.
EDGES_HZ = (1, 5, 7, 9, 11, 13, 17, 25, 35, 47, 70, 90, 111)

# Variances of log power. Contact and muscle tone move broad stretches of the spectrum together.
OWN_DRIFT = 0.15  # of one electrode
SHARED_DRIFT = 0.1  # of all electrodes at once
ACROSS_DRIFT = 0.3  # of the difference across the head
JAW_DRIFT = 0.15  # of the muscle band off the forehead, where jaw and neck settle over minutes
MUSCLE_FROM_HZ = 22.0
FEATURE_DRIFT = 0.05  # of each feature alone; this is also the shrinkage of the covariance
DRIFT_BREADTH = 0.7  # in natural logarithms of frequency: about an octave
WANDER_WEIGHT = 3.0  # play outlasts calibration, so wandering that was seen counts several times
WANDER_SECONDS = 10.0

ALPHA_HZ, ALPHA_WIDTH_HZ = 10.0, 1.5
ALPHA_FALL = 0.5  # of log power, when the eyes open
FOREHEAD_ALPHA_SHARE = 0.2
WEBER_PER_LOG_POWER = 0.3  # the slope of the Weber contrast at a usual alpha and beta

SEPARATION_TRUSTED = (0.3, 2.5)  # in standard deviations; more than this seldom lasts

STRETCH_SECONDS = 4.0  # a slip of the decoder is shorter, and so teaches it nothing
LEARN_EVERY_SECONDS = 1.0
AGREEMENT = (0.6, 0.9)  # a stretch counts for nothing up to the first, and fully from the second
OWN_SECONDS = 23.0  # time constant of a state's mean while that state lasts
SHARED_SECONDS = 30.0  # of both means together, since most drift is common to them
RETURN_SECONDS = 250.0  # of the pull back to calibration, which bounds any mistake

MAX_SVM_WINDOWS = 200  # of each state, with dozens of features; the solver's time grows fast

STATE_SECONDS = 10.0  # how long a state is expected to last
DOUBT = 0.14  # taken off each window's evidence, so that a signal that says nothing means rest
MAX_EVIDENCE_PER_SECOND = 10.0


class BandFeatures(Features):
    """The log power of narrow bands and of gamma, and the Weber contrast, for each electrode.

    In logarithms a change of gain is a shift, which a linear classifier can ignore. The same bands
    follow for the difference across the head, as a share of the power on either side: that tells
    what is local from what reaches both sides through the reference electrode.
    """

    def __init__(self, rate: float, electrodes: tuple[str, ...], settings: DecoderSettings) -> None:
        super().__init__(rate, electrodes, settings)
        hertz, length = self.hertz, self.length
        # Hum that starts or swells spreads over the taper's main lobe, two bins to either side.
        clear = in_band(hertz, (0, np.inf), mains_margin=2.02 * rate / length)
        narrow = {
            f"{low}-{high} Hz": bins
            for low, high in pairwise(EDGES_HZ)
            if (bins := clear & (hertz >= low) & (hertz < high)).any()
        }
        gamma = self.gamma * clear if (self.gamma * clear).any() else self.gamma
        self.bands = np.array([*narrow.values(), gamma], dtype=np.float64)  # (bands, bins)
        self._to_power = self.bands.T * 2 / length / (taper_of(settings.taper, length) ** 2).sum()
        self.pair = mirror_pair(electrodes)
        kinds = [*(f"log power {band}" for band in narrow), "log gamma power", WEBER]
        self.names = tuple(f"{electrode} {kind}" for electrode in electrodes for kind in kinds)
        if self.pair:
            across = "-".join(electrodes[side] for side in self.pair)
            self.names += tuple(f"{across} log relative power {band}" for band in narrow)

    def of(self, spectrum: Spectrum) -> Array:
        if self.pair:  # the difference is worked out as one more electrode
            left, right = self.pair
            across = spectrum[..., left : left + 1, :] - spectrum[..., right : right + 1, :]
            spectrum = np.concatenate([spectrum, across], axis=-2)
        magnitudes = np.abs(spectrum)
        levels = np.log((magnitudes * magnitudes) @ self._to_power + FLOOR)  # of µV²
        table = np.concatenate([levels, self.weber(magnitudes)[..., None]], axis=-1)
        if self.pair:
            table[..., -1, :] -= (table[..., left, :] + table[..., right, :]) / 2
        return table.reshape(*table.shape[:-2], -1)[..., : len(self.names)]

    def resting_on(self, usable: Subset) -> Flags:
        own = np.repeat(usable, len(self.bands) + 1)
        if not self.pair:
            return own
        return np.append(own, np.full(len(self.bands) - 1, all(usable[i] for i in self.pair)))


def _features(profile: Profile) -> BandFeatures:
    return BandFeatures(profile.rate, profile.used, profile.settings)


def _loadings(features: BandFeatures) -> Array:
    """Return how each feature of one electrode (a row) moves with the log power of each bin."""
    bands = features.bands / features.bands.sum(axis=1, keepdims=True)
    weber = features.alpha / features.alpha.sum() - features.beta / features.beta.sum()
    return np.vstack([bands, WEBER_PER_LOG_POWER * weber])


def usual_drift(features: BandFeatures) -> Array:
    """Return the (features, features) covariance of the drift that anyone's signal shows."""
    pitch = np.log(features.hertz + 3)  # the lowest few hertz move as one
    loadings = _loadings(features)
    broad = loadings @ np.exp(-0.5 * ((pitch[:, None] - pitch) / DRIFT_BREADTH) ** 2) @ loadings.T
    muscle = loadings @ (features.hertz**3 / (features.hertz**3 + MUSCLE_FROM_HZ**3))
    behind = np.array([not on_forehead(name) for name in features.electrodes], dtype=np.float64)
    electrodes = np.kron(OWN_DRIFT * np.eye(len(behind)) + SHARED_DRIFT, broad)
    electrodes += JAW_DRIFT * np.kron(
        np.diag(behind) + np.outer(behind, behind), np.outer(muscle, muscle)
    )
    drift = FEATURE_DRIFT * np.eye(len(features.names))
    own, across = len(electrodes), len(drift) - len(electrodes)
    drift[:own, :own] += electrodes
    drift[own:, own:] += ACROSS_DRIFT * broad[:across, :across]
    return drift


def seen_drift(table: Array, hop_seconds: float) -> Array:
    """Return the covariance of the slow part of one state's (windows, features), in time order."""
    span = max(min(round(WANDER_SECONDS / hop_seconds), len(table) // 2), 1)
    sums = np.cumsum(table - table.mean(axis=0), axis=0)
    slow = (sums[span:] - sums[:-span]) / span
    return np.asarray(WANDER_WEIGHT * slow.T @ slow / len(slow))


def expected_change(features: BandFeatures) -> Array:
    """Return the (features,) change from relax to focus that holds for nearly everyone."""
    fall = ALPHA_FALL * np.exp(-0.5 * ((features.hertz - ALPHA_HZ) / ALPHA_WIDTH_HZ) ** 2)
    shares = [FOREHEAD_ALPHA_SHARE if on_forehead(name) else 1 for name in features.electrodes]
    own = -np.outer(shares, _loadings(features) @ fall).ravel()
    return np.pad(own, (0, len(features.names) - len(own)))


def as_evidence(weights: Array, means: Array, scatter: Array) -> tuple[Array, float]:
    """Scale `weights` and add an offset, to give the log likelihood ratio of focus to relax."""
    spread = max(float(weights @ scatter @ weights), 1e-18) ** 0.5
    relax, focus = (means @ weights).tolist()
    least, most = SEPARATION_TRUSTED
    gain = min(max((focus - relax) / spread, least), most) / spread
    return gain * weights, -gain * (relax + focus) / 2


class Discriminant:
    """Weighs features as evidence for focus, and follows the mean of each state."""

    def __init__(self, profile: Profile) -> None:
        stats, hop_seconds = profile.statistics, profile.settings.hop_seconds
        self._resting_on = _features(profile).resting_on
        self._scatter = square(stats.scatter)
        self._covariance = stats.covariance()
        self._contrast = contrast_of(profile.classifier, stats)
        self._calibrated = np.array([stats.relax, stats.focus])
        self._moved = np.zeros(self._calibrated.shape)
        self._inverses: dict[Subset, Array] = {}
        self._rules: dict[Subset, tuple[Array, float]] = {}
        self._stretch: deque[tuple[Array, float]] = deque(
            maxlen=round(STRETCH_SECONDS / hop_seconds)
        )
        self._learn_every = round(LEARN_EVERY_SECONDS / hop_seconds)
        self._observed = 0

    def weigh(self, features: Array, usable: Subset) -> float:
        """Return the evidence in (features,), from the `usable` electrodes alone."""
        if usable not in self._rules:
            means = self._calibrated + self._moved
            weights = self._inverse(usable) @ (self._contrast + self._moved[1] - self._moved[0])
            self._rules[usable] = as_evidence(weights, means, self._scatter)
        weights, offset = self._rules[usable]
        return float(features @ weights) + offset

    def learn(self, features: Array, usable: Subset, focus: float) -> None:
        """Take a window that was weighed, with the probability that its state was `focus`."""
        if not all(usable):
            features = np.where(self._resting_on(usable), features, np.nan)
        self._stretch.append((features, focus))
        self._observed += 1
        if self._observed % self._learn_every or len(self._stretch) != self._stretch.maxlen:
            return
        rows, beliefs = zip(*self._stretch, strict=True)
        share = sum(beliefs) / len(beliefs)
        state = int(share > 0.5)
        trust = (max(share, 1 - share) - AGREEMENT[0]) / (AGREEMENT[1] - AGREEMENT[0])
        surprise = np.add.reduce(rows) / len(rows) - self._calibrated[state] - self._moved[state]
        step = np.where(np.isnan(surprise), 0, surprise) * min(max(trust, 0), 1)
        self._moved[state] += step * (LEARN_EVERY_SECONDS / OWN_SECONDS)
        self._moved += step * (LEARN_EVERY_SECONDS / SHARED_SECONDS)
        self._moved *= 1 - LEARN_EVERY_SECONDS / RETURN_SECONDS
        self._rules.clear()

    def _inverse(self, subset: Subset) -> Array:
        """Return the inverse covariance of these electrodes' features, with 0 for the others."""
        if subset not in self._inverses:
            kept = np.ix_(*[self._resting_on(subset)] * 2)
            self._inverses[subset] = inverse = np.zeros(self._covariance.shape)
            inverse[kept] = np.linalg.inv(self._covariance[kept])
        return self._inverses[subset]


class EvidenceScorer(Scorer):
    """The log odds of focus in a hidden Markov model of two states, given all windows so far."""

    def __init__(self, profile: Profile) -> None:
        self._settings = settings = profile.settings
        stats = profile.statistics
        self._used, self._features = profile.columns(), _features(profile)
        self._rows = np.array(self._used)
        self._lowest, self._highest = map(np.array, (stats.lowest, stats.highest))
        self._discriminant = Discriminant(profile)
        self._guard = ClenchGuard(profile)
        self._switch = settings.hop_seconds / STATE_SECONDS
        self._worth = min(settings.hop_seconds / settings.window_seconds, 1)  # windows overlap
        self._cap = MAX_EVIDENCE_PER_SECOND * settings.hop_seconds
        self.rest()

    def rest(self) -> None:
        self.score = math.log(self._switch)

    def update(self, frame: Frame, cued_focus: bool | None) -> bool:
        if not any(usable := self._guard.usable(frame)):
            return False
        features = self._features.of(frame.spectrum.take(self._rows, axis=0))
        features = np.minimum(np.maximum(features, self._lowest), self._highest)
        evidence = self._worth * (self._discriminant.weigh(features, usable) - DOUBT)
        odds, switch = math.exp(self.score), self._switch
        before = math.log((odds * (1 - switch) + switch) / (odds * switch + 1 - switch))
        self.score = before + min(max(evidence, -self._cap), self._cap)

        if self._settings.adapt_to_cues and cued_focus is not None:
            self._discriminant.learn(features, usable, float(cued_focus))
        elif self._settings.track_drift:
            self._discriminant.learn(features, usable, 1 / (1 + math.exp(-self.score)))
        return True


class Evidence(Method):
    def features(self, rate: float, electrodes: tuple[str, ...]) -> BandFeatures:
        return BandFeatures(rate, electrodes, self.settings)

    def fit(self, examples: Examples, features: Features) -> Fitted:
        assert isinstance(features, BandFeatures)
        lowest, highest = feature_range(examples)
        relax, focus = (np.clip(table, lowest, highest) for table in examples[:2])
        means = np.array([relax.mean(axis=0), focus.mean(axis=0)])
        scatter = (np.cov(relax.T) + np.cov(focus.T)) / 2
        seen = sum(seen_drift(table, self.settings.hop_seconds) for table in (relax, focus)) / 2
        drift = usual_drift(features) + seen
        expected = expected_change(features)

        fisher = np.linalg.solve(scatter + drift, means[1] - means[0] + expected)
        # In these coordinates the SVM's margin is widest where the features are least trusted.
        whiten = np.linalg.inv(np.linalg.cholesky(scatter + drift)).T
        spaced = ((t[:: -(-len(t) // MAX_SVM_WINDOWS)] - means[0]) @ whiten for t in (relax, focus))
        margin = whiten @ fit_svm(next(spaced), next(spaced), self.settings.slack_cost).weights
        lda, svm = (
            Linear.of(*as_evidence(weights, means, scatter)) for weights in (fisher, margin)
        )
        return Fitted(lda, svm, statistics_of(examples, means, expected, scatter, drift))

    def top_up(self, profile: Profile, examples: Examples) -> Profile:
        old = profile.statistics
        new, _, change = moved_statistics(profile, examples, clipped=True)

        def follow(model: Linear) -> Linear:
            weights = np.linalg.solve(old.covariance(), contrast_of(model, old) + change)
            means = np.array([new.relax, new.focus])
            return Linear.of(*as_evidence(np.asarray(weights), means, square(old.scatter)))

        return replace(profile, lda=follow(profile.lda), svm=follow(profile.svm), statistics=new)

    def scorer(self, profile: Profile) -> EvidenceScorer:
        return EvidenceScorer(profile)


METHOD = Evidence
