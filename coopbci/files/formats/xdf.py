"""XDF, as LabRecorder writes it: any number of LSL streams, each with its own clock."""

import re
from collections import Counter
from itertools import groupby

import numpy as np

from coopbci.dsp.timing import steadied
from coopbci.eeg import Array, Gap
from coopbci.errors import InputError
from coopbci.files.formats import clocks, layouts, streams
from coopbci.files.formats.labels import is_electrode
from coopbci.files.formats.limits import check_shape, parsing
from coopbci.files.formats.parsed import Options, ParsedFile
from coopbci.files.formats.unnamed import keep_eeg
from coopbci.files.formats.xdf_chunks import XdfStream, is_noise, load_streams
from coopbci.text import listed

UNIX_TIME = 1e9
FLAG_SECONDS, FLAG_REPEATS = 0.15, 50  # a value sent this quickly and this often is only held

Streams = dict[str, XdfStream]
"""Each stream under what --stream takes for it: its name, its source id or its number."""


def read_xdf(data: bytes, options: Options) -> ParsedFile:
    """Return the stream that the user names, or else the longest of EEG."""
    with parsing("XDF"):
        loaded, damaged = load_streams(data)
        names, ids = Counter(s.name for s in loaded), Counter(s.source_id for s in loaded)
        found = Streams()
        for number, stream in enumerate(loaded, 1):
            by_id = stream.source_id if ids[stream.source_id] == 1 else ""
            found[(stream.name if names[stream.name] == 1 else "") or by_id or str(number)] = stream
        eeg, notes = _eeg_stream(found) if options.stream is None else _named(found, options.stream)
        layout = layouts.layout_of_stream(eeg.name, eeg.values[0])
        places, doubts = streams.eeg_places(layout, eeg.channels, options.channels)
        if not places:
            raise InputError(f"its stream {eeg.name[:60]!r} shows no EEG. Name it with --channels.")
        check_shape(len(eeg.stamps), len(places))
        samples, labels = eeg.values[:, places].astype(np.float64), streams.labels_of(eeg.channels)
        if damaged:
            notes.append("The file is cut off or damaged. All that could be recovered was read.")
            noise = is_noise(eeg)
            samples[noise] = eeg.stamps[noise] = np.nan
        stamps, times = _seconds(eeg, eeg)
        was_reset = eeg.offsets.size and np.ptp(eeg.offsets[1]) > clocks.RESET_SECONDS
        parsed = ParsedFile(
            samples=samples,
            labels=[labels[i] for i in places],
            units=[eeg.channels[i].known_unit for i in places],
            rate=eeg.rate or None,
            declared=True,
            times=times if was_reset else stamps,
            notes=notes + doubts,
            layout=layout,
        )
        if not (layout.rates or any(channel.label for channel in eeg.channels)):
            keep_eeg(parsed, options.channels)
        if others := [stream for stream in loaded if stream is not eeg and _holds_markers(stream)]:
            _add_markers(parsed, others, eeg, clocks.smoothed(times))
    return parsed


def _listing(some: Streams) -> str:
    lines = [
        streams.describe(
            key if key == s.name else f"{key}, named {s.name}", s.kind, len(s.channels), s.rate
        )
        for key, s in some.items()
    ]
    return listed(lines, between="; ", letters=200) or "none"


def _numeric(found: Streams) -> Streams:
    return {key: s for key, s in found.items() if len(s.stamps) and not s.is_text}


def _surely_eeg(found: Streams) -> Streams:
    """Return the streams whose type says that they are EEG, or else whose name or labels do."""
    return {key: s for key, s in found.items() if streams.is_eeg_type(s.kind)} or {
        key: s
        for key, s in found.items()
        if streams.may_be_eeg(s.kind, s.rate)
        and ("eeg" in s.name.casefold() or any(is_electrode(c.label) for c in s.channels))
    }


def _eeg_stream(found: Streams) -> tuple[XdfStream, list[str]]:
    """Return the EEG stream with the most samples, and a note on any doubt."""
    numeric = _numeric(found)
    if others := _surely_eeg(numeric):
        key = max(others, key=lambda key: len(others[key].stamps))
        note = f"Read the EEG stream {_listing({key: others.pop(key)})}, and left out "
        note += f"{_listing(others)}. Choose another with --stream NAME."
        return found[key], [note] if others else []
    possible = {
        key: s
        for key, s in numeric.items()
        if s.rate and streams.may_be_eeg(s.kind, s.rate) and not streams.is_other_type(s.name)
    }
    if len(possible) == 1:
        return found[min(possible)], [f"No stream has the type EEG. Read {_listing(possible)}."]
    remedy = "Tick the headset's EEG stream in LabRecorder, and record again."
    raise InputError(
        f"it has no stream of the type EEG (its streams: {_listing(found)}).\n"
        + ("If one is EEG, name it with --stream." if numeric else remedy)
    )


def _named(found: Streams, wanted: str) -> tuple[XdfStream, list[str]]:
    matches = {
        key: s
        for key, s in _numeric(found).items()
        if wanted.strip().casefold() in (x.casefold() for x in (key, s.name, s.source_id) if x)
    }
    matches = {key: stream for key, stream in matches.items() if stream.name == wanted} or matches
    if len(matches := _surely_eeg(matches) or matches) == 1:  # muselsl's sensors share a name
        return found[min(matches)], []
    fault = "several streams" if matches else "no stream of samples"
    raise InputError(
        f"it has {fault} named {wanted[:60]!r}.\n"
        f"Give --stream one of: {_listing(matches or _numeric(found))}."
    )


def _holds_markers(stream: XdfStream) -> bool:
    typed = re.match("marker|event|trigger", stream.kind, re.IGNORECASE)
    return bool(len(stream.stamps) and (typed or stream.is_text))


def _seconds(stream: XdfStream, eeg: XdfStream) -> tuple[Array, Array]:
    """Return a stream's stamps in seconds, on its own clock and on the recorder's.

    LSL measures offsets between the computers' uptimes. They say nothing of stamps in Unix time,
    which muselsl and BlueMuse send, and would only push those apart.
    """
    middle, span = np.nanmedian(stream.stamps), len(eeg.stamps) // 8 + 1
    step = np.nanmedian(eeg.stamps[span:] - eeg.stamps[:-span]) / span
    like_eeg = np.nanmin(eeg.stamps) <= middle <= np.nanmax(eeg.stamps)
    too_long = middle > 100 * UNIX_TIME or (like_eeg and 800 < eeg.rate * step < 1250)
    stamps = stream.stamps / 1000 if too_long else stream.stamps  # some send milliseconds
    if stream.offsets.size and np.nanmedian(stamps) < UNIX_TIME:
        steady = steadied(stamps) if stream is eeg else stamps
        return stamps, clocks.with_offsets(steady, *stream.offsets)
    return stamps, stamps


def _add_markers(parsed: ParsedFile, others: list[XdfStream], eeg: XdfStream, times: Array) -> None:
    found = [_markers(stream, _rows(parsed, stream, eeg, times)) for stream in others]
    labels = [{label for _, label, _ in markers if label.isdigit()} for markers in found]
    for stream, markers, own in zip(others, found, labels, strict=True):
        # The same number means something else in each stream.
        prefix = f"{stream.name[:60]}/" if sum(bool(own & other) for other in labels) > 1 else ""
        parsed.held += [(row, prefix + label, rows) for row, label, rows in markers]


def _rows(parsed: ParsedFile, stream: XdfStream, eeg: XdfStream, times: Array) -> Array:
    """Return the row of each marker among the EEG's smoothed `times`, or NaN, and note doubts."""
    name, stamps = repr(stream.name[:60]), _seconds(stream, eeg)[1]
    placed = clocks.place(stamps, times)
    if np.isnan(placed.rows).all():
        if hours := clocks.time_zone_apart(stamps, times):
            placed = clocks.place(stamps + hours * 3600, times)
            parsed.notes.append(f"The markers of {name} were moved by {hours:g} hours.")
        elif shift := clocks.apart_in_file(stamps, stream.chunks, times, eeg.chunks):
            placed = clocks.place(stamps + shift, times)
            parsed.notes.append(
                f"The markers of {name} are on another clock than the EEG. They were placed by "
                "the order in which they were written, to within about 0.5 s."
            )
    parsed.gaps += [Gap(row, 0.0) for row in placed.jumps]
    if placed.estimated:
        parsed.notes.append(
            f"The clock of {name} jumps, so the places of its last {placed.estimated} markers "
            "are estimates."
        )
    if outside := int(np.isnan(placed.rows).sum()):
        cause = "fall outside the" if outside < len(stamps) else "are on another clock than the"
        parsed.notes.append(f"Markers of {name} that {cause} EEG were left out: {outside}.")
    return placed.rows


def _markers(stream: XdfStream, rows: Array) -> list[tuple[int, str, int]]:
    """Return each marker's row, label and length. A flag that is sent all the time counts once."""
    kept = np.flatnonzero(np.isfinite(rows))
    texts = (
        [x if stream.is_text else f"{x:.10g}" for x in values] if any(values) else []
        for values in (stream.values[index] for index in kept)
    )
    labels = [" ".join(words).strip() for words in texts]
    pairs = list(zip(labels, rows[kept].astype(int).tolist(), strict=True))
    runs = [(label, [row for _, row in run]) for label, run in groupby(pairs, lambda x: x[0])]
    step = float(np.median(np.diff(stream.stamps))) if len(rows) > 1 else np.inf
    steady = 0.5 < step * stream.rate < 2
    if steady or (step < FLAG_SECONDS and len(pairs) > FLAG_REPEATS * len(runs)):
        return [(run[0], label, run[-1] - run[0] + 1) for label, run in runs if label]
    return [(row, label, 1) for label, row in pairs if label]
