"""How far a calibration test can be trusted: 95 % intervals, and what luck alone would give.

Windows overlap and a decoder's mistakes come in runs, so the unit here is a whole held-out block.
A state's blocks are each (steps,), with 1 where the decoder moved.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from coopbci.eeg import Array
from coopbci.itr import GRID_SECONDS, MIN_STEPS, thesis_itr

DRAWS = 1000
TAIL = 0.025
MIN_ORDERS = 20  # with fewer, luck gives even the best order more often than once in 20
MAX_PIECES, MIN_PIECE_STEPS = 4, round(5 / GRID_SECONDS)
UNSEEN_BLOCKS = 0.5
"""Each state gains this much of a wholly wrong block for the worse limit, and of a wholly right
one for the better. Half a dozen blocks that all went well do not show that the next one will.
"""


class Uncertainty(NamedTuple):
    """Luck stays above `error_chance`, and below `itr_chance`, 19 times in 20."""

    error_low: float
    error_high: float
    error_chance: float | None
    itr_low: float
    itr_high: float
    itr_chance: float | None


def balanced_itr(moved_in_relax: float, missed_in_focus: float) -> float:
    """Return the thesis's bit/s with both states weighted equally."""
    shares = ((1 - moved_in_relax, moved_in_relax), (missed_in_focus, 1 - missed_in_focus))
    return thesis_itr([[2 * MIN_STEPS * share for share in row] for row in shares]) or 0.0


def uncertainty(relax: Sequence[Array], focus: Sequence[Array]) -> Uncertainty:
    """Each state needs at least one block."""
    rng = np.random.default_rng(0)
    at_rest, in_focus = _counts(relax), _counts(focus)
    best = _figures(_reweighted(at_rest, rng, moves=False), _reweighted(in_focus, rng, moves=True))
    worst = _figures(_reweighted(at_rest, rng, moves=True), _reweighted(in_focus, rng, moves=False))
    error_chance = itr_chance = None
    if math.comb(len(at_rest) + len(in_focus), len(at_rest)) >= MIN_ORDERS:
        lucky_errors, lucky_itrs = _figures(*_relabelled(at_rest, in_focus, rng))
        beyond = len(lucky_errors) // MIN_ORDERS  # so many orders may pass the level
        error_chance = float(np.sort(lucky_errors)[beyond])
        itr_chance = float(np.sort(lucky_itrs)[-1 - beyond])
    return Uncertainty(
        error_low=float(np.quantile(best[0], TAIL)),
        error_high=float(np.quantile(worst[0], 1 - TAIL)),
        error_chance=error_chance,
        itr_low=float(np.quantile(worst[1], TAIL)),
        itr_high=float(np.quantile(best[1], 1 - TAIL)),
        itr_chance=itr_chance,
    )


def _counts(blocks: Sequence[Array]) -> Array:
    """Return (blocks, 2): the moves and the steps of each. A lone long block counts as several."""
    if len(blocks) == 1:
        blocks = np.array_split(
            blocks[0], min(max(len(blocks[0]) // MIN_PIECE_STEPS, 1), MAX_PIECES)
        )
    return np.array([[block.sum(), len(block)] for block in blocks], dtype=np.float64)


def _figures(relax: Array, focus: Array) -> tuple[Array, Array]:
    """Turn each state's (draws, 2) of moves and steps into (draws,) errors and ITRs."""
    slips, misses = relax[:, 0] / relax[:, 1], (focus[:, 1] - focus[:, 0]) / focus[:, 1]
    pairs = zip(slips.clip(0, 1).tolist(), misses.clip(0, 1).tolist(), strict=True)
    return (slips + misses) / 2, np.array([balanced_itr(*pair) for pair in pairs])


def _reweighted(counts: Array, rng: np.random.Generator, *, moves: bool) -> Array:
    """Return (draws, 2) from a Bayesian bootstrap, with an unseen block that `moves` or rests."""
    steps = counts[:, 1].mean()
    weights = rng.dirichlet([*[1.0] * len(counts), UNSEEN_BLOCKS], DRAWS)
    return np.asarray(weights @ np.vstack([counts, [steps if moves else 0, steps]]))


def _relabelled(relax: Array, focus: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return each state's (orders, 2) when the blocks are dealt to the states anew."""
    counts = np.vstack([relax, focus])
    if math.comb(len(counts), len(relax)) <= DRAWS:
        chosen = np.array([*combinations(range(len(counts)), len(relax))])
    else:
        chosen = rng.random((DRAWS, len(counts))).argsort(axis=1)[:, : len(relax)]
    dealt = counts[chosen].sum(axis=1)
    return dealt, counts.sum(axis=0) - dealt
