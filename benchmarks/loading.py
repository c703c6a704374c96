"""CPU time and memory to read six minutes and an hour, over those of each kind's usual library.

    pip install pandas && coopbci datasets get mind-monitor && python benchmarks/loading.py

The tables repeat the rows of a real Mind Monitor recording under new times, and the other files
hold its samples. The peak is the most that Python and NumPy hold at once, over the samples' size.
Exits with 1 if the hour misses a target.
"""

import struct
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from itertools import cycle
from pathlib import Path

import edfio
import numpy as np
import pandas
import pyxdf

import coopbci
from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.eeg import MUSE_CHANNELS, Array
from recordings import has

RATE = 256
PACKET = 12
MAX_PEAK = 3.0


def write_mind_monitor(model: Path, path: Path, minutes: int) -> None:
    header, *lines = model.read_text(encoding="utf-8").splitlines()
    tails = cycle(line[line.index(",") :] for line in lines)
    start, count = np.datetime64("2024-01-31T12:00:00.000"), 0
    with path.open("w", encoding="utf-8") as file:
        file.write(header + "\n")
        while count < minutes * 60 * RATE:
            tail = next(tails)
            milliseconds = count // PACKET * PACKET * 1000 // RATE + count % PACKET // 2
            stamp = str(start + np.timedelta64(milliseconds, "ms")).replace("T", " ")
            file.write(stamp + tail + "\n")
            count += not tail.startswith(",,")


def write_muselsl(samples: Array, path: Path) -> None:
    times = 1.7e9 + np.arange(len(samples)) / RATE
    markers = np.arange(len(samples)) % 150 == 0
    table = np.column_stack([times, samples - samples.mean(), samples[:, 0], markers])
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    np.savetxt(path, table, ["%.3f"] * 6 + ["%d"], ",", header=header, comments="")


def write_edf(samples: Array, path: Path) -> None:
    signals = [
        edfio.EdfSignal(values, RATE, label=name, physical_dimension="uV")
        for name, values in zip(MUSE_CHANNELS, samples.T, strict=True)
    ]
    cues = [edfio.EdfAnnotation(at, None, "cue") for at in range(0, len(samples) // RATE, 5)]
    edfio.Edf(signals, annotations=cues).write(path)


def write_xdf(samples: Array, path: Path) -> None:
    """Write chunks of half a second, as LabRecorder does."""

    def chunk(tag: int, content: bytes) -> bytes:
        return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content

    rows = np.zeros(len(samples), [("size", "u1"), ("time", "<f8"), ("values", "<f4", 4)])
    rows["size"], rows["time"], rows["values"] = 8, 5000 + np.arange(len(rows)) / RATE, samples
    header = (
        "<info><name>Muse</name><type>EEG</type><channel_count>4</channel_count><nominal_srate>"
        f"{RATE}</nominal_srate><channel_format>float32</channel_format></info>"
    )
    with path.open("wb") as file:
        file.write(b"XDF:" + chunk(2, header.encode()))
        for number, part in enumerate(rows.reshape(-1, RATE // 2)):
            file.write(chunk(3, struct.pack("<BI", 4, len(part)) + part.tobytes()))
            if number % 10 == 0:
                file.write(chunk(4, struct.pack("<dd", part["time"][0], 0.0)))


def with_edfio(path: Path) -> object:
    document = edfio.read_edf(path)
    return [signal.data for signal in document.signals], document.annotations


def cpu_seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def measure(path: Path, library: Callable[[Path], object], minutes: int) -> tuple[float, float]:
    """Return the CPU time over the library's, each the best of three, and the peak."""
    turns = [(cpu_seconds(coopbci.read, path), cpu_seconds(library, path)) for _ in range(3)]
    ours, theirs = np.min(turns, axis=0)
    tracemalloc.start()
    samples = coopbci.read(path).samples
    peak = tracemalloc.get_traced_memory()[1] / samples.nbytes
    tracemalloc.stop()
    if len(samples) != minutes * 60 * RATE:
        sys.exit(f"{path.name}: {len(samples):,} samples were read, not {minutes} minutes.")
    print(f"{path.name:<18}{minutes:>8}{ours:>8.2f}{ours / theirs:>14.2f}{peak:>8.1f}", flush=True)
    return ours / theirs, peak


def main() -> int:
    if not has("mind-monitor"):
        return 1
    model, met = data_folder() / "formats" / "mind-monitor-markers.csv", True
    print(f"{'':<18}{'minutes':>8}{'CPU s':>8}{'over library':>14}{'peak':>8}")
    for minutes in (6, 60):
        samples = np.resize(coopbci.read(model).samples, (minutes * 60 * RATE, 4))
        with tempfile.TemporaryDirectory() as folder:
            write_mind_monitor(model, monitor := Path(folder, "mind-monitor.csv"), minutes)
            write_muselsl(samples, muselsl := Path(folder, "muselsl.csv"))
            write_edf(samples, edf := Path(folder, "muse.edf"))
            write_xdf(samples, xdf := Path(folder, "labrecorder.xdf"))
            for path, library, most in (
                (monitor, pandas.read_csv, 2.5),
                (muselsl, pandas.read_csv, 2.5),
                (edf, with_edfio, 2.0),
                (xdf, pyxdf.load_xdf, 1.1),
            ):
                ratio, peak = measure(path, library, minutes)
                if minutes == 60 and (ratio > most or (path.suffix == ".csv" and peak > MAX_PEAK)):
                    met = False
    print(f"Targets: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
