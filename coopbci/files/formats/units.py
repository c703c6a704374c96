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
    """What to multiply values by to have µV, and the sentence that tells the user, if any."""

    factor: float = 1.0
    note: str = ""


def scale_of(samples: Array, rate: float, *, declared: bool) -> Scale | None:
    """Return the scale of (n, channels) values, or None if they are too few or too flat to show.

    If `declared`, they have been converted to µV from the unit that their source states.
    """
    sizes = _sizes(samples)
    if not sizes:
        values = np.abs(samples[np.isfinite(samples)])
        if declared or not 0 < values.max(initial=0) < MIN_SIZE_IN_MILLIVOLTS:
            return None
        sizes = [float(values.max())]
    size = float(np.median(sizes))
    # Electrodes that touch nothing give large values too, but as hum, and seldom all of them.
    too_large = min(sizes) > MAX_SIZE and not _is_hum(samples, rate)
    if declared:
        return _declared_scale(size, too_large=too_large)
    if size >= MIN_SIZE and not too_large:
        return Scale()
    factor = 1e-3 if too_large else 1e3 if size >= MIN_SIZE_IN_MILLIVOLTS else 1e6
    fault = "large" if too_large else "small"
    return Scale(
        factor, f"The values have no unit and are too {fault} for µV: taken as {_NAMES[factor]}."
    )


def _declared_scale(size: float, *, too_large: bool) -> Scale:
    if size >= MIN_SIZE and not too_large:
        return Scale()
    said = f"In the unit that they state, the values change by about {size:.2g} µV"
    if MIN_DECLARED_SIZE <= size <= MAX_DECLARED_SIZE:
        return Scale(note=f"{said}, which is unlike EEG. Check the unit and the electrodes.")
    factor = 1e6 if size < MIN_DECLARED_SIZE else 1e-6
    return Scale(factor, f"{said}, which EEG cannot, so they were multiplied by {factor:g}.")


def _sizes(samples: Array) -> list[float]:
    """Return the usual change of each channel that changes."""
    lag = LAG_ROWS if len(samples) > 4 * LAG_ROWS else 1
    every = len(samples) // MAX_ROWS + 1
    changes = np.abs(samples[lag::every] - samples[:-lag:every])
    moving = (column[column > 0] for column in changes.T)
    return [float(np.median(column)) for column in moving if len(column) > MIN_CHANGES]


def _is_hum(samples: Array, rate: float) -> bool:
    middle = samples[max(len(samples) - MAX_ROWS, 0) // 2 :][:MAX_ROWS]
    changes = np.nan_to_num(middle - middle[0])
    power = np.abs(np.fft.rfft(changes - changes.mean(axis=0), axis=0)) ** 2
    hertz = np.fft.rfftfreq(len(middle), 1 / rate)
    hum = power[(hertz > MAINS_HZ[0]) & (hertz < MAINS_HZ[1])].sum()
    return bool(hum > 0.7 * power[hertz > 4].sum())
