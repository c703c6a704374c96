"""A take as EDF+, with its cues and decisions as annotations."""

import unicodedata
from collections.abc import Iterator
from datetime import datetime
from io import BufferedWriter
from itertools import pairwise

import edfio
import numpy as np

from coopbci.analysis import journal
from coopbci.eeg import Array, Recording
from coopbci.files.takes import Take, slug
from coopbci.text import printable

LOST = "BAD_lost"  # MNE leaves out what an annotation that starts with BAD covers
PADDING = "BAD_ACQ_SKIP"
MOST_MICROVOLTS = 9_999_999.0  # a header's field has eight characters
EDF_YEARS = range(1985, 2085)
STALE_SECONDS = 1.0

Mark = tuple[int, int, str]
"""The first sample, the one after the last, and the text."""


def write_edf(
    file: BufferedWriter, take: Take, eeg: Recording, name: str, start: datetime | None
) -> None:
    """EDF has no missing value and only whole records, so both are filled, and annotated as such.

    Each channel's 16 bits span its own range. With no `start`, the file has no date.
    """
    per_record = max(round(eeg.rate), 1)
    duration = round(per_record / eeg.rate, 6)  # its field has eight characters
    rate = per_record / duration
    count, padding = len(eeg.samples), -len(eeg.samples) % per_record
    signals = [
        edfio.EdfSignal(
            np.pad(_bridged(values), (0, padding), mode="edge"),
            rate,
            label=label,
            physical_dimension="uV",
        )
        for label, values in zip(_labels(eeg.channels), eeg.samples.T, strict=True)
    ]
    marks = [*_cues(take), *_decisions(take, eeg.rate), *_losses(eeg)]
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


def _labels(channels: tuple[str, ...]) -> list[str]:
    """Labels are at most 16 characters of ASCII. Number them if that makes two alike."""
    plain = (unicodedata.normalize("NFKD", name) for name in channels)
    labels = ["".join(c for c in name if " " <= c <= "~")[:16].strip() for name in plain]
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    return [f"{number} {label}"[:16].strip() for number, label in enumerate(labels, 1)]


def _bridged(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.zeros(len(values))
    bridged = np.interp(np.arange(len(values)), known, values[known])
    return np.asarray(np.clip(bridged, -MOST_MICROVOLTS, MOST_MICROVOLTS))


def _cues(take: Take) -> Iterator[Mark]:
    for span in journal.cue_spans(take):
        yield span.start, span.stop, f"{'cue' if span.in_play else 'calibration'}/{span.label}"


def _decisions(take: Take, rate: float) -> list[Mark]:
    """Return each run of one state. A decision stands until the next, unless decoding stopped."""
    made = journal.decisions(take)
    runs: list[Mark] = []
    for one, after in pairwise([*made, *made[-1:]]):
        text = f"decision/{one.state}" + "/held" * one.held
        stop = after.sample if after.sample - one.sample <= STALE_SECONDS * rate else one.sample
        goes_on = runs and runs[-1][1:] == (one.sample, text)
        runs.append((runs.pop()[0] if goes_on else one.sample, stop, text))
    return runs


def _losses(eeg: Recording) -> Iterator[Mark]:
    """A channel that never had a value is flat, and does not spoil the others."""
    missing = np.isnan(eeg.samples)
    live = ~missing.all(axis=0)
    lost = missing[:, live].any(axis=1) if live.any() else missing[:, 0]
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in edges.tolist():
        yield first, stop, LOST
