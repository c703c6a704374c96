"""EDF, EDF+, BDF and BDF+."""

import re
from collections import Counter
from collections.abc import Sequence

import edfio
import numpy as np

from coopbci.eeg import Array, Gap, Marker
from coopbci.errors import InputError
from coopbci.files.formats import labels, layouts
from coopbci.files.formats.edf_header import BDF, mended
from coopbci.files.formats.labels import MICROVOLTS, ColumnKind
from coopbci.files.formats.limits import check_shape, parsing
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.formats.unnamed import keep_eeg, runs_of
from coopbci.text import listed

Document = edfio.Edf | edfio.Bdf
Signal = edfio.EdfSignal | edfio.BdfSignal

_RECORD_START = re.compile(rb"([-+]\d{1,12}(?:\.\d{1,20})?)\x14\x14")
_OTHER_UNIT = re.compile(r"m?g|m/s.*|%|bpm|deg.*|°.*|k?ohms?|mmhg", re.IGNORECASE)
_TRIGGER_BITS = 0xFFFF  # BioSemi keeps the amplifier's state in the bits above


def read_edf(data: bytes, wanted: Sequence[str]) -> ParsedFile:
    is_bdf = data.startswith(BDF)
    check_shape(len(data) // (3 if is_bdf else 2), 1)
    with parsing("BDF" if is_bdf else "EDF") as warned:
        data, assumed = mended(data)
        read = edfio.read_bdf if is_bdf else edfio.read_edf
        document = read(data, header_encoding="latin-1")
        cut_off = any("truncated" in str(warning.message) for warning in warned) or (
            int(data[236:244]) > document.num_data_records
        )
        signals, notes = _eeg_signals(document, wanted)
        notes += assumed
        scaled = _has_scale(signals[0])
        rate = float(f"{signals[0].sampling_frequency:.12g}")
        samples = np.empty((len(signals[0].digital), len(signals)), order="F")  # as EDF has them
        for place, signal in enumerate(signals):
            samples[:, place] = signal.data if scaled else signal.digital
        parsed = ParsedFile(
            samples=samples,
            labels=[signal.label for signal in signals],
            units=[labels.unit_of(signal.physical_dimension) for signal in signals if scaled],
            counts=not scaled,
            rate=rate,
            notes=notes,
            layout=layouts.MUSE if b"muse" in data[:256].lower() else layouts.UNKNOWN,
        )
        if cut_off:
            notes.append("The file is cut off, and was read as far as it goes.")
        if not all(unit in MICROVOLTS for unit in parsed.units):
            notes.append("Not every signal states a unit of voltage.")
        if len(parsed.samples):
            _add_annotations(parsed, document, _record_starts(document, data))
            _add_triggers(parsed, document, rate, is_bdf=is_bdf)
        if labels.are_unnamed(parsed.labels):
            keep_eeg(parsed, wanted)
    return parsed


def _eeg_signals(document: Document, wanted: Sequence[str]) -> tuple[list[Signal], list[str]]:
    """Return the EEG signals that have the commonest rate, and notes on those left out."""
    everything: list[Signal] = list(document.signals)
    names = [s.label or "ch" for s in everything]
    for place, signal in enumerate(everything):
        if _OTHER_UNIT.fullmatch(signal.physical_dimension) and signal.label not in wanted:
            names[place] = ""
    places, notes = labels.eeg_among(names, wanted)
    if not places:
        there = listed([signal.label for signal in everything]) or "annotations"
        raise InputError(f"it has no EEG signal, only {there}. Name one with --channels.")
    eeg = [everything[i] for i in places]
    rate = Counter(signal.sampling_frequency for signal in eeg).most_common(1)[0][0]
    if others := [signal.label for signal in eeg if signal.sampling_frequency != rate]:
        notes.append(f"Left out, as not sampled at {rate:g} Hz: {listed(others)}.")
    eeg = [signal for signal in eeg if signal.sampling_frequency == rate]
    check_shape(0, len(eeg))
    scaled = [signal for signal in eeg if _has_scale(signal)]
    if not scaled:
        notes.append("The header gives no scale, so the values are as stored and may not be µV.")
    elif unscaled := [signal.label for signal in eeg if not _has_scale(signal)]:
        notes.append(f"Left out, as the header gives them no scale: {listed(unscaled)}.")
    return scaled or eeg, notes


def _has_scale(signal: Signal) -> bool:
    return signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max


def _record_starts(document: Document, data: bytes) -> Array:
    """Return the (records,) seconds at which the data records start, counted from the first."""
    count = document.num_data_records
    if not document.reserved.startswith(("EDF+D", "BDF+D")):
        return np.arange(count, dtype=np.float64) * document.data_record_duration
    # edfio keeps these to itself. Each stands at the head of its record's annotation signal.
    signals = int(data[252:256])
    names = [data[256 + 16 * i : 272 + 16 * i] for i in range(signals)]
    sizes_at = 256 + 216 * signals
    width = 3 if data.startswith(BDF) else 2
    sizes = [width * int(data[sizes_at + 8 * i : sizes_at + 8 * i + 8]) for i in range(signals)]
    first = next(i for i, label in enumerate(names) if b"DF Annotations" in label)
    offset, record = document.bytes_in_header_record + sum(sizes[:first]), sum(sizes)
    matches = [_RECORD_START.match(data, offset + i * record) for i in range(count)]
    starts = np.array([float(match[1]) for match in matches if match])
    if len(starts) < count or (np.diff(starts) <= 0).any():
        raise ValueError("a data record has no start time, or is out of order")
    return np.asarray(starts - starts[0], dtype=np.float64)


def _add_annotations(parsed: ParsedFile, document: Document, starts: Array) -> None:
    rows, seconds = len(parsed.samples) // len(starts), document.data_record_duration
    pauses = np.diff(starts) - seconds
    parsed.gaps = [
        Gap(int(i + 1) * rows, round(float(pauses[i]), 6))
        for i in np.flatnonzero(pauses > seconds / rows / 2)
    ]
    try:
        annotations = document.annotations
    except ValueError:
        parsed.notes.append("The annotations are damaged or not UTF-8, and were left out.")
        return
    inside = [a for a in annotations if -seconds / rows < a.onset <= starts[-1] + seconds]
    if outside := len(annotations) - len(inside):
        parsed.notes.append(f"Annotations outside the recording were left out: {outside}.")
    onsets = np.array([annotation.onset for annotation in inside])
    records = np.maximum(np.searchsorted(starts, onsets, side="right") - 1, 0)
    within = np.round((onsets - starts[records]) * rows / seconds).clip(0, rows).astype(int)
    for row, annotation in zip((records * rows + within).tolist(), inside, strict=True):
        parsed.markers.append(Marker(row, annotation.text, annotation.duration or 0.0))


def _add_triggers(parsed: ParsedFile, document: Document, rate: float, *, is_bdf: bool) -> None:
    """Add a marker wherever a trigger signal changes to a code other than zero."""
    for signal in document.signals:
        if labels.kind_of(signal.label) is not ColumnKind.MARKER or not signal.sampling_frequency:
            continue
        status = is_bdf and signal.label == "Status"
        codes = signal.digital & _TRIGGER_BITS if status else signal.data.round()
        scale = rate / signal.sampling_frequency
        parsed.held += [
            (round(start * scale), label, round(rows * scale))
            for start, label, rows in runs_of(codes.astype(np.float64))
        ]
