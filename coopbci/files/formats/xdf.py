"""XDF, as LabRecorder writes it: any number of LSL streams, each with its own clock."""

import io
import logging
import re
from typing import Any

import numpy as np

from coopbci.eeg import Array, Gap, Marker
from coopbci.errors import InputError
from coopbci.files.formats import clocks, streams
from coopbci.files.formats.clocks import TIME_ZONE_STEP_SECONDS
from coopbci.files.formats.labels import ColumnKind, kind_of
from coopbci.files.formats.limits import check_shape, parsing
from coopbci.files.formats.parsed import ParsedFile
from coopbci.files.formats.streams import StreamChannel
from coopbci.files.formats.unnamed import keep_eeg

XdfStream = dict[str, Any]

MAGIC = b"XDF:"
UNIX_TIME = 1e9
MAX_LISTED = 6

_HEADER, _SAMPLES = 2, 3
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})\s*<")

# What pyxdf would print about damage is said in a note instead.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def read_xdf(data: bytes, wanted: str | None = None) -> ParsedFile:
    """Return the stream that has the name or source id `wanted`, or else the longest of EEG."""
    import pyxdf

    end = _sound_length(data)
    with parsing("XDF"):
        found: list[XdfStream] = pyxdf.load_xdf(
            io.BytesIO(data[:end]), synchronize_clocks=False, dejitter_timestamps=False
        )[0]
        eeg, notes = _eeg_stream(found) if wanted is None else (_named(found, wanted), [])
        if end < len(data):
            notes.append("The file is cut off or damaged, and was read as far as it is sound.")
        name, channels = _field(eeg, "name"), _channels(eeg)
        places, doubts = streams.eeg_places(name, channels)
        if not places:
            raise InputError(f"its stream {name[:60]!r} has no channel of EEG.")
        check_shape(len(eeg["time_stamps"]), len(places))
        labels, times = streams.labels_of(channels), _on_shared_clock(eeg)
        was_reset = np.ptp(eeg["clock_values"] or [0]) > clocks.RESET_SECONDS
        parsed = ParsedFile(
            samples=eeg["time_series"][:, places].astype(np.float64),
            labels=[labels[i] for i in places],
            units=[channels[i].known_unit for i in places],
            rate=_rate(eeg) or None,
            declared=True,
            times=times if was_reset else _stamps(eeg),
            notes=notes + doubts,
            from_muse=bool(re.search("muse|petal", name, re.IGNORECASE)),
        )
        if not (parsed.from_muse or any(channel.label for channel in channels)):
            keep_eeg(parsed, parsed.labels)
        smooth = clocks.smoothed(times)
        for stream in found:
            if stream is not eeg and _holds_markers(stream):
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


def _rate(stream: XdfStream) -> float:
    return float(_field(stream, "nominal_srate"))


def _has_numbers(stream: XdfStream) -> bool:
    return _field(stream, "channel_format") != "string" and bool(len(stream["time_stamps"]))


def _names(found: list[XdfStream]) -> list[str]:
    """Return what tells each stream from the others: its name, its source id or its number."""
    names = [_field(stream, "name") for stream in found]
    ids = [_field(stream, "source_id") for stream in found]
    return [
        name if name and names.count(name) == 1 else id_ if id_ and ids.count(id_) == 1 else str(n)
        for n, (name, id_) in enumerate(zip(names, ids, strict=True), 1)
    ]


def _listing(found: list[XdfStream], some: list[XdfStream]) -> str:
    """Describe `some` of the streams `found`, each under what --stream takes for it."""
    lines = []
    for key, stream in zip(_names(found), found, strict=True):
        if any(stream is one for one in some):
            name, width = _field(stream, "name"), int(_field(stream, "channel_count"))
            shown = key if key == name else f"{key}, named {name}"
            lines.append(streams.describe(shown, _field(stream, "type"), width, _rate(stream)))
    more = f" and {len(lines) - MAX_LISTED} more" if len(lines) > MAX_LISTED else ""
    return " ".join(("; ".join(lines[:MAX_LISTED]) + more).split()) or "none"


def _candidates(found: list[XdfStream]) -> tuple[list[XdfStream], list[XdfStream]]:
    """Return the streams that say that they are EEG, and those that only could be."""
    numeric = list(filter(_has_numbers, found))
    if typed := [s for s in numeric if streams.is_eeg_type(_field(s, "type"))]:
        return typed, []
    possible = [s for s in numeric if streams.may_be_eeg(_field(s, "type"), _rate(s))]
    named = [
        stream
        for stream in possible
        if "eeg" in _field(stream, "name").casefold()
        or any(kind_of(channel.label) is ColumnKind.ELECTRODE for channel in _channels(stream))
    ]
    return named, possible


def _eeg_stream(found: list[XdfStream]) -> tuple[XdfStream, list[str]]:
    """Return the EEG stream with the most samples, and a note on any doubt."""
    sure, possible = _candidates(found)
    if not sure:
        regular = [s for s in possible if _rate(s) and not streams.is_other_type(_field(s, "name"))]
        if len(regular) == 1:
            return regular[0], [f"No stream has the type EEG. Read {_listing(found, regular)}."]
        remedy = "Tick the headset's EEG stream in LabRecorder, and record again."
        raise InputError(
            f"it has no stream of the type EEG (its streams: {_listing(found, found)}).\n"
            + ("If one is EEG, name it with --stream." if possible else remedy)
        )
    chosen, *others = sorted(sure, key=lambda stream: -len(stream["time_stamps"]))
    if not others:
        return chosen, []
    return chosen, [
        f"Read the EEG stream {_listing(found, [chosen])}, and left out "
        f"{_listing(found, others)}. Choose another with --stream NAME."
    ]


def _named(found: list[XdfStream], wanted: str) -> XdfStream:
    def answers(stream: XdfStream, key: str) -> bool:
        names = (key, _field(stream, "name"), _field(stream, "source_id"))
        return wanted.strip().casefold() in (name.casefold() for name in names if name)

    keys = _names(found)
    matches = [s for s, key in zip(found, keys, strict=True) if answers(s, key) and _has_numbers(s)]
    exact = [stream for stream in matches if _field(stream, "name") == wanted]
    matches = _candidates(exact or matches)[0] or exact or matches  # muselsl's sensors share a name
    if len(matches) == 1:
        return matches[0]
    fault = "several streams" if matches else "no stream of samples"
    raise InputError(
        f"it has {fault} named {wanted[:60]!r}.\n"
        f"Give --stream one of: {_listing(found, matches or list(filter(_has_numbers, found)))}."
    )


def _channels(stream: XdfStream) -> list[StreamChannel]:
    count = stream["time_series"].shape[1]
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (IndexError, KeyError, TypeError):
        described = []
    if len(described) != count:
        described = [None] * count
    return [
        StreamChannel(*(_text(channel or {}, field) for field in StreamChannel._fields))
        for channel in described
    ]


def _holds_markers(stream: XdfStream) -> bool:
    typed = re.match("marker|event|trigger", _field(stream, "type"), re.IGNORECASE)
    return bool(len(stream["time_stamps"])) and bool(
        typed or _field(stream, "channel_format") == "string"
    )


def _stamps(stream: XdfStream) -> Array:
    return np.where(np.abs(stream["time_stamps"]) < 1e15, stream["time_stamps"], np.nan)


def _on_shared_clock(stream: XdfStream) -> Array:
    """Return a stream's stamps on the recorder's clock.

    LSL measures offsets between the computers' uptimes. They say nothing of stamps in Unix time,
    which muselsl and BlueMuse send, and would only push those apart.
    """
    stamps = _stamps(stream)
    measured = np.array([stream["clock_times"], stream["clock_values"]])
    measured = measured[:, (np.abs(measured) < 1e15).all(axis=0)]
    if measured.size and np.nanmedian(stamps) < UNIX_TIME:
        return clocks.with_offsets(stamps, *measured)
    return stamps


def _add_markers(parsed: ParsedFile, stream: XdfStream, times: Array) -> None:
    name, stamps = _field(stream, "name")[:60], _on_shared_clock(stream)
    placed = clocks.place(stamps, times)
    if np.isnan(placed.rows).all() and np.ptp(times) < TIME_ZONE_STEP_SECONDS:
        # BlueMuse can stamp in local time. Only one shift fits a recording as short as this.
        apart = (times[0] + times[-1]) / 2 - np.median(stamps)
        shift = float(np.round(apart / TIME_ZONE_STEP_SECONDS)) * TIME_ZONE_STEP_SECONDS
        moved = clocks.place(stamps + shift, times)
        if times[0] > UNIX_TIME and np.isfinite(moved.rows).all():
            placed = moved
            parsed.notes.append(f"The markers of {name!r} were moved by {shift / 3600:g} hours.")
    parsed.gaps += [Gap(row, 0.0) for row in placed.jumps]
    if placed.estimated:
        parsed.notes.append(
            f"The clock of {name!r} jumps, so the places of its last {placed.estimated} markers "
            "are estimates."
        )
    kept = np.flatnonzero(np.isfinite(placed.rows))
    if outside := len(stamps) - len(kept):
        cause = "fall outside the EEG" if len(kept) else "are on another clock than the EEG"
        parsed.notes.append(f"Markers of {name!r} that {cause} were left out: {outside}.")
    for row, index in zip(placed.rows[kept], kept, strict=True):
        values = stream["time_series"][index]
        texts = [value if isinstance(value, str) else f"{value:.10g}" for value in values]
        if (label := " ".join(texts).strip()) and (isinstance(values[0], str) or any(values)):
            parsed.markers.append(Marker(int(row), label))
