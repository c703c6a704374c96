"""Time and memory to report one session, and a study of the thesis's size.

    python benchmarks/reports.py [SESSION]

The session is a fresh demo unless a two-player one is given. The study is 63 copies of it under
the names of 7 people: every pair, 3 times. Each report is made by the real command in a fresh
process. Exits with 1 if a target is missed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import combinations, product
from pathlib import Path
from typing import Any

import psutil

from coopbci.store.player_recordings import EEG
from coopbci.store.sessions import load_session

COOPBCI = [sys.executable, "-m", "coopbci_clients"]
PEOPLE, TRIALS = 7, 3
MAX_SECONDS = {"session": 10.0, "study": 120.0}
MAX_MEGABYTES = 1000.0


def copy_session(model: Path, folder: Path, renamed: dict[str, str]) -> None:
    """Copy under other names. The EEG is linked where it can be, to spare the disk."""
    for source in (path for path in model.rglob("*") if path.is_file() and path.stem != "report"):
        target = folder / source.relative_to(model)
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.name == EEG:
            try:
                os.link(source, target)
            except OSError:
                shutil.copy(source, target)
            continue
        text = source.read_text(encoding="utf-8")
        for old, new in renamed.items():
            text = text.replace(json.dumps(old, ensure_ascii=False), json.dumps(new))
        target.write_text(text, encoding="utf-8")


def measure(name: str, folder: Path) -> tuple[bool, Any]:
    """Report `folder` and print the cost. Return whether it met its targets, and its JSON."""
    page = folder.with_suffix(".html")
    command = [*COOPBCI, "report", str(folder), "--out", str(page)]
    began, peak, cpu = time.perf_counter(), 0, 0.0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            except psutil.NoSuchProcess:
                break
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"The report of the {name} failed.")
    wall, megabytes = time.perf_counter() - began, peak / 1e6
    print(
        f"{name:8} {wall:5.1f} s (at most {MAX_SECONDS[name]:g}), {cpu:5.1f} s of CPU, "
        f"{megabytes:4.0f} MB (at most {MAX_MEGABYTES:g}), a page of "
        f"{page.stat().st_size / 1e6:.1f} MB"
    )
    met = wall <= MAX_SECONDS[name] and megabytes <= MAX_MEGABYTES
    return met, json.loads(page.with_suffix(".json").read_bytes())


def main(scratch: Path) -> bool:
    model = Path(sys.argv[1]) if len(sys.argv) > 1 else scratch / "demo"
    if len(sys.argv) == 1:
        demo = ["demo", "--headless", "--speed", "20", "--json", "--out", str(model)]
        subprocess.run([*COOPBCI, *demo], check=True, capture_output=True)
    session = load_session(model)
    if (result := session.result) is None or len(result.players) != 2:
        sys.exit("Give a match of two players that was played to its end.")
    names = [player.name for player in result.players]
    people = [f"Person {number + 1}" for number in range(PEOPLE)]
    copy_session(model, scratch / "session", {})
    for number, (_, pair) in enumerate(product(range(TRIALS), combinations(people, 2))):
        renamed = {session.manifest.id: f"trial-{number}", **dict(zip(names, pair, strict=True))}
        copy_session(model, scratch / "study" / f"trial-{number}", renamed)
    eeg = sum(path.stat().st_size for path in model.rglob(EEG)) / 1e6
    print(f"One match: {result.seconds:.0f} s of play, {eeg:.0f} MB of EEG")

    quick, summary = measure("session", scratch / "session")
    live = {player.name: player.itr for player in result.players}
    equal = {player["name"]: player["itr"] for player in summary["players"]} == live
    print(f"The report's ITR {'equals' if equal else 'DIFFERS FROM'} the live one")
    scales, study = measure("study", scratch / "study")
    print(f"The study has {len(study['sessions'])} trials of {len(study['teams'])} pairs")
    return quick and equal and scales


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(0 if main(Path(temporary)) else 1)
