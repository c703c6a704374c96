"""What an LSL stream's description says of it, live or in an XDF file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from coopbci.files.formats.labels import ColumnKind, eeg_among, is_among, kind_of, unit_of
from coopbci.files.formats.layouts import Layout

MIN_RATE = 32.0

_POWERS_OF_TEN = {"0": "v", "-3": "mv", "-6": "uv", "-9": "nv"}  # how MNE-LSL writes units
_OTHER_TYPES = re.compile(r"audio|video.*|gaze|mocap|nirs|telemetry|control|misc|bio|imu", re.I)


class StreamChannel(NamedTuple):
    """One channel of a stream's description. A field that is not given is empty."""

    label: str = ""
    unit: str = ""
    type: str = ""

    @property
    def known_unit(self) -> str:
        return _POWERS_OF_TEN.get(self.unit) or unit_of(self.unit)


def is_eeg_type(kind: str) -> bool:
    return kind.strip().casefold() in ("eeg", "exg")


def is_other_type(kind: str) -> bool:
    """Say whether the type of a stream or a channel rules out EEG, as `Data` or none does not."""
    other = kind_of(kind) in (ColumnKind.OTHER, ColumnKind.MARKER, ColumnKind.TIME)
    return bool(kind.strip()) and (other or bool(_OTHER_TYPES.fullmatch(kind.strip())))


def may_be_eeg(kind: str, rate: float) -> bool:
    """Say whether a stream of numbers could be EEG, though its type does not say so."""
    return not is_other_type(kind) and (rate == 0 or rate >= MIN_RATE)


def describe(name: str, kind: str, channels: int, rate: float) -> str:
    typed = f"type {kind[:20]}" if kind.strip() else "no type"
    pace = f" at {rate:g} Hz" if rate else ""
    return f"{name[:60]} ({typed}, {channels} channel{'' if channels == 1 else 's'}{pace})"


def labels_of(channels: Sequence[StreamChannel]) -> list[str]:
    return [channel.label or f"ch{number}" for number, channel in enumerate(channels, 1)]


def eeg_places(
    layout: Layout, channels: Sequence[StreamChannel], wanted: Sequence[str] = ()
) -> tuple[list[int], list[str]]:
    """Return the places of the EEG in a stream, and a note on doubtful channels."""
    labels = labels_of(channels)
    others: Sequence[int]
    if (count := layout.channels) and not any(c.label for c in channels):
        others = range(count, len(labels))
    elif all(is_other_type(channel.type) for channel in channels):
        others = range(0)  # some senders give every channel one meaningless type
    else:
        others = [place for place, channel in enumerate(channels) if is_other_type(channel.type)]
    ruled_out = {place for place in others if not is_among(labels[place], wanted)}
    return eeg_among(["" if i in ruled_out else x for i, x in enumerate(labels)], wanted)
