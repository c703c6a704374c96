"""WAV files, one for each channel, as BIOPAC's software exports them."""

import io
import re
from collections.abc import Iterable
from pathlib import PurePath

import numpy as np

from coopbci.errors import InputError
from coopbci.files.formats.labels import is_electrode, tidy
from coopbci.files.formats.limits import check_shape, parsing
from coopbci.files.formats.parsed import ParsedFile
from coopbci.text import listed

_COMPRESSED = (b"\2\0", b"\6\0", b"\7\0", b"\x11\0", b"\x55\0")  # ADPCM, A-law, µ-law and MP3


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE"


def read_wavs(files: Iterable[tuple[str, bytes]]) -> ParsedFile:
    """Return the channels of one recording, from the name and content of each file."""
    from scipy.io import wavfile

    parts, labels, shapes = [], list[str](), {}
    notes = ["A WAV file has no unit, so its values may not be µV."]
    for name, data in files:
        with parsing("WAV") as warned:
            if data[12:16] == b"fmt " and data[20:22] in _COMPRESSED:
                raise InputError("it is a compressed WAV file. Export it as plain PCM.")
            rate, stored = wavfile.read(io.BytesIO(data))
            values = stored[:, None] if stored.ndim == 1 else stored
            check_shape(len(values), len(labels) + values.shape[1])
            parts.append(values.astype(np.float64) - 128 * (values.dtype == np.uint8))
        if any("EOF" in str(warning.message) for warning in warned):
            notes.append(f"{name} is cut off, and was read as far as it goes.")
        shapes[rate, len(values)] = name
        label = _channel_in(PurePath(name).stem)
        count = values.shape[1]
        labels += [label] if count == 1 else [f"{label} {n}" for n in range(1, count + 1)]
    if len(shapes) > 1 or len(set(labels)) < len(labels):
        unlike = [f"{name} ({rows} at {rate} Hz)" for (rate, rows), name in shapes.items()]
        cause = f"differ: {listed(unlike, most=2)}" if len(shapes) > 1 else "repeat a channel"
        raise InputError(
            f"its WAV files {cause}.\nKeep the channels of one recording in a folder of their own."
        )
    return ParsedFile(
        samples=np.hstack(parts),
        labels=labels,
        rate=float(rate),
        notes=notes,
        counts=stored.dtype.kind != "f",
    )


def _channel_in(stem: str) -> str:
    """Return the last electrode in a name such as `p1_rest_C3`, or else the whole name."""
    words = re.findall(r"[^\W_]+", stem)
    return next((tidy(word) for word in reversed(words) if is_electrode(word)), stem)
