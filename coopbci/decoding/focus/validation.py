"""Test a way of fitting on whole blocks that it did not fit, and give the verdict."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from coopbci.decoding.focus.decoder import FrameClassifier
from coopbci.decoding.focus.examples import Block, BlocksByState, Electrodes
from coopbci.decoding.focus.intervals import Uncertainty, balanced_itr, uncertainty
from coopbci.decoding.focus.method import Method
from coopbci.decoding.focus.profile import Carrier, Profile
from coopbci.dsp.contact import CONTEXT_SECONDS
from coopbci.eeg import Array, Verdict
from coopbci.itr import GRID_SECONDS, MIN_STEPS
from coopbci.language import N_, combined
from coopbci.settings.decoder import Classifier

MAX_FOLDS = 4
DOMINANT_SHARE = 2 / 3

CARRIERS: dict[Carrier, str] = {
    "alpha": N_("Most of your control comes from alpha waves, which grow when the eyes close."),
    "eyes": N_("Most of your control comes from your eyes: blinks, and their slow movements."),
    "muscle": N_(
        "Most of your control comes from fast waves, which on a headband are largely muscle."
    ),
}

Fit = Callable[[BlocksByState], Profile | None]

GOOD_ERROR, FAIR_ERROR = 0.12, 0.3
FAIR_MARGIN, GOOD_MARGIN = 1.0, 2.5  # in standard deviations
GOOD_BLOCKS = 3  # of each state: six blocks all fall right by luck once in 64 times
FAIR_T = 2.5  # the states' difference in standard errors, with a block as the unit
MIN_TESTED_STEPS = 10  # of each state, at two a second
NOTED_LEFT_OUT = 0.05

REMEDY = N_(
    "To relax, close your eyes and let your jaw and forehead go slack; to focus, open them and "
    "count down in threes. Check the electrodes, and calibrate again."
)


class HeldOutResult(NamedTuple):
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
        if min(sum(relax), sum(focus)) < MIN_STEPS:
            return None
        return relax[1] / sum(relax), focus[0] / sum(focus)

    @property
    def error(self) -> float | None:
        return None if self.mistakes is None else sum(self.mistakes) / 2

    @property
    def itr(self) -> float | None:
        """With both states weighted equally, as for `error`."""
        return None if self.mistakes is None else balanced_itr(*self.mistakes)


def validate(
    blocks: BlocksByState, fit: Fit, method: Method, rate: float
) -> dict[Classifier, HeldOutResult]:
    """Play each held-out block, from rest, through the decoder of a profile fitted without it."""
    results: dict[Classifier, HeldOutResult] = {
        "lda": HeldOutResult([], []),
        "svm": HeldOutResult([], []),
    }
    for fitted, tested in _folds(blocks, method, rate):
        if (profile := fit(fitted)) is None:
            continue
        for name, result in results.items():
            if profile.training and name != profile.settings.classifier:
                continue  # an estimator is the only classifier of its profile
            playing = replace(profile, settings=replace(profile.settings, classifier=name))
            for moves, state in zip(result, tested, strict=True):
                moves += [_moves(playing, block) for block in state]
    return results


def _moves(profile: Profile, block: Block) -> Array:
    decisions = FrameClassifier(profile).decide(block)
    moves = np.array([made.state == "focus" for made in decisions], dtype=np.float64)
    step = round(GRID_SECONDS / profile.settings.hop_seconds)
    return moves[min(step, len(moves)) - 1 :: step]


def _folds(
    blocks: BlocksByState, method: Method, rate: float
) -> Iterator[tuple[BlocksByState, BlocksByState]]:
    """Yield blocks to fit on and blocks to test."""
    settings = method.settings
    heard_seconds = max(settings.window_seconds, CONTEXT_SECONDS)
    # The hop is rounded down to whole rows, so a short one needs more of them than its seconds say.
    hop_rows = max(int(settings.hop_seconds * rate + 1e-6), 1)
    guard = max(
        math.ceil(heard_seconds / settings.hop_seconds),
        math.ceil(round(heard_seconds * rate) / hop_rows) - 1,
    )
    if method.fitted_share:
        shares = [(method.fitted_share, 1.0)]
    else:
        count = min([MAX_FOLDS, *(whole for whole in map(whole_blocks, blocks) if whole > 1)])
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


def judged(
    profile: Profile,
    results: dict[Classifier, HeldOutResult],
    blocks: BlocksByState,
    electrodes: Electrodes,
    left_out: float,
) -> Profile:
    """Return `profile` with its figures, verdict and advice."""
    result = results[profile.settings.classifier]
    fewest = min(map(whole_blocks, blocks))
    if profile.margin is None:
        verdict, advice = _verdict(result, fewest)
    else:
        verdict, advice = _verdict_by_margin(profile.margin, result, fewest)
    if profile.carrier and verdict != "poor":
        advice.append(CARRIERS[profile.carrier])
    if not electrodes.usable:
        verdict, advice = "poor", [N_("The signal was too bad for any test of it to count.")]
    advice += electrodes.notes
    if left_out >= NOTED_LEFT_OUT:
        advice.append(
            N_(
                "Left out {share:.0%} of the windows, for bad contact, jolts or jaw clenches. "
                "Sit still, with the jaw loose."
            ).format(share=left_out)
        )
    if fewest == 1:
        advice.append(
            N_(
                "With most of a state in one block, drift cannot be ruled out: a change of contact "
                "would pass for a change of mind. Alternate at least {count} blocks of each."
            ).format(count=GOOD_BLOCKS)
        )
    limits = dict.fromkeys(Uncertainty._fields)
    if result.mistakes is not None:
        limits = uncertainty(*result)._asdict()
    profile = replace(
        profile, error=result.error, itr=result.itr, verdict=verdict, advice=tuple(advice), **limits
    )
    if profile.training:
        return profile
    return replace(
        profile,
        lda=replace(profile.lda, error=results["lda"].error, itr=results["lda"].itr),
        svm=replace(profile.svm, error=results["svm"].error, itr=results["svm"].itr),
    )


def _verdict(result: HeldOutResult, fewest_blocks: int) -> tuple[Verdict, list[str]]:
    steps = min(map(sum, result.confusion))
    if result.mistakes is None or result.error is None or steps < MIN_TESTED_STEPS:
        return "poor", [
            N_("There was too little signal to test. Record 30 s or more of each state.")
        ]
    found = N_(
        "On data that it was not fitted on, the decoder moved in {moved:.0%} of relax and missed "
        "{missed:.0%} of focus."
    ).format(moved=result.mistakes[0], missed=result.mistakes[1])
    relax, focus = ([float(block.mean()) for block in state] for state in result)
    if result.error > FAIR_ERROR:
        return "poor", [
            combined([found, N_("That is too close to guessing to play with.")]),
            REMEDY,
        ]
    if not _beyond_luck(relax, focus):
        return "poor", [
            combined([found, N_("The blocks disagree too much to rule out luck.")]),
            REMEDY,
        ]
    if result.error > GOOD_ERROR or max(relax) >= 0.5 or min(focus) <= 0.5:
        return "fair", [combined([found, N_("You can play, but expect slips.")]), REMEDY]
    if fewest_blocks < GOOD_BLOCKS or min(len(relax), len(focus)) < 2:
        return "fair", [
            combined([found, N_("That looks good, but there are too few blocks to be sure.")])
        ]
    return "good", [combined([found, N_("You are ready to play.")])]


def _verdict_by_margin(
    margin: float, result: HeldOutResult, fewest_blocks: int
) -> tuple[Verdict, list[str]]:
    if margin < FAIR_MARGIN:
        return "poor", [N_("The two states look too much alike to play with."), REMEDY]
    if margin < GOOD_MARGIN:
        return "fair", [N_("The two states can be told apart. You can play, but expect slips.")]
    if fewest_blocks < GOOD_BLOCKS:
        return "fair", [
            N_("The two states look clearly apart, but there are too few blocks to be sure.")
        ]
    return "good", [N_("The two states are clearly apart. You are ready to play.")]


def _beyond_luck(relax: Sequence[float], focus: Sequence[float]) -> bool:
    """Compare the blocks' shares of moves: windows within a block are far from independent."""
    spare = len(relax) + len(focus) - 2
    if not spare:
        return True  # nothing to compare; the verdict is capped for so few blocks
    variance = (len(relax) * np.var(relax) + len(focus) * np.var(focus)) / spare
    standard_error = np.sqrt(variance * (1 / len(relax) + 1 / len(focus)))
    return bool(np.mean(focus) - np.mean(relax) > FAIR_T * standard_error)
