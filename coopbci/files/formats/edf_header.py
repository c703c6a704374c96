"""Recognise an EDF or BDF header, and rewrite the fields that programs fill in their own way."""

import re

from coopbci.errors import InputError

BDF = b"\xffBIOSEMI"
BLOCK_BYTES = 256  # of the header for the file, and of that for each signal

_DATED = re.compile(rb"0 {7}.{160}\d\d.\d\d.\d\d", re.DOTALL)
_UNBROKEN = re.compile(rb" *0(?:\.0*)?[ \0]{4}[^\r\n]{200}")
_HEADER_BYTES, _RECORDS = slice(184, 192), slice(236, 244)
_DURATION, _SIGNALS = slice(244, 252), slice(252, 256)
# Each of these stands once for every signal, after this many bytes for every signal: the lowest
# and highest physical and digital values, and the samples in a data record.
_SIGNAL_FIELDS = (104, 112, 120, 128, 216)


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
    if not (duration := _number(header[_DURATION]) or 0) > 0:
        duration = 1
        notes.append("The header gives no length of a data record. Taken as 1 s: check the rate.")
    fields = [(_DURATION, duration), (_SIGNALS, signals), (_HEADER_BYTES, size)]
    fields.append((_RECORDS, round(_number(header[_RECORDS]) or -1)))
    for signal in range(signals):
        starts = [BLOCK_BYTES + at * signals + 8 * signal for at in _SIGNAL_FIELDS]
        places = [slice(start, start + 8) for start in starts]
        *scale, count = [_number(header[place]) for place in places]
        if count is None or count < 0:
            raise InputError(
                f"it is an EDF file whose header does not say how many samples signal {signal + 1} "
                "has in a data record. Export it again."
            )
        known = [value for value in scale if value is not None]
        low, high, least, most = known if known == scale else [0] * 4  # which is no scale
        fields += zip(places, (low, high, round(least), round(most), round(count)), strict=True)
    for place, number in fields:
        text = bytes(header[place]).replace(b",", b".")
        if isinstance(number, int) or _number(text) != number:  # a fraction keeps its own digits
            text = str(number).encode()
        header[place] = text[: place.stop - place.start].ljust(place.stop - place.start)
    return (data if data.startswith(header) else bytes(header) + data[size:]), notes


def _number(field: bytes | bytearray) -> float | None:
    try:
        number = float(field.replace(b"\0", b" ").replace(b",", b"."))
    except ValueError:
        return None
    return number if abs(number) < 1e30 else None
