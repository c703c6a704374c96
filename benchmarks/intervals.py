"""How often each 95 % interval covers a truth that is known, and how often the study's test errs.

    python benchmarks/intervals.py [comparisons] [play] [calibration] [selections]

All data are simulated. Exits with 1 if an interval covers less than 93 %, by more than the
simulation's own error.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations, product

import numpy as np
from scipy.stats import binom

from coopbci.analysis.paired import across_teams, within_team
from coopbci.analysis.rates import Rate, performance, team_rate, wolpaw_itr
from coopbci.analysis.selections import score_selections
from coopbci.decoding.focus.intervals import balanced_itr, uncertainty
from coopbci.eeg import Flags
from coopbci.game.events import Selection
from coopbci.itr import GRID_SECONDS, team_itr, thesis_itr

LEAST = 0.93
Coverage = Iterator[tuple[str, str, float, float]]
"""The interval, the case, the share of runs in which it covered the truth, and their number."""

rng = np.random.default_rng(0)


def covers(low: float | None, truth: float, high: float | None) -> bool:
    assert low is not None
    assert high is not None
    return low - 1e-9 <= truth <= high + 1e-9


def comparisons(runs: int = 5000) -> Coverage:
    """`share` of the variance of the teams' differences comes from who is in them."""
    for people, share, done in product((3, 4, 5, 7, 12), (0, 0.2, 0.5, 0.9), (1, 0.7)):
        pairs = list(combinations(range(people), 2))
        if done < 1 and people < 7:
            continue
        pairs, hits = pairs[: round(done * len(pairs))], []
        for _ in range(runs):
            own = rng.normal(0, (share / 2) ** 0.5, people)
            found = across_teams(
                {
                    frozenset(map(str, pair)): own[[*pair]].sum()
                    + rng.normal(0, (1 - share) ** 0.5)
                    for pair in pairs
                }
            )
            hits.append(covers(found.low, 0, found.high))
        case = f"{people} people, {len(pairs)} pairs, {share:.0%} from the people"
        yield "difference", case, float(np.mean(hits)), runs
    for trials in (2, 3, 8):
        tests = (within_team(*rng.normal(size=(2, trials)).tolist()) for _ in range(runs))
        hits = [covers(found.low, 0, found.high) for found in tests]
        yield "difference", f"one pair, {trials} trials", float(np.mean(hits)), runs


def mistakes(steps: int, error: float, run_steps: float) -> Flags:
    drawn_anew = rng.random(steps) < 1 / run_steps
    flags: Flags = (rng.random(steps + 1) < error)[np.cumsum(drawn_anew)]
    return flags


def play(runs: int = 200) -> Coverage:
    for seconds, error, run_steps, focused in product(
        (40, 90, 300), (0.03, 0.15, 0.35), (1, 4, 10), (0.5, 0.2)
    ):
        steps, hits = round(seconds / GRID_SECONDS), defaultdict(list)
        cued = np.arange(steps) % 40 < 40 * focused
        rows = 1e4 * np.array([1 - cued.mean(), cued.mean()])
        alone = np.array([[1 - error, error], [error, 1 - error]])
        table, joint = (rows[:, None] * alone).tolist(), np.zeros((4, 4))
        joint[2], joint[1] = rows[0] * np.kron(*alone[::-1]), rows[1] * np.kron(*alone)
        thesis = thesis_itr(table) or 0
        truths = {
            "thesis": thesis,
            "wolpaw": wolpaw_itr(table) or 0,
            "independent": thesis / (2 * run_steps - 1),
            "team": team_itr(joint.tolist()) or 0,
        }
        for _ in range(runs):
            both = np.array([cued, ~cued])
            made = both ^ [mistakes(steps, error, run_steps) for _ in both]
            found = performance(cued, made[0], GRID_SECONDS)
            for name, truth in truths.items():
                rate: Rate | None = (
                    team_rate(both, made) if name == "team" else getattr(found, name)
                )
                if rate and rate.low is not None:
                    hits[name].append(covers(rate.low, truth, rate.high))
        case = f"{seconds} s, {error:.0%} error in runs of {run_steps}, {focused:.0%} focus"
        yield from ((name, case, float(np.mean(hit)), len(hit)) for name, hit in hits.items())


def calibration(runs: int = 200) -> Coverage:
    for blocks, error, run_steps in product((2, 3, 6, 12), (0.03, 0.15, 0.35), (1, 4, 50)):
        errors, rates = [], []
        for _ in range(runs):
            wrong = 1.0 * np.array([mistakes(8, error, run_steps) for _ in range(2 * blocks)])
            found = uncertainty([*wrong[:blocks]], [*(1 - wrong[blocks:])])
            errors.append(covers(found.error_low, error, found.error_high))
            rates.append(covers(found.itr_low, balanced_itr(error, error), found.itr_high))
        case = f"{blocks} blocks, {error:.0%} error in runs of {run_steps}"
        yield "calibration error", case, float(np.mean(errors)), runs
        yield "calibration ITR", case, float(np.mean(rates)), runs


def selections() -> Coverage:
    """This one is worked out exactly."""
    right, wrong = (Selection(t=0, chosen=c, target="a", seconds=1, choices=2) for c in "ab")
    for count in (1, 3, 5, 10, 20, 50):
        scores = [score_selections([right] * n + [wrong] * (count - n)) for n in range(count + 1)]
        worst = min(
            binom.pmf(range(count + 1), count, truth)
            @ [covers(one.accuracy_low, truth, one.accuracy_high) for one in scores]
            for truth in np.linspace(0.002, 0.998, 499)
        )
        yield "accuracy", f"{count} selections, at the worst accuracy", worst, np.inf


PARTS: dict[str, Callable[[], Coverage]] = {
    "comparisons": comparisons,
    "play": play,
    "calibration": calibration,
    "selections": selections,
}

if __name__ == "__main__":
    shares, missed = defaultdict(list), False
    for part in sys.argv[1:] or PARTS:
        for name, case, share, runs in PARTS[part]():
            short = share + 2 * (LEAST * (1 - LEAST) / runs) ** 0.5 < LEAST
            print(f"{name:18}{case:50}{share:7.1%}{'  TOO LOW' if short else ''}", flush=True)
            shares[name].append(share)
            missed |= short
    for name, each in shares.items():
        print(f"{name}: {min(each):.1%} to {max(each):.1%}, median {np.median(each):.1%}")
    sys.exit(missed)
