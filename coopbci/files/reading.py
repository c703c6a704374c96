"""Open any supported recording."""

from os import PathLike
from pathlib import Path

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Marker, Recording
from coopbci.errors import InputError
from coopbci.files.formats.edf import read_edf
from coopbci.files.formats.timing import find_gaps, measure_rate, nominal_rate, steadied


def read(path: str | PathLike[str], *, rate: float | None = None) -> Recording:
    """Return the EEG in a file, in µV. `rate`, in Hz, is for files that do not say theirs."""
    try:
        with Path(path).open("rb") as file:
            header = file.readline(4096)
        if header.startswith(b"0       "):
            return read_edf(Path(path))
        marked = b"Marker" in header
        columns = [*range(5), -1] if marked else range(5)
        table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns, ndmin=2)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not a muselsl recording: {error}") from None
    times = steadied(table[:, 0])
    measured = measure_rate(times) or 256.0
    rows = np.flatnonzero(table[:, -1]) if marked else ()
    return Recording(
        table[:, 1:5],
        rate or nominal_rate(measured, muse=True),
        MUSE_CHANNELS,
        times=table[:, 0],
        gaps=find_gaps(times, measured),
        markers=tuple(Marker(int(row), f"{table[row, -1]:g}") for row in rows),
    )
