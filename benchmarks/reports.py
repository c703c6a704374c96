"""Time to rehearse a study of the thesis's size, and to report it and one of its matches.

    python benchmarks/reports.py [RECORDED]...

Give the folders of seven people, or none for synthetic ones. Each step is the real command in a
fresh process. Exits with 1 if the rehearsal takes over 5 minutes, or the study's page over 3 MB.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

THESIS = Path(__file__).parents[1] / "configs/thesis.toml"
STUDY = '[study]\nname = "thesis"\npeople = ["A", "B", "C", "D", "E", "F", "G"]\n'
MAX_SECONDS, MAX_MEGABYTES = 300, 3


def seconds(*arguments: str | Path) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "coopbci_clients", *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main(scratch: Path) -> bool:
    (file := scratch / "study.toml").write_text(THESIS.read_text("utf-8") + STUDY, "utf-8")
    recorded = [word for folder in sys.argv[1:] for word in ("--recorded", folder)]
    rehearsal = seconds("simulate", file, *recorded, "--out", out := scratch / "study")
    print(f"Rehearsing 63 matches: {rehearsal:.0f} s")
    for name, folder in (
        ("One match", min(out.iterdir())),
        ("The study, with its matches' pages", out),
        ("The study again", out),
    ):
        taken, megabytes = seconds("report", folder), (folder / "report.html").stat().st_size / 1e6
        print(f"{name}: {taken:.1f} s, and a page of {megabytes:.1f} MB")
    return rehearsal <= MAX_SECONDS and megabytes <= MAX_MEGABYTES


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(0 if main(Path(temporary)) else 1)
