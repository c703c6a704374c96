"""Learn how strongly one person's EEG follows each flicker, and what rest looks like."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coopbci.decoding.evoked import FLASH, REST, live_channels, site_advice
from coopbci.decoding.ssvep.model import (
    SETTLE_SECONDS,
    Levels,
    SsvepProfile,
    best_class,
    flicker_scores,
)
from coopbci.eeg import Array, Marker, Recording, Verdict
from coopbci.errors import InputError
from coopbci.itr import wolpaw_bits
from coopbci.language import N_

MIN_TRIALS = 2
GOOD_ERROR, FAIR_ERROR = 0.2, 0.4
STRONG_SITES = ("Oz", "O1", "O2", "POz", "PO3", "PO4", "PO7", "PO8", "Pz")
LACKS = (
    N_("A Muse has no electrode where the response to flicker is strongest."),
    N_("This headset has no electrode where the response to flicker is strongest."),
)
MAX_CHANNELS = 10
"""With more, CCA finds any rhythm in a few seconds of noise, so only strong sites are kept."""


def rate_named(label: str) -> float | None:
    """Return the flicker rate that a marker such as `13` or `8.57 Hz` names, if it does."""
    try:
        hertz = float(label.casefold().strip().removesuffix("hz"))
    except ValueError:
        return None
    return hertz if 0 < hertz < math.inf else None


def trials_of(recording: Recording, hertz: Sequence[float]) -> list[tuple[Marker, int]]:
    """Return the markers that name one of `hertz` or rest, each with its class. Rest is last.

    A marker with no length lasts until the next that is not a flash.
    """
    edges = [m.sample for m in recording.markers if not m.label.startswith(FLASH)]
    trials = []
    for marker in recording.markers:
        named = [abs((rate_named(marker.label) or 0) - each) < 0.02 for each in hertz]
        if any(named) or marker.label.strip().casefold() == REST:
            end = min((e for e in edges if e > marker.sample), default=len(recording.samples))
            seconds = marker.seconds or (end - marker.sample) / recording.rate
            trials.append((replace(marker, seconds=seconds), [*named, True].index(True)))
    return trials


def windows_of(recording: Recording, trial: Marker, seconds: float) -> list[Recording]:
    """Return the whole windows of `seconds` that fit in a trial, one after another."""
    length = round(seconds * recording.rate)
    first = trial.sample + round(SETTLE_SECONDS * recording.rate)
    end = min(len(recording.samples), trial.sample + math.ceil(trial.seconds * recording.rate) + 1)
    starts = range(first, end - length + 1, length)
    return [recording.between(start, start + length) for start in starts]


def calibrate_ssvep(
    recordings: Sequence[Recording], hertz: Sequence[float], seconds: float
) -> SsvepProfile:
    """Fit to trials that are marked with a rate or `rest`, for windows of `seconds`.

    Trials of rest are welcome but not needed: a rate that is not watched shows its resting level.
    """
    if max(hertz) >= (rate := min(recording.rate for recording in recordings)) / 2:
        raise InputError(f"EEG at {rate:g} Hz cannot show flicker at {max(hertz):g} Hz.")
    channels = live_channels(recordings)
    if len(channels) > MAX_CHANNELS:
        strong = {site.casefold() for site in STRONG_SITES}
        channels = tuple(name for name in channels if name.casefold() in strong) or channels
    rows = [
        (number, trial.sample, kind, *scores)
        for number, recording in enumerate(recordings)
        for trial, kind in trials_of(recording, hertz)
        for window in windows_of(recording.pick(channels), trial, seconds)
        if np.isfinite(scores := flicker_scores(window.samples, window.rate, hertz)).all()
    ]
    table = np.array(rows).reshape(-1, 3 + len(hertz))
    trials = np.unique(table[:, :2], axis=0, return_inverse=True)[1].ravel()
    classes, scores = table[:, 2].astype(int), table[:, 3:]
    for kind, each in enumerate(hertz):
        if (count := len(set(trials[classes == kind]))) < MIN_TRIALS:
            raise InputError(
                f"Calibration needs {MIN_TRIALS} trials marked {each:g}, each with "
                f"{SETTLE_SECONDS + seconds:g} s of signal; it has {count}. Check the frequencies."
            )

    unseen = np.array(
        [
            best_class(_levels(scores[trials != trial], classes[trials != trial]).evidence(row))
            for trial, row in zip(trials, scores, strict=True)
        ]
    )
    kinds = np.unique(classes)
    error = float(np.mean([(unseen[classes == kind] != kind).mean() for kind in kinds]))
    verdict: Verdict = "good" if error <= GOOD_ERROR else "fair" if error <= FAIR_ERROR else "poor"
    return SsvepProfile(
        rate=recordings[0].rate,
        channels=channels,
        error=error,
        itr=wolpaw_bits(len(kinds), 1 - error) / (SETTLE_SECONDS + seconds),
        verdict=verdict,
        advice=_advice(verdict, channels),
        hertz=tuple(hertz),
        seconds=seconds,
        levels=_levels(scores, classes),
    )


def _levels(scores: Array, classes: NDArray[np.int_]) -> Levels:
    watching = classes[:, None] == np.arange(scores.shape[1])
    watched, ignored = scores.mean(axis=0, where=watching), scores.mean(axis=0, where=~watching)
    # A few trials say little about one rate, so half of its gain is the mean gain of all.
    gain = (watched - ignored + (watched - ignored).mean()) / 2
    variance = float((scores - np.where(watching, ignored + gain, ignored)).var()) + 1e-6
    return Levels(
        watched=tuple((ignored + gain).tolist()), ignored=tuple(ignored.tolist()), variance=variance
    )


def _advice(verdict: Verdict, channels: tuple[str, ...]) -> tuple[str, ...]:
    if verdict == "good":
        return (N_("The EEG follows the flicker clearly."),)
    return (
        N_("The EEG follows the flicker weakly, so typing will be slow.")
        if verdict == "fair"
        else N_("The EEG does not follow the flicker dependably."),
        site_advice(channels, STRONG_SITES, LACKS, verdict)
        or N_("Check the electrodes at the back, dim the room, sit closer, and calibrate again."),
    )
