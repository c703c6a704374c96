"""What channels are called in a data set that must hold no names."""

import re
from collections.abc import Sequence

from coopbci.files.formats.labels import ColumnKind, kind_of, tidy

_CAP_LABEL = re.compile(r"[A-H]\d{1,3}")  # as on the caps of BioSemi and EGI


def channel_labels(channels: Sequence[str]) -> tuple[str, ...]:
    """Keep the places on the head, and number the rest: a sender can call a channel anything."""
    labels: list[str] = []
    for number, channel in enumerate(channels, 1):
        label = tidy(channel)
        is_place = kind_of(label) is ColumnKind.ELECTRODE or _CAP_LABEL.fullmatch(label)
        labels.append(label if is_place and label not in labels else f"EEG{number}")
    return tuple(labels)
