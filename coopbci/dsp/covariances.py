"""Functions of covariance matrices.

pyRiemann has these too, but takes seconds to import, and decoders call them as they run.
"""

from collections.abc import Callable

import numpy as np

from coopbci.eeg import Array


def of_eigenvalues(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Apply `function` to the eigenvalues of symmetric (..., n, n) matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))


def tangent_vectors(covariances: Array, whitening: Array, ridge: float = 0.0) -> Array:
    """Map (..., n, n) covariances to the tangent space of Barachant et al. (2012): (..., pairs).

    `whitening` is the inverse root of the reference, and `ridge` is added to each eigenvalue. Each
    pair of channels comes once, with no weight. With one channel, this is the log of the power.
    """
    logs = of_eigenvalues(whitening @ covariances @ whitening, lambda v: np.log(abs(v) + ridge))
    rows, columns = np.triu_indices(covariances.shape[-1])
    return logs[..., rows, columns]
