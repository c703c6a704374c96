"""Recognise a Muse's four electrodes, whatever a file calls them."""

from collections.abc import Sequence

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Array
from coopbci.files.formats.labels import Kind, kind_of

# The 2014 model's software gave the same electrodes other names.
_NAMES = (MUSE_CHANNELS, ("TP9", "Fp1", "Fp2", "TP10"), ("T9", "Fp1", "Fp2", "T10"))
_TOP_MICROVOLTS = 1683.0  # most apps give 0 to this, with the signal near the middle
_STEP_MICROVOLTS = 125 / 256  # the others give whole steps of this around zero


def named_columns(names: Sequence[str]) -> list[int] | None:
    """Return where TP9, AF7, AF8 and TP10 are, if tidy `names` hold just those electrodes."""
    electrodes = sorted(name for name in names if kind_of(name) is Kind.ELECTRODE)
    for spelling in _NAMES:
        if electrodes == sorted(spelling):
            return [names.index(name) for name in spelling]
    return None


def numbered_columns(names: Sequence[str]) -> list[int] | None:
    """Return the first four by number, if `names` could be a Muse's with its AUX inputs."""
    if not 4 <= len(names) <= 8 or any(kind_of(name) is not Kind.NUMBERED for name in names):
        return None
    return sorted(range(len(names)), key=lambda i: (len(names[i]), names[i].casefold()))[:4]


def has_muse_values(samples: Array) -> bool:
    """Say whether (n, 4) values in µV lie in a Muse's range, or on its steps."""
    values = samples[:: len(samples) // 5000 + 1]
    values = values[np.isfinite(values)]
    if len(np.unique(values)) < 10:
        return False
    if values.min() >= 0 and values.max() <= _TOP_MICROVOLTS:
        return bool(650 < np.median(values) < 950)
    steps = values / _STEP_MICROVOLTS
    return bool(np.abs(values).max() <= 1000 and np.abs(steps - steps.round()).max() < 0.02)
