"""Guards against damaged and oversized files. Each limit is checked before memory is taken."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from coopbci.errors import InputError

MAX_FILE_BYTES = 2 * 2**30
"""About six hours of Mind Monitor CSV. For a packed file, this is its size when unpacked."""

MAX_VALUES = 2**27
"""Samples times channels: 1 GB in memory, a day and a half of Muse or an hour of 64 × 512 Hz."""

MAX_CHANNELS = 512
MAX_MARKERS = 1_000_000

MAX_PACKING = 200
"""EEG packs 3 to 30 times. A file that packs far better holds something else."""

FREE_PACKING_BYTES = 16 * 2**20

_SPLIT = "Split the recording into parts."


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_FILE_BYTES / 2**30:g} GB. {_SPLIT}")


def most_unpacked(packed: int) -> int:
    """Return how many bytes a file of `packed` bytes may unpack to."""
    return min(MAX_FILE_BYTES, max(FREE_PACKING_BYTES, MAX_PACKING * packed))


def check_unpacked(size: int, packed: int) -> None:
    check_size(size)
    if size > most_unpacked(packed):
        raise InputError(
            f"it unpacks to more than the limit of {MAX_PACKING} times its size, which EEG never "
            "does. If you trust it, unpack it yourself."
        )


def check_shape(rows: int, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise InputError(
            f"it has {channels:,} channels, and the limit is {MAX_CHANNELS}. "
            "A table needs a column for each channel and a row for each sample."
        )
    if rows * channels > MAX_VALUES:
        raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values. {_SPLIT}")


def check_markers(count: int) -> None:
    if count > MAX_MARKERS:
        raise InputError(
            f"it holds more than the limit of {MAX_MARKERS:,} markers. "
            "Remove any column or signal of markers that changes with every sample."
        )


@contextmanager
def parsing(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Turn whatever the parser raises into a message, and yield the list of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield caught
        except (InputError, MemoryError):
            raise
        except Exception as error:  # these parsers name no errors of their own
            detail = " ".join(str(error).split())[:80] or type(error).__name__
            raise InputError(
                f"it is a damaged {kind} file ({detail}). Copy or export it again."
            ) from None
