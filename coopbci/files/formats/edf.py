"""EDF, EDF+ and BDF."""

from pathlib import Path

import edfio
import numpy as np

from coopbci.eeg import Marker, Recording


def read_edf(path: Path) -> Recording:
    edf = edfio.read_edf(path)
    rate = edf.signals[0].sampling_frequency
    return Recording(
        np.column_stack([signal.data for signal in edf.signals]),
        rate,
        tuple(signal.label.rstrip(".") for signal in edf.signals),
        markers=tuple(
            Marker(round(note.onset * rate), note.text, note.duration or 0.0)
            for note in edf.annotations
        ),
    )
