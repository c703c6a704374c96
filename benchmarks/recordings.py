"""Where the benchmarks find recordings: the public sets, and a lab's own as further people.

`coopbci datasets get all` fetches the public sets. COOPBCI_BIDS names folders that were written by
`coopbci export --bids`, separated as in PATH.
"""

import csv
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coopbci import InputError, Recording, read
from coopbci.analysis.bids.dataset import DESCRIPTION
from coopbci.analysis.datasets.catalogue import data_folder, named
from coopbci.dsp.spectra import MAINS_HZ, frequencies
from coopbci.eeg import LOST, Array, joined

AFTER_CUE_SECONDS = 1.0  # left out of each labelled stretch
MIN_STRETCH_SECONDS = 2.0
MIN_STATE_SECONDS = 12.0  # in a sitting: half to calibrate on, and a block to play


class Sitting(NamedTuple):
    """One person's `relax` and `focus` on one occasion, each joined into a single recording."""

    set: str
    person: str
    relax: Recording
    focus: Recording


@cache
def has(name: str) -> bool:
    """Say whether a public set is here. If not, warn once, since the figures will differ."""
    wanted = named(name)
    if wanted.is_in(data_folder()):
        return True
    remedy = "It cannot be fetched." if wanted.unavailable else f"Run: coopbci datasets get {name}"
    print(f"Left out: {name}, which is not in {data_folder()}. {remedy}", file=sys.stderr)
    return False


def levelled(samples: Array, rate: float) -> Array:
    """Remove offset, tilt and hum, which differ between files and would give the state away."""
    known, rows = np.isfinite(samples), np.arange(len(samples))
    samples = np.column_stack(
        [np.interp(rows, rows[ok], x[ok]) for x, ok in zip(samples.T, known.T, strict=True)]
    )
    start, end = samples[: round(rate)].mean(axis=0), samples[-round(rate) :].mean(axis=0)
    spectrum = np.fft.rfft(samples - np.linspace(start, end, len(samples)), axis=0)
    hertz = frequencies(len(samples), rate)
    spectrum[(hertz < 0.3) | (abs(hertz[:, None] - MAINS_HZ) <= 2).any(axis=1)] = 0
    return np.where(known, np.fft.irfft(spectrum, len(samples), axis=0), np.nan)


@cache
def further_sittings() -> list[Sitting]:
    """Return a sitting for each run of the BIDS folders. Each folder is a set."""
    found: list[Sitting] = []
    for folder in map(Path, filter(None, os.environ.get("COOPBCI_BIDS", "").split(os.pathsep))):
        if not (folder / DESCRIPTION).is_file():
            sys.exit(f"{folder} has no {DESCRIPTION}. Write it with: coopbci export --bids")
        name = f"bids:{folder.resolve().name}"
        if any(one.set == name for one in found):
            sys.exit(f"Two folders in COOPBCI_BIDS are both called {folder.name}. Rename one.")
        try:
            found += (own := list(_sittings_in(folder, name)))
        except (InputError, OSError, KeyError, ValueError) as error:
            sys.exit(f"{folder} is not as `coopbci export --bids` wrote it: {error}")
        people = len({one.person for one in own})
        print(f"{name}: {len(own)} sittings of {people} further people.", file=sys.stderr)
    return found


def _sittings_in(folder: Path, name: str) -> Iterator[Sitting]:
    for table in sorted(folder.glob("sub-*/sub-*_sessions.tsv")):
        person = f"{name}/{table.parent.name}"
        with table.open(encoding="utf-8-sig", newline="") as file:
            sessions = list(csv.DictReader(file, delimiter="\t"))
        if any(row["kind"] == "simulated" for row in sessions):
            print(f"{person} is simulated, and says nothing about people.", file=sys.stderr)
        for session in (row["session_id"] for row in sessions if row["control"] == "brain"):
            for path in sorted((table.parent / session).glob("eeg/*_eeg.edf")):
                eeg = read(path)
                relax, focus = (_cued(eeg, state) for state in ("relax", "focus"))
                if (
                    min(sum(r.seconds for r in some) for some in (relax, focus))
                    >= MIN_STATE_SECONDS
                ):
                    yield Sitting(name, person, joined(relax), joined(focus))


def _cued(eeg: Recording, state: str) -> list[Recording]:
    """Return the stretches in which `state` was cued, oldest first, without lost rows."""
    samples, lost = levelled(eeg.samples, eeg.rate), np.zeros(len(eeg.samples), dtype=bool)
    for marker in (marker for marker in eeg.markers if marker.label == LOST):
        lost[marker.sample : marker.sample + round(marker.seconds * eeg.rate)] = True
    stretches = []
    for marker in eeg.markers:
        if marker.label in (f"calibration/{state}", f"cue/{state}"):
            rows = slice(
                marker.sample + round(AFTER_CUE_SECONDS * eeg.rate),
                marker.sample + round(marker.seconds * eeg.rate),
            )
            if len(kept := samples[rows][~lost[rows]]) >= MIN_STRETCH_SECONDS * eeg.rate:
                stretches.append(Recording(kept, eeg.rate, eeg.channels))
    return stretches
