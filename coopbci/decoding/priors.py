"""What is known of headband EEG before a person sits down.

A minute of calibration cannot show how a signal will wander in the next ten. These priors say
how it usually does, so that the weights lean on the shape of the spectrum, which lasts, more than
on its level, which does not.
"""

import numpy as np

from coopbci.decoding.features import Features, on_forehead
from coopbci.eeg import Array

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


def _loadings(features: Features) -> Array:
    """Return how each feature of one electrode (a row) moves with the log power of each bin."""
    bands = features.bands / features.bands.sum(axis=1, keepdims=True)
    weber = features.alpha / features.alpha.sum() - features.beta / features.beta.sum()
    return np.vstack([bands, WEBER_PER_LOG_POWER * weber])


def usual_drift(features: Features) -> Array:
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


def expected_change(features: Features) -> Array:
    """Return the (features,) change from relax to focus that holds for nearly everyone."""
    fall = ALPHA_FALL * np.exp(-0.5 * ((features.hertz - ALPHA_HZ) / ALPHA_WIDTH_HZ) ** 2)
    shares = [FOREHEAD_ALPHA_SHARE if on_forehead(name) else 1 for name in features.electrodes]
    own = -np.outer(shares, _loadings(features) @ fall).ravel()
    return np.pad(own, (0, len(features.names) - len(own)))
