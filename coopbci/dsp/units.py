"""Tell V, mV, µV and nV apart by the size of the signal, for files and live streams alike."""

from typing import NamedTuple

import numpy as np

from coopbci.eeg import Array

MAX_ROWS = 5000
LAG_ROWS = 7  # far enough for EEG to change at any usual rate, and too near for drift to count
MIN_CHANGES = 10

# In µV over LAG_ROWS, scalp EEG changes by 1 to 100, and a loose electrode by some hundreds.
MIN_SIZE = 0.2
MAX_SIZE = 2000.0
MIN_SIZE_IN_MILLIVOLTS = 7e-4
MIN_DECLARED_SIZE = 2e-3  # a declared unit stands unless it gives what no amplifier does
MAX_DECLARED_SIZE = 5e5

MAINS_HZ = (45.0, 65.0)

_NAMES = {1e6: "volts", 1e3: "mV", 1e-3: "nV"}


class Scale(NamedTuple):
    """What to multiply values by to have µV, what to tell the user, and whether it is in doubt."""

    factor: float = 1.0
    note: str = ""
    doubtful: bool = False


def scale_of(samples: Array, rate: float, *, declared: bool) -> Scale | None:
    """Return the scale of (n, channels) values, or None if they are too few or too flat to show.

    If `declared`, they have been converted to µV from the unit that their source states.
    """
    sizes = sizes_of(samples)
    if not len(sizes := sizes[np.isfinite(sizes)]):
        sizes = np.array([np.abs(samples[np.isfinite(samples)]).max(initial=0)])
        if declared or not 0 < sizes[0] < MIN_SIZE_IN_MILLIVOLTS:
            return None
    size = float(np.median(sizes))
    # Electrodes that touch nothing give large values too, but as hum, and seldom all of them.
    large = size > MAX_SIZE and not _is_hum(samples, rate)
    if size >= MIN_SIZE and not (large and sizes.min() > MAX_SIZE):
        said = "Most channels are too large for µV, but not all, so the unit is in doubt."
        return Scale(1.0, said, doubtful=True) if large and not declared else Scale()
    if not declared:
        factor = 1e-3 if large else 1e3 if size >= MIN_SIZE_IN_MILLIVOLTS else 1e6
        fault = f"too {'large' if large else 'small'} for µV"
        return Scale(factor, f"The values have no unit and are {fault}: taken as {_NAMES[factor]}.")
    said = f"In the unit that they state, the values change by about {size:.2g} µV"
    if MIN_DECLARED_SIZE <= size <= MAX_DECLARED_SIZE:
        return Scale(note=f"{said}, which is unlike EEG. Check the unit and the electrodes.")
    factor = 1e6 if size < MIN_DECLARED_SIZE else 1e-6
    return Scale(factor, f"{said}, which EEG cannot, so they were multiplied by {factor:g}.")


def sizes_of(samples: Array) -> Array:
    """Return the usual change of each channel, or NaN for one that hardly ever changes."""
    lag = LAG_ROWS if len(samples) > 4 * LAG_ROWS else 1
    every = len(samples) // MAX_ROWS + 1
    moving = (x[x > 0] for x in np.abs(samples[lag::every] - samples[:-lag:every]).T)
    return np.array([np.median(x) if len(x) > MIN_CHANGES else np.nan for x in moving])


def _is_hum(samples: Array, rate: float) -> bool:
    middle = samples[max(len(samples) - MAX_ROWS, 0) // 2 :][:MAX_ROWS]
    changes = np.nan_to_num(middle - middle[0])
    power = np.abs(np.fft.rfft(changes - changes.mean(axis=0), axis=0)) ** 2
    hertz = np.fft.rfftfreq(len(middle), 1 / rate)
    hum = power[(hertz > MAINS_HZ[0]) & (hertz < MAINS_HZ[1])].sum()
    return bool(hum > 0.7 * power[hertz > 4].sum())
