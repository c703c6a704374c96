"""What each public data set is, what is downloaded for it, and what must come of that."""

import csv
import math
import os
import zlib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, Self

import msgspec
import numpy as np
import platformdirs

from coopbci.eeg import Recording
from coopbci.errors import InputError, suggest

FOLDER_VARIABLE = "COOPBCI_DATA"
PEOPLE = "people.toml"


class Original(NamedTuple):
    """A file to download, or the address at which GitHub lists a folder of them.

    `target` is the file that it becomes. With none, it may become any file that it matches.
    `checksum` is a SHA-256 hash, or a SHA-1 hash after "sha1:", or empty where none is known.
    For a folder, it is the hash of the one file in it that is wanted.
    """

    url: str
    target: str = ""
    checksum: str = ""

    @property
    def hash_name(self) -> str:
        return "SHA-1" if self.checksum.startswith("sha1:") else "SHA-256"


class Fingerprint(NamedTuple):
    """Enough of a recording to tell it from any other, whatever the rounding of its values.

    `markers` is a checksum of their rows and labels, and `deviations` has µV for each channel.
    """

    samples: int
    markers: str
    deviations: tuple[float, ...]

    @classmethod
    def of(cls, eeg: Recording) -> Self:
        marks = "".join(f"{m.sample} {m.label}\n" for m in eeg.markers)
        deviations = tuple(eeg.samples.std(axis=0).tolist()) if len(eeg.samples) else ()
        return cls(len(eeg.samples), f"{zlib.crc32(marks.encode()):08x}", deviations)

    def distance(self, other: "Fingerprint") -> float:
        """Return the largest share by which a channel's deviation in `other` differs."""
        if self[:2] != other[:2] or len(self.deviations) != len(other.deviations):
            return math.inf
        shares = np.abs(np.divide(other.deviations, self.deviations) - 1)
        return float(np.nan_to_num(shares, nan=math.inf).max())


class Person(msgspec.Struct, frozen=True):
    loose: tuple[str, ...] = ()
    last_seconds: int = 0


class DataSet(msgspec.Struct, frozen=True, kw_only=True):
    """One public set. `converted` has the fingerprint of each file behind our figures.

    A set with none is kept as it was downloaded. `tolerance` is a fingerprint's largest distance.
    With `only_form_known` we hold no copy, and the converter's own checks are all there is.
    """

    name: str
    folder: str
    holds: str
    credit: str
    licence: str
    pages: tuple[str, ...]
    originals: tuple[Original, ...] = ()
    converted: dict[str, Fingerprint] = {}
    people: dict[str, Person] = {}
    tolerance: float = 0.001
    needs_mne: bool = False
    only_form_known: bool = False
    unavailable: str = ""

    @property
    def files(self) -> list[str]:
        kept = list(self.converted) or [original.target for original in self.originals]
        return [*kept, PEOPLE] if self.people else kept

    @property
    def checked_by(self) -> str:
        checks = {one.hash_name for one in self.originals if one.checksum}
        if self.converted:
            checks.add("fingerprint")
        if self.only_form_known:
            checks.add("form")
        return " and ".join(sorted(checks))

    def is_in(self, root: Path) -> bool:
        folder = root / self.folder
        return folder.is_dir() and all((folder / name).is_file() for name in self.files)


def data_folder() -> Path:
    """Return where the sets are kept, which is also where the benchmarks look."""
    if named := os.environ.get(FOLDER_VARIABLE):
        return Path(named)
    return platformdirs.user_cache_path("coopbci") / "datasets"


@cache
def catalogue() -> dict[str, DataSet]:
    sets = msgspec.toml.decode(files(__package__).joinpath("catalogue.toml").read_bytes())
    for name, about in sets.items():
        about.update(name=name, originals=[], converted={})
    for name, target, checksum, url in _rows("originals.csv"):
        sets[name]["originals"].append((url, target, checksum))
    for name, target, samples, markers, deviations in _rows("converted.csv"):
        sets[name]["converted"][target] = (samples, markers, deviations.split())
    return msgspec.convert(sets, dict[str, DataSet], strict=False)


def named(name: str) -> DataSet:
    if name.casefold() not in catalogue():
        raise InputError(f"There is no data set {name!r}. {suggest(name, catalogue())}")
    return catalogue()[name.casefold()]


def _rows(table: str) -> Iterator[list[str]]:
    return csv.reader(files(__package__).joinpath(table).read_text("utf-8").splitlines()[1:])
