"""Who wins the games: real people after a short calibration, and players who should not.

python benchmarks/games.py [GAME [LEVEL]]
Every ordered pair of the ten Muse people and of any further ones plays once. See recordings.py.
"""

import random
import sys
from collections.abc import Sequence
from itertools import permutations
from statistics import fmean, median

import msgspec
from first_pass import Result, results
from joblib import Parallel, delayed
from panel import SETS

from coopbci.analysis.simulation import (
    CalibratedPerson,
    CoinFlipper,
    RecordedPlayer,
    SimulatedPlayer,
    play_match,
)
from coopbci.eeg import Decision
from coopbci.files.settings import load_course
from coopbci.game.rules import roles_of
from coopbci.messages import Intent
from coopbci.settings.game import GameSettings

CHANCE_MATCHES = 300
FIRST_SEED = 5000  # beyond those with which the game was tuned
Row = tuple[bool, float, float]
"""Whether the match was won, its score and its seconds."""


class Stubborn:
    """Keeps to one state whatever the cue: perfectly, or through a `player`'s real EEG."""

    threshold, calibration = 0.0, None

    def __init__(self, intent: Intent, player: SimulatedPlayer | None = None) -> None:
        self._intent, self._player = intent, player

    def step(self, intent: Intent) -> list[Decision]:
        if self._player:
            return self._player.step(self._intent)
        return [Decision(state=self._intent, score=0.0, sample=0)]


def played(game: GameSettings, players: Sequence[SimulatedPlayer], seed: int) -> Row:
    roles = roles_of(game)
    seats = [(roles[index % len(roles)], player) for index, player in enumerate(players)]
    match = play_match(load_course(game), game, seats, seed)
    return (
        bool(match.result and match.result.outcome == "finished"),
        match.rules.score,
        match.seconds,
    )


def pair_match(
    game: GameSettings, pair: Sequence[CalibratedPerson], seed: int, idle: int | None = None
) -> Row:
    players: list[SimulatedPlayer] = [
        RecordedPlayer(one, 2 * seed + i) for i, one in enumerate(pair)
    ]
    if idle is not None:
        players[idle] = Stubborn("relax", players[idle])
    return played(game, players, seed)


def show(label: str, rows: Sequence[Row]) -> None:
    won, scores, seconds = zip(*rows, strict=True)
    print(
        f"{label:44}{len(rows):4} matches {fmean(won):6.1%} won,",
        f"median {median(scores):3.0f} points in {median(seconds):.0f} s",
        flush=True,
    )


def main() -> None:
    chosen = dict(zip(("game", "level"), sys.argv[1:], strict=False))
    game = msgspec.convert({"game": "gates", **chosen}, GameSettings)
    parallel = Parallel(-1)
    firsts: dict[str, Result] = {}  # each person's first sitting
    for result in results("default"):
        if result[0].set not in SETS[1:]:
            firsts.setdefault(result[0].person, result)
    if len(firsts) < 2:
        sys.exit("A match takes two people. Run: coopbci datasets get all")
    people = [
        CalibratedPerson(profile, {"relax": [late.relax], "focus": [late.focus]})
        for late, profile, _ in firsts.values()
    ]
    pairs = list(permutations(range(len(people)), 2))
    jobs = [(game, [people[i] for i in pair], seed) for seed, pair in enumerate(pairs, FIRST_SEED)]
    rows = dict(zip(pairs, parallel(delayed(pair_match)(*job) for job in jobs), strict=True))
    show("all pairs", list(rows.values()))
    errors = [one.error for _, _, one in firsts.values()]
    order = sorted(range(len(people)), key=errors.__getitem__)
    for label, three in (("best", order[:3]), ("worst", order[-3:])):
        show(
            f"pairs of the {label} three, by error", [rows[a, b] for a, b in permutations(three, 2)]
        )
    show(
        "one of the pair only rests",
        parallel(delayed(pair_match)(*job, job[2] % 2) for job in jobs),
    )

    weak = [
        CalibratedPerson(profile, {"relax": [late.relax], "focus": [late.focus]})
        for late, profile, one in results("default")
        if 0.15 <= one.error <= 0.25
    ]
    if len(weak) >= 2:
        jobs = [(game, random.Random(seed).sample(weak, 2), seed) for seed in range(60)]
        show(
            f"pairs of {len(weak)} sittings with errors of 15-25 %",
            parallel(delayed(pair_match)(*job) for job in jobs),
        )

    seeds = range(FIRST_SEED, FIRST_SEED + CHANCE_MATCHES)
    for seconds in (0.5, 2, 4, 8):
        flippers = ([CoinFlipper(2 * seed + i, seconds) for i in (0, 1)] for seed in seeds)
        show(
            f"coins flipped every {seconds:g} s",
            [played(game, *one) for one in zip(flippers, seeds, strict=True)],
        )
    show("both always focus", [played(game, [Stubborn("focus")] * 2, seed) for seed in seeds])


if __name__ == "__main__":
    main()
