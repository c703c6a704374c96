"""Score the SSVEP decoder on annotated recordings, from each trial's own signal alone."""

from collections.abc import Sequence
from statistics import median_low

import msgspec
import numpy as np

from coopbci.decoding.markers import REST
from coopbci.decoding.ssvep.calibration import calibrate_ssvep, rate_named, trials_of, windows_of
from coopbci.decoding.ssvep.profile import SETTLE_SECONDS, best_class
from coopbci.eeg import Recording, Verdict
from coopbci.errors import InputError
from coopbci.itr import wolpaw_bits

SHORTEST_SECONDS, LONGEST_SECONDS = 1.0, 10.0
RANGE_HZ = (5, 60)


class SsvepResult(msgspec.Struct, frozen=True, kw_only=True):
    """`confusion` has a row for each cued class and a column for each decoded one.

    `seconds` runs from a trial's start to its decision, and `bits_per_minute` counts no pauses.
    `verdict` and `advice` come from the training files alone.
    """

    classes: tuple[str, ...]
    confusion: list[list[int]]
    balanced_accuracy: float
    seconds: float
    bits_per_minute: float
    verdict: Verdict
    advice: tuple[str, ...]


def evaluate_ssvep(
    train: Sequence[Recording], test: Sequence[Recording], hertz: Sequence[float] = ()
) -> SsvepResult:
    """Calibrate on `train`, and decide once at the end of each trial of `test`.

    With no `hertz`, the rates are those that the markers of `train` name. A trial whose signal is
    cut short or lost counts as rest, since nothing would have been chosen.
    """
    hertz = hertz or sorted({rate_named(m.label) or 0 for r in train for m in r.markers} - {0})
    if not hertz or not all(RANGE_HZ[0] <= each <= RANGE_HZ[1] for each in hertz):
        raise InputError(
            f"Flicker rates run from {RANGE_HZ[0]} to {RANGE_HZ[1]} Hz and label the trials. "
            "Name them, as in --frequencies 13,17,21."
        )
    if len(hertz) > 1 and np.diff(sorted(hertz)).min() < 0.05:
        raise InputError("Two of the frequencies are the same. Name each once.")
    seconds = min(_trial_seconds(train, hertz, "training"), _trial_seconds(test, hertz, "test"))
    profile = calibrate_ssvep(train, hertz, seconds - SETTLE_SECONDS)

    confusion = np.zeros((len(hertz) + 1,) * 2, dtype=int)
    for recording in test:
        for trial, kind in trials_of(recording, hertz):
            windows = windows_of(recording, trial, profile.seconds)
            confusion[kind, best_class(profile.evidence(windows[0])) if windows else -1] += 1
    cued = confusion.sum(axis=1) > 0
    accuracy = float((confusion.diagonal()[cued] / confusion.sum(axis=1)[cued]).mean())
    return SsvepResult(
        classes=(*(f"{each:g}" for each in hertz), REST),
        confusion=confusion.tolist(),
        balanced_accuracy=accuracy,
        seconds=seconds,
        bits_per_minute=60 * wolpaw_bits(int(cued.sum()), accuracy) / seconds,
        verdict=profile.verdict,
        advice=profile.advice,
    )


def _trial_seconds(recordings: Sequence[Recording], hertz: Sequence[float], which: str) -> float:
    """Return how long nearly all trials last."""
    lengths = [trial.seconds for each in recordings for trial, _ in trials_of(each, hertz)]
    if not lengths or (usual := median_low(lengths)) < SHORTEST_SECONDS:
        names = ", ".join(f"{each:g}" for each in hertz)
        raise InputError(
            f"The {which} files have no trials of {SHORTEST_SECONDS:g} s or more marked {names} "
            f"or {REST}. See their markers with: coopbci inspect FILE"
        )
    return min(LONGEST_SECONDS, *(length for length in lengths if length >= 0.9 * usual))
