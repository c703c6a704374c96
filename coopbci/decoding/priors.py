"""What is known of headband EEG before a person sits down.

A minute of calibration cannot show how a signal will wander in the next ten. These priors say
how it usually does, so that the weights lean on the shape of the spectrum, which lasts, more than
on its level, which does not.
"""

import numpy as np

from coopbci.decoding.features import Features
from coopbci.eeg import Array

# Variances of log power. Contact and muscle tone move broad stretches of the spectrum together.
OWN_DRIFT = 0.15  # of one electrode
SHARED_DRIFT = 0.05  # of all electrodes at once
FEATURE_DRIFT = 0.05  # of each feature alone; this is also the shrinkage of the covariance
DRIFT_BREADTH = 0.7  # in natural logarithms of frequency: about an octave
WANDER_WEIGHT = 5.0  # play outlasts calibration, so wandering that was seen counts several times
WANDER_SECONDS = 10.0

ALPHA_HZ, ALPHA_WIDTH_HZ = 10.0, 1.5
ALPHA_FALL = 1.0  # of log power, when the eyes open (Berger 1929)
FOREHEAD_ALPHA_SHARE = 0.2
WEBER_PER_LOG_POWER = 0.3  # the slope of the Weber contrast at a usual alpha and beta


def _loadings(features: Features) -> Array:
    """Return (kinds, bins): how each feature moves with the log power of each bin."""
    bands = features.bands / features.bands.sum(axis=1, keepdims=True)
    weber = features.alpha / features.alpha.sum() - features.beta / features.beta.sum()
    return np.vstack([bands, WEBER_PER_LOG_POWER * weber])


def usual_drift(features: Features, electrodes: int) -> Array:
    """Return the (features, features) covariance of the drift that anyone's signal shows."""
    pitch = np.log(features.hertz + 3)  # the lowest few hertz move as one
    smooth = np.exp(-0.5 * ((pitch[:, None] - pitch) / DRIFT_BREADTH) ** 2)
    loadings = _loadings(features)
    broad = np.kron(OWN_DRIFT * np.eye(electrodes) + SHARED_DRIFT, loadings @ smooth @ loadings.T)
    return np.asarray(broad + FEATURE_DRIFT * np.eye(len(broad)))


def seen_drift(table: Array, hop_seconds: float) -> Array:
    """Return the covariance of the slow part of one state's (windows, features), in time order."""
    span = max(min(round(WANDER_SECONDS / hop_seconds), len(table) // 2), 1)
    sums = np.cumsum(table - table.mean(axis=0), axis=0)
    slow = (sums[span:] - sums[:-span]) / span
    return np.asarray(WANDER_WEIGHT * slow.T @ slow / len(slow))


def expected_change(features: Features, channels: tuple[str, ...]) -> Array:
    """Return the (features,) change from relax to focus that holds for nearly everyone."""
    fall = ALPHA_FALL * np.exp(-0.5 * ((features.hertz - ALPHA_HZ) / ALPHA_WIDTH_HZ) ** 2)
    shares = [FOREHEAD_ALPHA_SHARE if n.upper().startswith(("AF", "FP")) else 1 for n in channels]
    return -np.outer(shares, _loadings(features) @ fall).ravel()
