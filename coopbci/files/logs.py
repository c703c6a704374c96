"""Logs with one JSON object on each line."""

from pathlib import Path
from typing import Generic, TypeVar

import msgspec

from coopbci.files.appending import AppendOnlyFile

T = TypeVar("T")


class LogWriter(Generic[T]):
    def __init__(self, path: Path, *, resume: bool = False) -> None:
        self.file = AppendOnlyFile(path, resume=resume)
        self._encoder = msgspec.json.Encoder()

    def write(self, *entries: T) -> None:
        if entries:
            self.file.append(self._encoder.encode_lines(entries))


def read_log(path: Path, decoder: msgspec.json.Decoder[T]) -> tuple[list[T], list[str]]:
    """Return the entries that can be read, and a note on any that cannot."""
    entries: list[T] = []
    damaged: list[int] = []
    try:
        with path.open("rb") as file:
            for number, line in enumerate(file, 1):
                try:
                    entries.append(decoder.decode(line))
                except (msgspec.DecodeError, ValueError, RecursionError):
                    damaged += [number] if line.strip() else []
    except OSError as error:
        return entries, [f"{path.name} cannot be read: {error.strerror}."]
    if not damaged:
        return entries, []
    return entries, [
        f"{path.name} has {len(damaged)} damaged line{'s' * (len(damaged) > 1)}, "
        f"from line {damaged[0]}, left out here."
    ]
