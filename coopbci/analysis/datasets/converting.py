"""From each set's original files to annotated recordings in µV.

A converter takes a downloaded file and its address, and yields each recording that it could be.
Where several files make one recording, they lie side by side, and only one of them yields it.
"""

import csv
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Marker, Recording, import_mne, true_runs
from coopbci.files.reading import read
from coopbci.headsets.serial.thinkgear import MICROVOLTS_PER_COUNT

Converter = Callable[[Path, str], Iterator[Recording]]

# In seconds: the cue to close the eyes, the cue to open them, and the end of what is used.
HEROIC_SITTINGS = (
    (18.2, 78.0, 143),
    (16.1, 76.1, 140),
    (16.4, 76.4, 141),
    (16.5, 76.5, 141),
    (16.8, 76.8, 90),
    (18.1, 78.1, 143),
)
IMAGERY_LABELS = {"T0": "rest", "T1": "left", "T2": "right"}
SSVEP_LABELS = {1: "rest", 2: "13", 3: "21", 4: "17"}
GRID_KEYS = ("ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_")
GRID_WORDS = {
    "AAS010R01": "CAT",
    "AAS010R02": "DOG",
    "AAS011R01": "HAT",
    "AAS011R02": "HAT",
    "AAS012R03": "HAM",
    "AAS012R04": "PIE",
}
GRID_COLUMNS = {"Fz": 33, "Cz": 10, "P3": 48, "Pz": 50, "P4": 52, "PO7": 55, "PO8": 59, "Oz": 61}
GRID_STEP_MICROVOLTS = 8 / 15  # assumed: the files state no unit


def _padded(eeg: Recording) -> Recording:
    """Repeat the last row up to a whole second, since EDF holds whole records."""
    rows = -len(eeg.samples) % round(eeg.rate)
    return replace(eeg, samples=np.pad(eeg.samples, ((0, rows), (0, 0)), mode="edge"))


def _all_in(state: str, eeg: Recording) -> Recording:
    """Return the whole seconds of `eeg`, marked as one state."""
    eeg = eeg.between(0, round(math.floor(eeg.seconds) * eeg.rate))
    return replace(eeg, markers=(Marker(0, state, eeg.seconds),))


def ancona(path: Path, url: str) -> Iterator[Recording]:
    eeg = read(path, rate=200).pick(("T7", "F8", "Cz", "P4"))
    yield _all_in("relax" if "_ex02_" in url else "focus", eeg)


def eegmat(path: Path, url: str) -> Iterator[Recording]:
    """Resampled to a Muse's rate, and without the last two seconds."""
    from scipy.signal import resample_poly

    eeg = read(path).pick(("T3", "Fp1", "Fp2", "T4"))
    samples = resample_poly(eeg.samples, 256, round(eeg.rate), axis=0)
    kept = Recording(samples[: -2 * 256], 256, eeg.channels)
    yield _all_in("relax" if url.endswith("_1.edf") else "focus", kept)


def heroic(path: Path, _url: str) -> Iterator[Recording]:
    eeg = read(path, rate=256).pick(MUSE_CHANNELS)
    for closed, opened, end in HEROIC_SITTINGS:
        cues = (
            Marker(round(closed * 256), "relax", round(opened - closed, 1)),
            Marker(round(opened * 256), "focus", round(end - opened, 1)),
        )
        yield replace(eeg.between(0, end * 256), markers=cues)


def innopolis(path: Path, url: str) -> Iterator[Recording]:
    """The amplifier settles during the first second. Only two of its inputs were connected."""
    samples = read(path).samples[250:, :2]
    if len(samples):
        eeg = Recording(samples - np.median(samples, axis=0), 250, ("Fp1", "Fp2"))
        yield _all_in("relax" if "/Counting Closed/" in unquote(url) else "focus", eeg)


def alpha_waves(path: Path, _url: str) -> Iterator[Recording]:
    """The four electrodes nearest to a Muse's. Two columns mark where blocks of 10 s begin."""
    from scipy.io import loadmat

    table = loadmat(path)["SIGNAL"]
    markers = sorted(
        (
            Marker(row, state, 10.0)
            for state, column in (("relax", 17), ("focus", 18))
            for row, _ in true_runs(table[:, column] > 0)
        ),
        key=lambda marker: marker.sample,
    )
    if len({marker.label for marker in markers}) < 2:
        raise ValueError("it lacks the blocks of a state")
    samples = table[:, [6, 1, 2, 8]].astype(np.float64)
    yield _padded(Recording(samples, 512, ("T7", "Fp1", "Fp2", "T8"), markers=tuple(markers)))


def imagery(path: Path, _url: str) -> Iterator[Recording]:
    eeg = read(path).pick(("Cz", "Pz", "O1", "O2", "P3", "P4", "C3", "C4"))
    yield replace(
        eeg, markers=tuple(replace(m, label=IMAGERY_LABELS[m.label]) for m in eeg.markers)
    )


def ssvep(path: Path, _url: str) -> Iterator[Recording]:
    """The events are in a file beside the EEG. The unit is unknown, so about 10 µV are assumed."""
    if not path.name.endswith("_raw.fif"):
        return
    mne, channels = import_mne(), ("Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4")
    raw = mne.io.read_raw_fif(path, verbose="error")
    events = mne.read_events(str(path).removesuffix("_raw.fif") + "-eve.fif", verbose="error")
    samples = raw.get_data(list(channels)).T
    scale = 10.0 ** round(1 - math.log10(np.median(samples.std(axis=0))))
    markers = tuple(
        Marker(int(sample - raw.first_samp), SSVEP_LABELS[code], 5.0) for sample, _, code in events
    )
    yield _padded(Recording(samples * scale, raw.info["sfreq"], channels, markers=markers))


def p300_grid(path: Path, _url: str) -> Iterator[Recording]:
    """The codes 1 to 6 light a column and 7 to 12 a row. A letter takes 180 flashes."""
    from scipy.io import loadmat

    content = loadmat(path)
    counts = content["signal"][:, list(GRID_COLUMNS.values())].round().astype(np.int64)
    step = np.gcd.reduce(np.diff(counts, axis=0), axis=None)
    codes = content["StimulusCode"].ravel().astype(int)
    lit = ["".join(column) for column in zip(*GRID_KEYS, strict=True)] + list(GRID_KEYS)
    markers = []
    for number, (row, _) in enumerate(true_runs(codes > 0)):
        if number % 180 == 0:
            markers.append(Marker(row - 120, f"target/{GRID_WORDS[path.stem][number // 180]}"))
        markers.append(Marker(row, f"flash/{lit[codes[row] - 1]}"))
    samples = counts * GRID_STEP_MICROVOLTS / step
    yield _padded(Recording(samples, 240, tuple(GRID_COLUMNS), markers=tuple(markers)))


def neurosky(path: Path, _url: str) -> Iterator[Recording]:
    """A run is four files, numbered from 0 by their task. Each row has the counts of one trial."""
    if not path.name.endswith("0.csv"):
        return
    counts: list[int] = []
    markers = []
    for task in range(4):
        lines = path.with_stem(f"{path.stem[:-1]}{task}").read_text("utf-8").splitlines()
        for _attention, _meditation, _contact, trial, label in csv.reader(lines):
            markers.append(Marker(len(counts), f"task-{int(label) + 1}", 4.0))
            counts += json.loads(trial)
    samples = np.array(counts)[:, None] * MICROVOLTS_PER_COUNT
    yield Recording(samples, 512, ("Fp1",), markers=tuple(markers))


CONVERTERS: dict[str, Converter] = {
    "ancona": ancona,
    "eegmat": eegmat,
    "heroic": heroic,
    "innopolis": innopolis,
    "alpha-waves": alpha_waves,
    "imagery": imagery,
    "ssvep": ssvep,
    "p300-grid": p300_grid,
    "neurosky": neurosky,
}
