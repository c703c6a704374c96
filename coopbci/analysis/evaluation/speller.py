"""Score the speller's P300 and SSVEP decoders on annotated recordings, as if they were live."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean, median_low

import msgspec
import numpy as np

from coopbci.decoding.evoked import FLASH, NONE, REST, TARGET
from coopbci.decoding.p300.calibration import calibrate_p300, selections_of
from coopbci.decoding.p300.decoder import P300Decoder, Response, rule_for
from coopbci.decoding.p300.model import P300Profile
from coopbci.decoding.ssvep.calibration import calibrate_ssvep, rate_named, trials_of, windows_of
from coopbci.decoding.ssvep.model import SETTLE_SECONDS, best_class
from coopbci.eeg import Recording, Verdict
from coopbci.errors import InputError
from coopbci.itr import bits_per_minute
from coopbci.settings.speller import SpellerSettings

SHORTEST_SECONDS, LONGEST_SECONDS = 1.0, 10.0
RANGE_HZ = (5, 60)


class ScoredSelection(msgspec.Struct, frozen=True):
    """`seconds` runs from the first flash to the end of the last epoch that was needed."""

    target: str
    chosen: str
    seconds: float


class P300Result(msgspec.Struct, frozen=True, kw_only=True):
    """`accuracy`, `seconds` and `bits_per_minute` (no pauses) are of selections with a target.

    `idle_left_alone` is the share of the others in which nothing was chosen. `auc`, `verdict` and
    `advice` come from the training files alone.
    """

    selections: tuple[ScoredSelection, ...]
    keys: int
    accuracy: float | None
    seconds: float | None
    bits_per_minute: float | None
    idle_left_alone: float | None
    auc: float
    verdict: Verdict
    advice: tuple[str, ...]


def evaluate_p300(
    train: Sequence[Recording], test: Iterable[Recording], settings: SpellerSettings
) -> P300Result:
    """Calibrate on `train`, and make every selection of `test` with all keys equally likely."""
    profile = calibrate_p300(train, settings.components)
    selections: list[ScoredSelection] = []
    keys = 0
    for recording in test:
        layout = keys_of(recording)
        if not selections_of(recording) or not layout:
            raise InputError(
                f"A test file has no selections. It needs markers like {TARGET}H and {FLASH}GHIJKL."
            )
        keys = max(keys, len(layout))
        for target, responses in scored_selections(profile, recording):
            chosen, rows = _select_key(responses, layout, profile, settings)
            selections.append(ScoredSelection(target, chosen, rows / recording.rate))

    meant = [each for each in selections if each.target != NONE]
    idle = [each.chosen == NONE for each in selections if each.target == NONE]
    accuracy = fmean(each.chosen == each.target for each in meant) if meant else None
    seconds = fmean(each.seconds for each in meant) if meant else None
    return P300Result(
        selections=tuple(selections),
        keys=keys,
        accuracy=accuracy,
        seconds=seconds,
        bits_per_minute=bits_per_minute(keys, accuracy or 0, seconds) if seconds else None,
        idle_left_alone=fmean(idle) if idle else None,
        auc=profile.auc,
        verdict=profile.verdict,
        advice=profile.advice,
    )


def keys_of(recording: Recording) -> list[str]:
    """Return every key that ever flashes."""
    labels = (marker.label for marker in recording.markers if marker.label.startswith(FLASH))
    return sorted({key for label in labels for key in label.removeprefix(FLASH)})


def scored_selections(
    profile: P300Profile, recording: Recording
) -> list[tuple[str, list[Response]]]:
    """Return each selection's target and scored flashes. The decoder gets no marker but flashes."""
    flashes = tuple(marker for marker in recording.markers if marker.label.startswith(FLASH))
    responses = P300Decoder(profile, recording.rate).push(replace(recording, markers=flashes))
    return [
        (target, [response for response in responses if response.sample in rows])
        for target, rows in selections_of(recording)
    ]


def _select_key(
    responses: Sequence[Response],
    keys: Sequence[str],
    profile: P300Profile,
    settings: SpellerSettings,
) -> tuple[str, int]:
    """Return the key that is chosen, and the rows from the first flash until then."""
    rule = rule_for(settings, dict.fromkeys(keys, 1.0))
    rows = 0
    for response in responses:
        rows = response.end - responses[0].sample
        rule.update(response.evidence(profile.spread), response.seconds)
        if chosen := rule.chosen():
            return chosen, rows
    return rule.chosen(last_chance=True) or NONE, rows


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
        bits_per_minute=bits_per_minute(int(cued.sum()), accuracy, seconds),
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
