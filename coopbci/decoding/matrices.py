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
