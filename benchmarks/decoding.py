"""Measure the focus/relax decoder on public recordings of ten real people.

python benchmarks/decoding.py [people] [faults] [matches] [speed]
See recordings.py for the data. With no argument, everything is measured.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from decoding_people import Player, Score, cut_into_blocks, fitted, read_people, switching

from coopbci import Decoder, Profile, read
from coopbci.analysis.datasets.catalogue import data_folder
from coopbci.analysis.simulation import CalibratedPerson, recorded_match
from coopbci.eeg import Array
from coopbci.files.settings import load_course
from coopbci.headsets.simulated.recorded import split
from coopbci.settings.game import GameSettings
from recordings import has

PRESETS = ("thesis", "default")
HEADING = "  error    ITR  false moves  first pass"
MATCHES = 30
HOUR_SECONDS = 3600


def scores(data: Path, **settings: object) -> list[Score]:
    parts = map(split, read_people(data).values())
    return [switching(fitted(known, **settings), unseen) for known, unseen in parts]


def cells(rows: Sequence[Score]) -> str:
    error, itr, false_moves, first_pass = np.mean(rows, axis=0)
    return f"{error:7.1%}{itr:7.2f}{false_moves:13.1%}{first_pass:12.1%}"


def people(data: Path) -> None:
    """Each person calibrates on the first 60 % and plays the rest: thesis, then default."""
    table = [scores(data, preset=preset) for preset in PRESETS]
    print(f"{'':6}{HEADING}  |{HEADING}")
    for name, *row in zip(read_people(data), *table, strict=True):
        print(f"{name:6}" + "  |".join(cells([score]) for score in row))
    print(f"{'mean':6}" + "  |".join(map(cells, table)))


def spoilers(data: Path) -> dict[str, Callable[[Array], Array]]:
    """Faults at 256 Hz. The loose electrode is a real one."""
    loose = read(data / "focus-relax" / "p05" / "focus-1.csv").pick(("AF8",)).samples[:, 0]

    def rows(x: Array) -> Array:
        return np.arange(len(x), dtype=np.float64)[:, None]

    def unseat(x: Array, count: int) -> Array:
        spoilt = x.copy()
        for column in range(count):
            spoilt[:, column] = loose[column * 1000 :][: len(x)]
        return spoilt

    def clench(x: Array) -> Array:
        muscle = np.random.default_rng(0).normal(0, 40, x.shape)
        return x + muscle * (rows(x) % 1024 < 256)

    return {
        "no fault": np.asarray,
        "one loose electrode": lambda x: unseat(x, 1),
        "hum of 200 µV": lambda x: x + 200 * np.sin(2 * np.pi * 50.05 / 256 * rows(x)),
        "5 % of packets lost": lambda x: np.where(rows(x) % 240 < 12, np.nan, x),
        "a clench every 4 s": clench,
        "headband off": lambda x: unseat(x, x.shape[1]),
        "repeated buffer": lambda x: np.resize(x[:110], x.shape),
    }


def faults(data: Path) -> None:
    """The share of 20 s of each fault in which the ball moves, in relax and in focus."""
    parts = [split(person) for person in read_people(data).values()]
    for preset in PRESETS:
        profiles = [(fitted(known, preset=preset), unseen) for known, unseen in parts]
        for name, spoil in spoilers(data).items():
            shares = []
            for state in ("relax", "focus"):
                players = [Player(profile, unseen) for profile, unseen in profiles]
                for player in players:
                    player.play(state, 6)
                shares.append(np.mean([player.play(state, 20, spoil=spoil) for player in players]))
            print(f"{preset:9}{name:22}relax {shares[0]:6.1%}   focus {shares[1]:6.1%}")


def matches(data: Path) -> None:
    """Pairs on the classic course under free rules, each following the coach's cues."""
    game = GameSettings(game="trail")
    parts = [split(person) for person in read_people(data).values()]
    for preset in PRESETS:
        pool = [CalibratedPerson(fitted(known, preset=preset), unseen) for known, unseen in parts]
        pairs = [(pool[n % 10], pool[(n + 1 + n // 10 * 3) % 10]) for n in range(MATCHES)]
        ends = Counter(
            recorded_match(load_course(game), game, pair, seed).outcome
            for seed, pair in enumerate(pairs)
        )
        print(f"{preset:9}{dict(ends)}")


def speed(data: Path) -> None:
    """An hour of four channels in one piece and in pieces of 12 samples: medians of five rounds."""
    person = read_people(data)["p06"]
    five_minutes = {state: cut_into_blocks(parts, 10)[:15] for state, parts in person.items()}
    both = np.vstack([parts[0].samples for parts in person.values()])
    hour = np.resize(both, (HOUR_SECONDS * 256, both.shape[1]))

    def seconds(profile: Profile, rows: int) -> float:
        decoder, start = Decoder(profile), time.process_time()
        for at in range(0, len(hour), rows):
            decoder.push(hour[at : at + rows])
        return time.process_time() - start

    for preset in reversed(PRESETS):
        start = time.process_time()
        profile = fitted(five_minutes, preset=preset)
        print(f"{preset:9}{time.process_time() - start:.1f} s to calibrate on five minutes")
        rounds = np.array([[seconds(profile, n) for n in (len(hour), 12)] for _ in range(5)])
        whole, pieces = np.median(rounds, axis=0) / HOUR_SECONDS
        print(
            f"{'':9}{1 / whole:.0f} times real time in one piece, and {1 / pieces:.0f} in pieces: "
            f"{np.median(rounds[:, 1] / rounds[:, 0]):.1f} times as fast"
        )


PARTS = {
    "people": people,
    "faults": faults,
    "matches": matches,
    "speed": speed,
}


def main() -> None:
    wanted = sys.argv[1:] or list(PARTS)
    if not set(wanted) <= set(PARTS):
        sys.exit(__doc__)
    if not has("muse"):
        sys.exit(1)
    for name in wanted:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name](data_folder())


if __name__ == "__main__":
    main()
