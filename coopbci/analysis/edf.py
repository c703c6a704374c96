"""Write a player's recording as EDF+, with its cues, losses and decisions as annotations."""

import unicodedata
from datetime import datetime
from io import BufferedWriter

import edfio
import numpy as np

from coopbci.analysis import timeline
from coopbci.eeg import PADDING, Recording, bridged
from coopbci.store.player_recordings import PlayerRecording, slug
from coopbci.text import printable

MAX_MICROVOLTS = 9_999_999.0  # a header's field has eight characters
EDF_YEARS = range(1985, 2085)


def write_edf(
    file: BufferedWriter,
    recording: PlayerRecording,
    eeg: Recording,
    name: str,
    start: datetime | None,
) -> tuple[float, float]:
    """EDF has no missing value and only whole records, so both are filled, and annotated as such.

    Each channel's 16 bits span its own range. With no `start`, the file has no date.
    Return the file's rate and its seconds, which whole records make a little different.
    """
    per_record = max(round(eeg.rate), 1)
    duration = round(per_record / eeg.rate, 6)  # its field has eight characters
    rate = per_record / duration
    count, padding = len(eeg.samples), -len(eeg.samples) % per_record
    signals = [
        edfio.EdfSignal(
            np.pad(
                bridged(values).clip(-MAX_MICROVOLTS, MAX_MICROVOLTS), (0, padding), mode="edge"
            ),
            rate,
            label=label,
            physical_dimension="uV",
        )
        for label, values in zip(_edf_labels(eeg.channels), eeg.samples.T, strict=True)
    ]
    marks = _runs(recording, eeg)
    marks += [(marker.sample, marker.sample, marker.label) for marker in eeg.markers]
    marks = [(first, min(stop, count), text) for first, stop, text in marks if 0 <= first < count]
    marks += [(count, count + padding, PADDING)] if padding else []
    start = start if start and start.year in EDF_YEARS else None
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=slug(name)[:40]),
        recording=edfio.Recording(startdate=start and start.date(), equipment_code="coopbci"),
        starttime=start.time().replace(microsecond=0) if start else None,
        data_record_duration=duration,
        annotations=[
            edfio.EdfAnnotation(first / rate, max(stop - first, 0) / rate, printable(text))
            for first, stop, text in marks
        ],
    ).write(file)
    return rate, (count + padding) / rate


def _edf_labels(channels: tuple[str, ...]) -> list[str]:
    """Labels are at most 16 characters of ASCII. Number them if two are alike, or one is EDF's."""
    plain = (unicodedata.normalize("NFKD", name) for name in channels)
    labels = ["".join(c for c in name if " " <= c <= "~")[:16].strip() for name in plain]
    if all(labels) and len({*labels, "EDF Annotations"}) > len(labels):
        return labels
    return [f"{number} {label}"[:16].strip() for number, label in enumerate(labels, 1)]


def _runs(recording: PlayerRecording, eeg: Recording) -> list[tuple[int, int, str]]:
    """Return the marks, with each run of like decisions as one."""
    runs: list[tuple[int, int, str]] = []
    for first, stop, label, decision in timeline.marks(recording, eeg):
        text = f"{label}/held" if decision and decision.held else label
        goes_on = decision and runs and runs[-1][1:] == (first, text)
        runs.append((runs.pop()[0] if goes_on else first, stop, text))
    return runs
