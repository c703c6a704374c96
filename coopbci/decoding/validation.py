"""Test a way of fitting on whole blocks that it did not fit."""

import math
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from coopbci.decoding.blocks import Block, ByState
from coopbci.decoding.contact import CONTEXT_SECONDS
from coopbci.decoding.decoder import Decider
from coopbci.decoding.profile import Profile
from coopbci.eeg import Array
from coopbci.itr import GRID_SECONDS, LEAST_STEPS, thesis_itr
from coopbci.settings.decoder import Classifier, DecoderSettings

MOST_FOLDS = 4
DOMINANT_SHARE = 2 / 3
THESIS_FITTED_SHARE = 5 / 8  # it fits on five minutes and tests on the next three

Fit = Callable[[ByState], Profile | None]


class Trial(NamedTuple):
    """How one classifier did on unseen blocks: for each, whether it moved at each 0.5 s step."""

    relax: list[Array]
    focus: list[Array]

    @property
    def confusion(self) -> list[list[float]]:
        moves = [np.concatenate([np.empty(0), *state]) for state in self]
        return [[float(len(state) - state.sum()), float(state.sum())] for state in moves]

    @property
    def mistakes(self) -> tuple[float, float] | None:
        """The share of relax in which the ball moved, and of focus in which it did not."""
        relax, focus = self.confusion
        if min(sum(relax), sum(focus)) < LEAST_STEPS:
            return None
        return relax[1] / sum(relax), focus[0] / sum(focus)

    @property
    def error(self) -> float | None:
        return None if self.mistakes is None else sum(self.mistakes) / 2

    @property
    def itr(self) -> float | None:
        """With both states weighted equally, as for `error`."""
        if self.mistakes is None:
            return None
        return thesis_itr([[LEAST_STEPS * 2 * n / sum(r) for n in r] for r in self.confusion])


def validate(blocks: ByState, fit: Fit, settings: DecoderSettings) -> dict[Classifier, Trial]:
    """Play each held-out block, from rest, through the decoder of a profile fitted without it."""
    trials: dict[Classifier, Trial] = {"lda": Trial([], []), "svm": Trial([], [])}
    for fitted, tested in _folds(blocks, settings):
        if (profile := fit(fitted)) is None:
            continue
        for name, trial in trials.items():
            playing = replace(profile, settings=replace(settings, classifier=name))
            for moves, state in zip(trial, tested, strict=True):
                moves += [_moves(playing, block) for block in state]
    return trials


def _moves(profile: Profile, block: Block) -> Array:
    decider = Decider(profile)
    moves = np.array([decider.decide(seen).state == "focus" for seen in block], dtype=np.float64)
    step = round(GRID_SECONDS / profile.settings.hop_seconds)
    return moves[min(step, len(moves)) - 1 :: step]


def _folds(blocks: ByState, settings: DecoderSettings) -> Iterator[tuple[ByState, ByState]]:
    """Yield blocks to fit on and blocks to test. The thesis tests only on the later ones."""
    guard = math.ceil(max(settings.window_seconds, CONTEXT_SECONDS) / settings.hop_seconds)
    if settings.method == "thesis":
        shares = [(THESIS_FITTED_SHARE, 1.0)]
    else:
        count = min([MOST_FOLDS, *(whole for whole in map(whole_blocks, blocks) if whole > 1)])
        shares = [(fold / count, (fold + 1) / count) for fold in range(count)]
    for start, stop in shares:
        relax, focus = (_hold_out(state, start, stop, guard) for state in blocks)
        yield (relax[0], focus[0]), (relax[1], focus[1])


def whole_blocks(state: list[Block]) -> int:
    """Return how many blocks a state has, or 1 if a single block holds most of it."""
    sizes = [len(block) for block in state]
    return 1 if max(sizes) > DOMINANT_SHARE * sum(sizes) else len(sizes)


def _hold_out(
    state: list[Block], start: float, stop: float, guard: int
) -> tuple[list[Block], list[Block]]:
    """Split off a share of a state's time, in whole blocks unless one of them dominates.

    Where a block is cut, `guard` windows are skipped, so that no sample falls on both sides.
    """
    edges = [0, *accumulate(map(len, state))]
    first, last = round(start * edges[-1]), round(stop * edges[-1])
    if whole_blocks(state) > 1:
        first, last = (edges[int(np.abs(np.subtract(edges, at)).argmin())] for at in (first, last))
    fitted, tested = [], []
    for edge, block in zip(edges, state, strict=False):
        begin, end = max(first - edge, 0), min(last - edge, len(block))
        if begin >= end:
            fitted.append(block)
            continue
        fitted += [block[: max(begin - guard, 0)], block[end + guard :]]
        if end - begin >= guard:  # a sliver would be nothing but the lag of its start
            tested.append(block[begin:end])
    return fitted, tested
