"""What the method `adaptive` assumes before it meets a person: how features vary, and muscle."""

import json
from collections.abc import Mapping
from functools import cache
from importlib import resources

import numpy as np

from coopbci.decoding.focus.bands import CoherenceFeatures
from coopbci.eeg import Array

Tables = Mapping[str, list[list[float]]]
"""A covariance within an electrode (`own`), between electrodes (`shared`), and within a `pair`."""

MUSCLE_MICROVOLTS = 4.0  # RMS
MUSCLE_BAND_HZ = (20, 100)
MUSCLE_SHARED_VARIANCE, MUSCLE_OWN_VARIANCE = 0.5, 0.25  # of its log power


@cache
def tables() -> Mapping[str, Tables]:
    """Return the usual `scatter` in a state, `change` between states, and `drift` of 15 s.

    `benchmarks/prior.py` learns them from public recordings.
    """
    found: Mapping[str, Tables] = json.loads(
        (resources.files(__package__) / "prior.json").read_bytes()
    )
    return found


def usual(kind: str, features: CoherenceFeatures) -> Array:
    """Return the (features, features) covariance of one kind, for these electrodes."""
    rows, pair_rows = features.rows()
    own, shared, pair = (np.array(tables()[kind][part]) for part in ("own", "shared", "pair"))
    return _spread(
        own[np.ix_(rows, rows)],
        shared[np.ix_(rows, rows)],
        pair[np.ix_(pair_rows, pair_rows)],
        features,
    )


def muscle(means: Array, features: CoherenceFeatures) -> tuple[Array, Array]:
    """Return the (2, features) `means` while face muscles work, and the covariance that adds.

    Speech, laughter and chewing add broad power n above 20 Hz (Goncharova and others 2003). A log
    power μ becomes log(exp μ + n), and follows log n with the slope g = n / (exp μ + n), as in
    Moreno and others 1996. So a band that muscle drowns counts for little, and a coherence there
    shrinks by 1 − g. Play then corrects these means.
    """
    hertz, (low, high) = features.hertz, MUSCLE_BAND_HZ
    spectrum = hertz**4 / (hertz**4 + low**4) / (1 + (hertz / high) ** 2)
    spectrum *= MUSCLE_MICROVOLTS**2 / spectrum.sum()
    spectrum *= (2 * np.sin(np.pi * hertz / features.rate)) ** 2  # of the steps between samples
    added = np.array([0, *(spectrum[bins].sum() for bins in features.power_bands.values())])

    electrodes, pairs = len(features.electrodes), len(features.pairs[0])
    powers, coherences = np.hsplit(means, [electrodes * len(added)])
    rise = np.log1p(np.tile(added, electrodes) * np.exp(-powers))
    slopes = 1 - np.exp(-rise.mean(axis=0))
    middles = np.mean([(0, 1), *features.power_bands], axis=1)
    pair_slopes = np.interp(
        np.mean([*features.pair_bands], axis=1), middles, slopes.reshape(electrodes, -1).mean(0)
    )
    noisy = np.hstack([powers + rise, coherences * np.tile(1 - pair_slopes, pairs)])

    # Its spectrum may tilt: bands rise together only if they lie within about an octave and a half.
    pitch = np.log(middles)
    together, none = np.exp(-((pitch[:, None] - pitch) ** 2) / 2), np.zeros((len(pair_slopes),) * 2)
    level = _spread(
        MUSCLE_OWN_VARIANCE * together, MUSCLE_SHARED_VARIANCE * together, none, features
    )
    slopes = np.pad(slopes, (0, coherences.shape[1]))
    return noisy, np.outer(slopes, slopes) * level


def _spread(own: Array, shared: Array, pair: Array, features: CoherenceFeatures) -> Array:
    """Return the covariance in which all electrodes are alike, and all pairs are independent."""
    count = len(features.electrodes)
    full, split = np.zeros((len(features.names),) * 2), count * len(own)
    full[:split, :split] = np.kron(np.eye(count), own) + np.kron(np.ones((count, count)), shared)
    full[split:, split:] = np.kron(np.eye(len(features.pairs[0])), pair)
    return full
