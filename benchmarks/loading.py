"""Time and memory to load Mind Monitor CSV of six minutes and of an hour.

    coopbci datasets get mind-monitor && python benchmarks/loading.py

The files repeat the rows of a real recording under new times. Each is loaded by a fresh process,
and the peak is that whole process's. Exits with 1 if a target is missed.
"""

import json
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil

RATE = 256
PACKET = 12
MAX_SECONDS = 10.0
MAX_MEGABYTES = 500.0
MAX_GROWTH = 13.0


def write_recording(model: Path, path: Path, minutes: int) -> None:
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


def load(path: str) -> None:
    """Print what loading `path` costs this process."""
    from coopbci import read

    process, done, sizes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.002):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    wall, cpu = time.perf_counter(), time.thread_time()
    recording = read(path)
    wall, cpu = time.perf_counter() - wall, time.thread_time() - cpu
    done.set()
    watcher.join()
    print(json.dumps([len(recording.samples), wall, cpu, max(sizes) / 1e6]))


def measure(name: str, path: Path, minutes: int) -> tuple[float, float, float]:
    """Return the wall seconds, CPU seconds and peak MB of loading `path`."""
    output = subprocess.run([sys.executable, __file__, path], capture_output=True, check=True)
    samples, wall, cpu, peak = json.loads(output.stdout)
    if samples != minutes * 60 * RATE:
        sys.exit(f"{name}: {samples:,} samples were read, which is not {minutes} minutes.")
    size = path.stat().st_size / 1e6
    print(f"{name:<16}{samples:>9,}{size:>9.0f}{wall:>8.2f}{cpu:>8.2f}{peak:>9.0f}", flush=True)
    return wall, cpu, peak


def main() -> int:
    from coopbci.analysis.datasets.catalogue import data_folder
    from recordings import has  # not at the top, where it would add to the memory of each load

    if not has("mind-monitor"):
        return 1
    model = data_folder() / "formats" / "mind-monitor-markers.csv"
    print(f"{'':<16}{'samples':>9}{'file MB':>9}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path, packed = Path(folder, "recording.csv"), Path(folder, "recording.zip")
        write_recording(model, path, 6)
        short = measure("6 minutes", path, 6)
        write_recording(model, path, 60)
        hour = measure("an hour", path, 60)
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.write(path, path.name)
        zipped = measure("an hour, zipped", packed, 60)
    growth = hour[1] / short[1]
    print(f"Ten times the rows take {growth:.1f} times the CPU time.")
    met = growth <= MAX_GROWTH and all(
        wall <= MAX_SECONDS and peak <= MAX_MEGABYTES for wall, _, peak in (hour, zipped)
    )
    targets = f"{MAX_SECONDS:g} s, {MAX_MEGABYTES:g} MB, {MAX_GROWTH:g} times"
    print(f"Targets ({targets}): {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    if len(sys.argv) > 1:
        load(sys.argv[1])
    else:
        sys.exit(main())
