"""Recognise an EDF or BDF header, and rewrite the fields that programs fill in their own way."""

import math
import re

from coopbci.errors import InputError

BDF = b"\xffBIOSEMI"
BLOCK_BYTES = 256  # of the header for the file, and of that for each signal

_DATED = re.compile(rb"0 {7}.{160}\d\d.\d\d.\d\d", re.DOTALL)
_UNBROKEN = re.compile(rb" *0(?:\.0*)?[ \0]{4}[^\r\n]{200}")
_HEADER_BYTES, _RECORDS = slice(184, 192), slice(236, 244)
_DURATION, _SIGNALS = slice(244, 252), slice(252, 256)
# Each field stands once for every signal, after this many bytes for every signal.
_PHYSICAL_AT = (104, 112)
_DIGITAL_AT = (120, 128)
_SAMPLES_AT = 216


def is_edf(start: bytes) -> bool:
    """The date may be blank or spelt in any way, and so may the version, if the sizes agree."""
    if start.startswith(BDF) or _DATED.match(start):
        return True
    if not (signals := _number(start[_SIGNALS])):
        return False
    return _number(start[_HEADER_BYTES]) == BLOCK_BYTES * (signals + 1) or bool(
        _UNBROKEN.match(start)
    )


def mended(data: bytes) -> tuple[bytes, list[str]]:
    """Return the file with a header that edfio takes, and notes on what had to be assumed."""
    signals = int(_number(data[_SIGNALS]) or 0)
    size = BLOCK_BYTES * (signals + 1)
    if signals < 1 or len(data) < size:
        raise ValueError("its header is cut off, or counts no signals")
    header, notes = bytearray(data[:size].replace(b"\0", b" ")), []
    _put(header, _SIGNALS, signals)
    _put(header, _HEADER_BYTES, size)
    records = _number(header[_RECORDS])
    _put(header, _RECORDS, -1 if records is None else round(records))
    if not (duration := _number(header[_DURATION]) or 0) > 0:
        duration = 1
        notes.append("The header gives no length of a data record. Taken as 1 s: check the rate.")
    _put(header, _DURATION, duration)
    for signal in range(signals):
        _mend_signal(header, signal, signals)
    return (data if data.startswith(header) else bytes(header) + data[size:]), notes


def _mend_signal(header: bytearray, signal: int, signals: int) -> None:
    def field(at: int) -> slice:
        start = BLOCK_BYTES + at * signals + 8 * signal
        return slice(start, start + 8)

    count = _number(header[field(_SAMPLES_AT)])
    if count is None or count < 0:
        raise InputError(
            f"it is an EDF file whose header does not say how many samples signal {signal + 1} "
            "has in a data record. Export it again."
        )
    _put(header, field(_SAMPLES_AT), round(count))
    scale = {at: _number(header[field(at)]) for at in (*_PHYSICAL_AT, *_DIGITAL_AT)}
    for at, value in scale.items():
        if value is None or None in scale.values():
            value = 0  # which leaves the signal with no scale
        _put(header, field(at), round(value) if at in _DIGITAL_AT else value)


def _number(field: bytes | bytearray) -> float | None:
    try:
        number = float(field.replace(b"\0", b" ").replace(b",", b"."))
    except ValueError:
        return None
    return number if math.isfinite(number) and abs(number) < 1e30 else None


def _put(header: bytearray, field: slice, number: float) -> None:
    """Write a number. A fraction keeps its own digits, which are known to fit."""
    width = field.stop - field.start
    text = bytes(header[field]).replace(b",", b".")
    if isinstance(number, int) or _number(text) != number:
        text = str(number).encode()
    header[field] = text[:width].ljust(width)
