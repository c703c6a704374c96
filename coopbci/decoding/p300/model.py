"""Tell a response to the attended key from any other. Waves are (epochs, times, channels) in µV.

xDAWN (Rivet et al. 2009) reduces the channels to a few components. Two shrinkage LDAs see them,
and their scores are added. One takes the waveform. The other takes its covariance with the mean
response, in the tangent space (Barachant and Congedo 2014), which minds less if it comes late.

pyRiemann's xDAWN is not used: this one is fitted to the difference between the classes, in epochs
that are each whitened against their own artifacts.
"""

import math

import msgspec
import numpy as np

from coopbci.decoding.classifiers import Linear
from coopbci.decoding.p300.epochs import EPOCH_TIMES
from coopbci.decoding.profile import BaseProfile
from coopbci.dsp.covariances import of_eigenvalues, tangent_vectors
from coopbci.eeg import Array, Flags

Matrix = tuple[tuple[float, ...], ...]

OWN_COVARIANCE = 1 / 3
"""How far each epoch is whitened by its own covariance, which turns a blink or a pop down."""

RIDGE = 0.05
USUAL_POWER = (0.01, 100.0)
"""Outside these multiples of the calibration's power, an epoch is not this person's EEG."""

TAIL_DEGREES = 12
"""Scores follow Student's t with this many degrees of freedom, so no one flash can decide."""


class FlashModel(msgspec.Struct, frozen=True, kw_only=True):
    """`whitener` is (channels, channels), `xdawn` (channels, components), `response` (times,
    components) and `reference`, the inverse root of the mean covariance, twice components square.
    """

    whitener: Matrix
    xdawn: Matrix
    response: Matrix
    reference: Matrix
    waveform: Linear
    covariance: Linear

    def score(self, waves: Array) -> Array:
        """Return a score for each epoch, higher for a target, and NaN for an artifact."""
        white = waves @ np.asarray(self.whitener)
        xdawn = np.asarray(self.xdawn)
        covariances = _with_response(white @ xdawn, np.asarray(self.response))
        scores = self.waveform.score(_waveform(white, xdawn)) + self.covariance.score(
            tangent_vectors(covariances, np.asarray(self.reference))
        )
        power = (white**2).mean(axis=(1, 2))
        return np.where((power > USUAL_POWER[0]) & (power < USUAL_POWER[1]), scores, np.nan)


def fit_model(waves: Array, targets: Flags, components: int) -> FlashModel:
    """Fit to epochs, of which `targets` marks those that lit the attended key."""
    whitener = _whitener(waves)
    white = waves @ whitener
    steady = _steadied(white)
    difference = steady[targets].mean(axis=0) - steady[~targets].mean(axis=0)
    # In whitened channels, xDAWN's generalised eigenproblem is an ordinary one.
    xdawn = np.linalg.svd(difference, full_matrices=False).Vh[:components].T
    response = difference @ xdawn / (difference @ xdawn).std()
    covariances = _with_response(white @ xdawn, response)
    mean_log = of_eigenvalues(covariances, np.log).mean(axis=0)
    reference = of_eigenvalues(mean_log, lambda logs: np.exp(-logs / 2))
    return FlashModel(
        whitener=stored(whitener),
        xdawn=stored(xdawn),
        response=stored(response),
        reference=stored(reference),
        waveform=_shrinkage_lda(_waveform(white, xdawn), targets),
        covariance=_shrinkage_lda(tangent_vectors(covariances, reference), targets),
    )


def _whitener(waves: Array) -> Array:
    """Whiten by a covariance in which every epoch counts alike, however large (Tyler 1987)."""
    covariances = _covariances(waves)
    whitener = identity = np.eye(waves.shape[2])
    for _ in range(4):
        power = ((waves @ whitener) ** 2).mean(axis=(1, 2))
        weights = np.median(power) / np.maximum(power, np.median(power) / 10)
        mean = np.average(covariances * weights[:, None, None], axis=0)
        floor = 1e-4 * np.median(np.diag(mean)) + 1e-9 * np.trace(mean)  # flat or bridged channels
        whitener = of_eigenvalues(mean + floor * identity, lambda values: values**-0.5)
    return whitener


def _steadied(white: Array) -> Array:
    blend = OWN_COVARIANCE * _covariances(white) + (1 - OWN_COVARIANCE) * np.eye(white.shape[2])
    return white @ of_eigenvalues(blend, lambda values: values**-0.5)


def _waveform(white: Array, xdawn: Array) -> Array:
    return (_steadied(white) @ xdawn).reshape(len(white), -1)


def _with_response(components: Array, response: Array) -> Array:
    both = np.concatenate([np.broadcast_to(response, components.shape), components], axis=2)
    return _covariances(both) + RIDGE * np.eye(both.shape[2])


def _shrinkage_lda(features: Array, targets: Flags) -> Linear:
    from sklearn.covariance import ledoit_wolf

    high, low = features[targets].mean(axis=0), features[~targets].mean(axis=0)
    pooled, _ = ledoit_wolf(features - np.where(targets[:, None], high, low), assume_centered=True)
    weights = np.linalg.pinv(pooled, hermitian=True) @ (high - low)
    return Linear.of(weights, -weights @ (high + low) / 2)


def _covariances(waves: Array) -> Array:
    return np.asarray(waves.swapaxes(1, 2) @ waves / waves.shape[1])


def stored(matrix: Array) -> Matrix:
    return tuple(map(tuple, matrix.tolist()))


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
