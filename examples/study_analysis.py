"""Go from a study's folder to a figure and a test: does the ITR differ between two conditions?

With no argument, it first rehearses a small study with synthetic people:

    python examples/study_analysis.py [FOLDER]
"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import matplotlib.pyplot as plt
from scipy import stats

import coopbci

STUDY = """
[study]
name = "decoders"
people = ["P1", "P2", "P3", "P4"]
trials = 1

[[study.conditions]]
name = "short windows"
solo = true

[[study.conditions]]
name = "long windows"
solo = true
decoder = { window_seconds = 3 }
"""


def rehearsed(folder: Path) -> Path:
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    simulate = ["simulate", str(folder / "study.toml"), "--out", str(folder)]
    subprocess.run([sys.executable, "-m", "coopbci_clients", *simulate], check=True)
    return folder


def analyse(folder: Path) -> None:
    rates: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for manifest in sorted(folder.rglob("session.json")):
        session = coopbci.load_session(manifest.parent)
        if session.condition and session.outcome not in ("aborted", "cut off"):
            for player in session.players:
                rate = coopbci.information_transfer_rate(player.intended, player.decoded)
                rates[session.condition][player.name].append(rate)
    if len(rates) != 2:
        sys.exit(f"This compares two conditions, and {folder} has {len(rates)}.")

    # Each person is one observation. That is right for solo play. Partners affect each other, so
    # for pairs take the test in `coopbci report`, which allows for that.
    (first, one), (second, other) = sorted(rates.items())
    means = {name: (fmean(one[name]), fmean(other[name])) for name in sorted(one.keys() & other)}
    test = stats.ttest_rel(*zip(*means.values(), strict=True))
    low, high = test.confidence_interval()
    print(f"{first} less {second}: {low:.2f} to {high:.2f} bit/s, p = {test.pvalue:.3f}")

    for name, own in means.items():
        plt.plot([first, second], own, "o-", label=name)
    plt.ylabel("Information transfer rate (bit/s)")
    plt.legend()
    plt.savefig("conditions.png")
    print("The figure is conditions.png.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        analyse(Path(sys.argv[1]) if sys.argv[1:] else rehearsed(Path(temporary)))
