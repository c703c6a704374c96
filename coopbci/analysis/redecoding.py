"""Decode a recording's EEG again: as it was played, to check the record, or with other settings."""

import contextlib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

import msgspec
import numpy as np

from coopbci.analysis import journal
from coopbci.analysis.journal import Span
from coopbci.analysis.rates import Performance, performance
from coopbci.decoding.decoders import GameDecoder, GameProfile, decoder_for
from coopbci.decoding.focus.calibration import fit_profile
from coopbci.decoding.focus.profile import Profile
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.itr import GRID_SECONDS
from coopbci.settings.calibration import TOP_UP, CalibrationSettings
from coopbci.settings.decoder import PRESETS, DecoderSettings, decoder_settings
from coopbci.store.player_recordings import CueEntry, DecisionEntry, PlayerRecording, ProfileEntry

MAX_TOP_UP_BLOCKS = 4.5
AS_PLAYED = "as played"

Changes = Mapping[str, Any]


class WhatIf(msgspec.Struct, frozen=True, kw_only=True):
    """One way of decoding a recording, or the `problem` that prevented it."""

    change: str
    calibration_error: float | None = None
    play: Performance | None = None
    problem: str = ""


def parse_changes(text: str) -> Changes:
    """Read `thesis`, or `taper=blackman,window_seconds=1`. A band or a list is joined by `+`."""
    changes: dict[str, Any] = {}
    for part in text.split(","):
        key, equals, value = (word.strip() for word in part.partition("="))
        if not equals:
            key, value = "classifier" if key in ("lda", "svm") else "preset", key
        values = [_value(word) for word in value.split("+")]
        changes[key] = values if len(values) > 1 or key == "channels" else values[0]
    decoder_settings(changes)
    return changes


def _value(word: str) -> object:
    with contextlib.suppress(msgspec.DecodeError):
        return msgspec.json.decode(word)
    return word


def decode_again(
    recording: PlayerRecording, eeg: Recording, other: Profile | None = None
) -> list[DecisionEntry]:
    """Start decoders and pass on cues where the journal did. `other` stands in for its profiles."""
    marks = [entry for entry in recording.journal if isinstance(entry, ProfileEntry | CueEntry)]
    stops = [mark.sample for mark in marks[1:]] + [len(eeg.samples)]
    made: list[DecisionEntry] = []
    decoder: GameDecoder | None = None
    began, samples = 0, eeg.samples
    for mark, stop in zip(marks, stops, strict=False):
        if isinstance(mark, ProfileEntry):
            profile = other or journal.profile_of(recording, mark)
            decoder = decoder_for(profile)
            began, samples = mark.sample, eeg.pick(profile.channels).samples
        elif mark.t is None and mark.label:
            decoder = None  # calibration has begun, and nothing is decoded until it ends
        elif decoder:
            decoder.cue(mark.label)
        if decoder:
            made += [
                DecisionEntry.of(one, began) for one in decoder.push(samples[mark.sample : stop])
            ]
    return made


def calibration_spans(recording: PlayerRecording) -> list[Span]:
    """Return the cues of the calibration that was played with; for a top-up, the one before too."""
    started, began = journal.played_with(recording), journal.beginning(recording)
    if started is None or began is None:
        return []
    earlier = [
        s for s in journal.cue_spans(recording) if not s.in_play and s.stop <= started.sample
    ]
    chosen: list[Span] = []
    for span in reversed(earlier):
        seconds = sum(one.stop - one.start for one in chosen) / began.rate
        usual = median(one.stop - one.start for one in chosen or [span]) / began.rate
        longest_top_up = min(TOP_UP.seconds + TOP_UP.block_seconds / 2, MAX_TOP_UP_BLOCKS * usual)
        if seconds > longest_top_up and span.stop < chosen[0].start:
            break
        chosen.insert(0, span)
    return chosen


def cut_blocks(
    eeg: Recording, spans: Sequence[Span], plan: CalibrationSettings
) -> dict[str, list[Recording]]:
    """Return the EEG under each label, in blocks, without the time that settling took.

    The journal shows two blocks of one task in a row as a single cue.
    """
    blocks: dict[str, list[Recording]] = {}
    settle = round(plan.settle_seconds * eeg.rate)
    for span in spans:
        stop = min(span.stop, len(eeg.samples))
        count = max(1, round((stop - span.start) / eeg.rate / plan.block_seconds))
        for start, end in pairwise(np.linspace(span.start, stop, count + 1, dtype=int).tolist()):
            if end - start - settle >= eeg.rate:
                blocks.setdefault(span.label, []).append(eeg.between(start + settle, end))
    return blocks


def what_if(
    recording: PlayerRecording,
    calibrated: PlayerRecording,
    plan: CalibrationSettings,
    asked: Mapping[str, Changes],
) -> list[WhatIf]:
    """Score the recording as it was played, and then with each of `asked`.

    Each is fitted on the calibration in the recording `calibrated`, and never on the EEG of play.
    """
    try:
        if (started := journal.played_with(recording)) is None:
            raise InputError("no decoder ran")
        played, eeg = journal.profile_of(recording, started), journal.load_eeg(recording)
        source = eeg if calibrated is recording else journal.load_eeg(calibrated)
    except InputError as error:
        return [WhatIf(change=change, problem=str(error)) for change in asked]
    blocks = cut_blocks(source, calibration_spans(calibrated), plan)
    results = [_scored(AS_PLAYED, recording, eeg, played, journal.decisions(recording))]
    for change, changes in asked.items():
        try:
            profile = _changed(played, changes, blocks)
            results.append(
                _scored(change, recording, eeg, profile, decode_again(recording, eeg, profile))
            )
        except InputError as error:
            results.append(WhatIf(change=change, problem=str(error)))
    return results


def _changed(played: GameProfile, changes: Changes, blocks: dict[str, list[Recording]]) -> Profile:
    replace = msgspec.structs.replace
    base: DecoderSettings = played.settings if isinstance(played, Profile) else PRESETS["default"]
    kept = {} if "preset" in changes else msgspec.to_builtins(base)
    settings = decoder_settings({**kept, **changes})
    if isinstance(played, Profile) and replace(base, classifier=settings.classifier) == settings:
        swapped = replace(played, settings=settings)  # a profile holds both classifiers
        return replace(swapped, error=swapped.classifier.error, itr=swapped.classifier.itr)
    if not {"relax", "focus"} <= blocks.keys():
        raise InputError(
            "its relax and focus calibration is not here; add the session in which it was made"
        )
    return fit_profile(blocks["relax"], blocks["focus"], settings)


def _scored(
    change: str,
    recording: PlayerRecording,
    eeg: Recording,
    profile: GameProfile,
    made: list[DecisionEntry],
) -> WhatIf:
    """Read the latest decision at the end of each half second of a cue, as a match does."""
    step, grid, cued = GRID_SECONDS * eeg.rate, list[float](), list[bool]()
    for span in journal.cue_spans(recording):
        stop = min(span.stop, len(eeg.samples))
        steps = round((stop - span.start) / step) if span.in_play else 0
        grid += [min(span.start + count * step, stop) for count in range(1, steps + 1)]
        cued += [span.label == "focus"] * steps
    moving = np.array([False, *(one.state == "focus" for one in made)])
    decoded = moving[np.searchsorted([one.sample for one in made], grid, side="right")]
    play = performance(np.array(cued, dtype=np.bool_), decoded, profile.settings.window_seconds)
    return WhatIf(change=change, calibration_error=profile.error, play=play)
