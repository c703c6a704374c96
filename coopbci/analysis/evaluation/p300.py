"""Score the P300 decoder on annotated recordings, one flash at a time as if they were live."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean

import msgspec

from coopbci.decoding.markers import FLASH, NONE, TARGET
from coopbci.decoding.p300.calibration import calibrate_p300, selections_of
from coopbci.decoding.p300.decoder import P300Decoder, Response
from coopbci.decoding.p300.profile import P300Profile
from coopbci.decoding.p300.selection import rule_for
from coopbci.eeg import Recording, Verdict
from coopbci.errors import InputError
from coopbci.itr import wolpaw_bits
from coopbci.settings.speller import SpellerSettings


class Selection(msgspec.Struct, frozen=True):
    """`seconds` runs from the first flash to the end of the last epoch that was needed."""

    target: str
    chosen: str
    seconds: float


class P300Result(msgspec.Struct, frozen=True, kw_only=True):
    """`accuracy`, `seconds` and `bits_per_minute` (no pauses) are of selections with a target.

    `idle_left_alone` is the share of the others in which nothing was chosen. `auc`, `verdict` and
    `advice` come from the training files alone.
    """

    selections: tuple[Selection, ...]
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
    selections: list[Selection] = []
    keys = 0
    for recording in test:
        layout = keys_of(recording)
        if not selections_of(recording) or not layout:
            raise InputError(
                f"A test file has no selections. It needs markers like {TARGET}H and {FLASH}GHIJKL."
            )
        keys = max(keys, len(layout))
        for target, responses in scored_selections(profile, recording):
            chosen, rows = _select(responses, layout, profile, settings)
            selections.append(Selection(target, chosen, rows / recording.rate))

    meant = [each for each in selections if each.target != NONE]
    idle = [each.chosen == NONE for each in selections if each.target == NONE]
    accuracy = fmean(each.chosen == each.target for each in meant) if meant else None
    seconds = fmean(each.seconds for each in meant) if meant else None
    return P300Result(
        selections=tuple(selections),
        keys=keys,
        accuracy=accuracy,
        seconds=seconds,
        bits_per_minute=60 * wolpaw_bits(keys, accuracy or 0) / seconds if seconds else None,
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


def _select(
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
