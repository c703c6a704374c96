"""XDF, as LabRecorder writes it: any number of LSL streams, each with its own clock."""

import io
import logging
import re
from itertools import pairwise
from typing import Any

import numpy as np

from coopbci.eeg import Array, Marker
from coopbci.errors import InputError
from coopbci.files.formats.labels import eeg_among, listed, unit_of
from coopbci.files.formats.limits import check_shape, parsing
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.formats.timing import measure_timing, steadied

XdfStream = dict[str, Any]

MAGIC = b"XDF:"
UNIX_TIME = 1e9
TIME_ZONE_STEP_SECONDS = 1800
MARGIN_SECONDS = 1.0

_HEADER, _SAMPLES = 2, 3
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})\s*<")

# What pyxdf would print about damage is said in a note instead.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def read_xdf(data: bytes) -> ParsedFile:
    import pyxdf

    end = _sound_length(data)
    with parsing("XDF"):
        streams: list[XdfStream] = pyxdf.load_xdf(
            io.BytesIO(data[:end]), synchronize_clocks=False, dejitter_timestamps=False
        )[0]
        eeg, notes = _eeg_stream(streams)
        if end < len(data):
            notes.append("The file is cut off or damaged, and was read as far as it is sound.")
        channels = _channels(eeg)
        places, doubts = eeg_among([label for label, _ in channels])
        if not places:
            raise InputError(f"its stream {_field(eeg, 'name')!r} has no channel of EEG.")
        check_shape(len(eeg["time_stamps"]), len(places))
        parsed = ParsedFile(
            samples=eeg["time_series"][:, places].astype(np.float64),
            labels=[channels[i][0] for i in places],
            units=[channels[i][1] for i in places],
            rate=float(_field(eeg, "nominal_srate")) or None,
            times=np.where(np.abs(eeg["time_stamps"]) < 1e15, eeg["time_stamps"], np.nan),
            notes=notes + doubts,
            from_muse=bool(re.search("muse|petal", _field(eeg, "name"), re.IGNORECASE)),
        )
        smooth = _smoothed(_on_shared_clock(eeg))
        for stream in filter(_holds_markers, streams):
            _add_markers(parsed, stream, smooth)
    return parsed


def _sound_length(data: bytes) -> int:
    """Return where the whole chunks end. pyxdf would take the memory that a false count asks."""
    position, widths = len(MAGIC), {}
    while position < len(data):
        length, start = _counted(data, position)
        if length < 2 or start + length > len(data):
            break
        tag, stream = int.from_bytes(data[start : start + 2], "little"), data[start + 2 : start + 6]
        if tag == _HEADER and (match := _CHANNEL_COUNT.search(data, start, start + length)):
            widths[stream] = int(match[1])
        elif tag == _SAMPLES:
            count = _counted(data, start + 6)[0]
            if stream not in widths or not 0 <= count * (widths[stream] + 1) <= length:
                break
        position = start + length
    return position


def _counted(data: bytes, position: int) -> tuple[int, int]:
    """Return a number that starts with its own size, or -1, and the position after it."""
    size = data[position] if position < len(data) else 0
    end = position + 1 + size
    return int.from_bytes(data[position + 1 : end], "little") if size in (1, 4, 8) else -1, end


def _field(stream: XdfStream, name: str) -> str:
    return _text(stream["info"], name)


def _text(element: Any, name: str) -> str:
    return str((element.get(name) or [""])[0] or "").strip()


def _eeg_stream(streams: list[XdfStream]) -> tuple[XdfStream, list[str]]:
    """Return the EEG stream with the most samples, and a note on any others."""
    numeric = [s for s in streams if _field(s, "channel_format") != "string"]
    numeric = [s for s in numeric if len(s["time_stamps"])]
    found = [s for s in numeric if _field(s, "type").casefold() in ("eeg", "exg")]
    found = found or [s for s in numeric if "eeg" in _field(s, "name").casefold()]
    if not found:
        present = listed([_field(stream, "name") for stream in streams]) or "none"
        raise InputError(
            f"it has no stream of EEG samples (its streams: {present}).\n"
            "Tick the headset's EEG stream in LabRecorder, and record again."
        )
    chosen, *others = sorted(found, key=lambda stream: -len(stream["time_stamps"]))
    if not others:
        return chosen, []
    names = [f"{_field(s, 'name')} {_field(s, 'source_id')}" for s in (chosen, *others)]
    return chosen, [f"Read the EEG stream {listed(names[:1])}, and left out {listed(names[1:])}."]


def _channels(stream: XdfStream) -> list[tuple[str, str]]:
    """Return the label and unit of each channel."""
    count = stream["time_series"].shape[1]
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (IndexError, KeyError, TypeError):
        described = []
    if len(described) != count:
        described = [None] * count
    return [
        (_text(channel or {}, "label") or f"ch{number}", unit_of(_text(channel or {}, "unit")))
        for number, channel in enumerate(described, 1)
    ]


def _holds_markers(stream: XdfStream) -> bool:
    typed = re.match("marker|event|trigger", _field(stream, "type"), re.IGNORECASE)
    return bool(len(stream["time_stamps"])) and bool(
        typed or _field(stream, "channel_format") == "string"
    )


def _on_shared_clock(stream: XdfStream) -> Array:
    """Return a stream's stamps on the recorder's clock.

    LSL measures offsets between the computers' uptimes. They say nothing of stamps in Unix time,
    which muselsl and BlueMuse send, and would only push those apart.
    """
    stamps: Array = stream["time_stamps"]
    if len(stream["clock_times"]) and np.median(stamps) < UNIX_TIME:
        moments, offsets = np.array(stream["clock_times"]), np.array(stream["clock_values"])
        stamps = stamps + np.interp(stamps, moments, steadied(offsets))
    return stamps


def _smoothed(times: Array) -> Array:
    """Return rising times, with a straight line through each stretch in place of its jitter."""
    timing = measure_timing(times)
    times = steadied(times)
    edges = [0, *(gap.sample for gap in (timing.gaps if timing else ())), len(times)]
    for start, stop in pairwise(edges):
        if stop - start > 2:
            rows = np.arange(stop - start)
            line = np.polyfit(rows, times[start:stop] - times[start], 1)
            times[start:stop] = times[start] + np.polyval(line, rows)
    return np.maximum.accumulate(times)


def _add_markers(parsed: ParsedFile, stream: XdfStream, times: Array) -> None:
    name, stamps = _field(stream, "name"), _on_shared_clock(stream)

    def inside(moments: Array) -> list[int]:
        found = (moments > times[0] - MARGIN_SECONDS) & (moments < times[-1] + MARGIN_SECONDS)
        return [int(i) for i in np.flatnonzero(found)]

    if not inside(stamps) and times[-1] - times[0] < TIME_ZONE_STEP_SECONDS:
        # BlueMuse can stamp in local time. Only one shift fits a recording as short as this.
        apart = (times[0] + times[-1]) / 2 - np.median(stamps)
        shift = float(np.round(apart / TIME_ZONE_STEP_SECONDS)) * TIME_ZONE_STEP_SECONDS
        if times[0] > UNIX_TIME and len(inside(stamps + shift)) == len(stamps):
            stamps = stamps + shift
            parsed.notes.append(f"The markers of {name!r} were moved by {shift / 3600:g} hours.")
    kept = inside(stamps)
    if outside := len(stamps) - len(kept):
        cause = "fall outside the EEG" if kept else "are on another clock than the EEG"
        parsed.notes.append(f"Markers of {name!r} that {cause} were left out: {outside}.")
    rows = np.interp(stamps[kept], times, np.arange(len(times))).round()
    for row, index in zip(rows, kept, strict=True):
        values = stream["time_series"][index]
        texts = [value if isinstance(value, str) else f"{value:.10g}" for value in values]
        if (label := " ".join(texts).strip()) and (isinstance(values[0], str) or any(values)):
            parsed.markers.append(Marker(int(row), label))
