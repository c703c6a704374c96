"""Load the streams of an XDF file through pyxdf, as far as any damage allows."""

import io
import logging
import re
from typing import Any, NamedTuple

import numpy as np

from coopbci.dsp.timing import steadied
from coopbci.eeg import Array, Flags
from coopbci.files.formats.limits import check_shape
from coopbci.files.formats.streams import StreamChannel

MAGIC = b"XDF:"
MAX_DAMAGED_PLACES = 8  # at which pyxdf gives up, and has to start again
MAX_SKIPPED_BYTES = 1024  # of a chunk of no known kind
NOISE_SECONDS = 5.0

_TAGS, _OF_A_STREAM, _HEADER, _SAMPLES = range(1, 7), (3, 4, 6), 2, 3
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # recorders write one every 10 s
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})\s*<")

# What pyxdf would print about damage is said in a note instead.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


class XdfStream(NamedTuple):
    """One stream. `values` has a row for each of `stamps`, and `offsets` is (2, m).

    Its rows are the moments and sizes of the offsets to the recorder's clock. `chunks` is (2, k):
    the byte at which each chunk of samples ends, and how many samples the stream had by then.
    """

    name: str
    kind: str
    source_id: str
    rate: float
    is_text: bool
    channels: list[StreamChannel]
    values: Any
    stamps: Array
    offsets: Array
    chunks: Array


def load_streams(data: bytes) -> tuple[list[XdfStream], bool]:
    """Return the streams, and whether the file is damaged."""
    import pyxdf

    data, counted = _without_traps(data)
    file, ends = io.BytesIO(data), list[tuple[int, int, int]]()

    def note_chunk(values: Any, stamps: Array, header: Any, number: int) -> tuple[Any, Array, Any]:
        ends.append((number, file.tell(), len(stamps)))
        return values, stamps, header

    for attempt in range(MAX_DAMAGED_PLACES, -1, -1):
        try:
            loaded, _ = pyxdf.load_xdf(
                file, on_chunk=note_chunk, synchronize_clocks=False, dejitter_timestamps=False
            )
            break
        except Exception as error:  # it gives up at some damage, which is then cut out
            if isinstance(error, MemoryError) or not (attempt and ends):
                raise
        data = data[: ends[-1][1]] + data[_after_boundary(data, ends[-1][1]) :]
        file, counted = io.BytesIO(data), -1
        ends.clear()
    table = np.array(ends).reshape(-1, 3)
    streams = [_stream(one, table[table[:, 0] == one["info"]["stream_id"]]) for one in loaded]
    return streams, counted != table[:, 2].sum()


def is_noise(stream: XdfStream) -> Flags:
    """Say which rows were made of damaged bytes: their stamps are far from their chunk's."""
    sizes = np.diff(stream.chunks[1], prepend=0)
    usual = steadied(stream.stamps[(stream.chunks[1] - sizes)[sizes > 0]])
    reach = NOISE_SECONDS + 2 * np.median(np.abs(np.diff(usual))) if len(usual) > 1 else np.inf
    return np.asarray(~(np.abs(stream.stamps - np.repeat(usual, sizes[sizes > 0])) < reach))


def _without_traps(data: bytes) -> tuple[bytes, int]:
    """Blank the bytes at which pyxdf would fill the memory, or skip good chunks.

    Also return how many samples the chunks count, or -1 if the file is damaged.
    """
    position, widths, total, traps, damaged = len(MAGIC), {}, 0, [], False
    while position < len(data):
        length, start = _counted(data, position)
        tag, stream = int.from_bytes(data[start : start + 2], "little"), data[start + 2 : start + 6]
        most = len(data) - start if tag in _TAGS else min(len(data) - start, MAX_SKIPPED_BYTES)
        whole = 2 <= length <= most
        if tag == _HEADER and (match := _CHANNEL_COUNT.search(data, start, start + length)):
            widths[stream] = int(match[1])
            check_shape(0, widths[stream] // 200)  # other sensors may be far wider than any EEG
        elif tag == _SAMPLES and stream in widths:
            total += (count := _counted(data, start + 6)[0])
            if count * (widths[stream] + 1) > len(data) - start > 6:
                traps.append(start + 6)
        elif not whole:
            traps.append(position)
        elif tag in _OF_A_STREAM and stream not in widths:  # its header was lost
            traps.append(start)
        position = start + length if whole else _after_boundary(data, position)
        damaged |= not whole
    if traps:
        blanked = np.frombuffer(data, np.uint8).copy()
        blanked[traps] = 0
        data = blanked.tobytes()
    return data, -1 if damaged or traps else total


def _after_boundary(data: bytes, position: int) -> int:
    found = data.find(_BOUNDARY, position)
    return len(data) if found < 0 else found + len(_BOUNDARY)


def _counted(data: bytes, position: int) -> tuple[int, int]:
    """Return a number that starts with its own size, or -1, and the position after it."""
    size = data[position] if position < len(data) else 0
    end = position + 1 + size
    return int.from_bytes(data[position + 1 : end], "little") if size in (1, 4, 8) else -1, end


def _stream(loaded: dict[str, Any], chunks: Array) -> XdfStream:
    info, stamps = loaded["info"], loaded["time_stamps"]
    count = int(_text(info, "channel_count"))
    try:
        described = info["desc"][0]["channels"][0]["channel"]
    except (IndexError, KeyError, TypeError):
        described = []
    offsets = np.array([loaded["clock_times"], loaded["clock_values"]])
    return XdfStream(
        name=_text(info, "name"),
        kind=_text(info, "type"),
        source_id=_text(info, "source_id"),
        rate=float(_text(info, "nominal_srate")),
        is_text=_text(info, "channel_format") == "string",
        channels=[
            StreamChannel(*(_text(channel, field) for field in StreamChannel._fields))
            for channel in (described if len(described) == count else [None] * count)
        ],
        values=loaded["time_series"],
        stamps=np.where(np.abs(stamps) < 1e15, stamps, np.nan),
        offsets=offsets[:, (np.abs(offsets) < 1e15).all(axis=0)],
        chunks=np.array([chunks[:, 1], chunks[:, 2].cumsum()]),
    )


def _text(element: Any, name: str) -> str:
    return str(((element or {}).get(name) or [""])[0] or "").strip()
