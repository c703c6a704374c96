"""Fit a P300 profile to copy-spelling, and judge it on flashes that the fit did not see."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from coopbci.decoding.evoked import FLASH, STOP, TARGET, live_channels, site_advice
from coopbci.decoding.p300.epochs import Epoch, Epochs
from coopbci.decoding.p300.model import P300Profile, ScoreSpread, fit_model, stored
from coopbci.eeg import Array, Flags, Marker, Recording, Verdict
from coopbci.errors import InputError
from coopbci.language import N_

FOLDS = 8
GUARD_FLASHES = 6
"""Left out on each side of a fold: at 10 flashes a second, this many epochs overlap it."""

MIN_TARGETS = 12
GOOD_AUC, FAIR_AUC = 0.8, 0.7
STRONG_SITES = ("Pz", "Cz", "PO8", "PO7", "CPz", "POz", "P3", "P4", "P7", "P8", "Oz", "O1", "O2")
LACKS = (
    N_("A Muse has no electrode where the P300 is strongest."),
    N_("This headset has no electrode where the P300 is strongest."),
)


def selections_of(recording: Recording) -> list[tuple[str, range]]:
    """Return the key that was meant in each selection, and its rows: up to the next, or a stop."""
    edges = sorted(
        (m for m in recording.markers if m.label.startswith(TARGET) or m.label == STOP),
        key=lambda marker: marker.sample,
    )
    return [
        (edge.label.removeprefix(TARGET), range(edge.sample, following.sample))
        for edge, following in pairwise([*edges, Marker(len(recording.samples), STOP)])
        if edge.label != STOP
    ]


def labelled_epochs(recording: Recording, channels: tuple[str, ...]) -> list[tuple[Epoch, bool]]:
    """Return each epoch that belongs to a selection, and whether it lit the key that was meant."""
    epochs = Epochs(recording.rate, channels).push(recording)
    return [
        (epoch, meant in tuple(epoch.keys))
        for meant, rows in selections_of(recording)
        for epoch in epochs
        if epoch.sample in rows
    ]


def calibrate_p300(recordings: Sequence[Recording], components: int = 4) -> P300Profile:
    """Fit to recordings with `target/` and `flash/` markers. A poor result is still a profile."""
    channels = live_channels(recordings)
    labelled = [pair for each in recordings for pair in labelled_epochs(each, channels)]
    usable = [(e.wave, hit) for e, hit in labelled if e.wave is not None and np.ptp(e.wave) > 1e-6]
    waves = np.array([wave for wave, _ in usable])
    targets = np.array([hit for _, hit in usable], dtype=bool)
    if min(targets.sum(), (~targets).sum()) < MIN_TARGETS:
        raise InputError(
            f"Calibration needs {MIN_TARGETS} flashes of the meant key and as many others, with "
            f"signal; it has {targets.sum()} and {(~targets).sum()}. Record more, with markers "
            f"like {TARGET}H and {FLASH}GHIJKL."
        )
    scores = _unseen_scores(waves, targets, components)
    hits, others = (scores[np.isfinite(scores) & flags] for flags in (targets, ~targets))
    if min(len(hits), len(others)) < MIN_TARGETS / 2:
        raise InputError(N_("The calibration is too short or too uneven to test. Record more."))
    auc = float((np.searchsorted(np.sort(others), hits) / len(others)).mean())
    residuals = np.concatenate([hits - hits.mean(), others - others.mean()])
    middle = (hits.mean() + others.mean()) / 2
    # Hanley and McNeil's (1982) standard error, near chance: a short run can be lucky.
    lucky = auc < 0.5 + 3 * np.sqrt((1 / len(hits) + 1 / len(others)) / 12)
    verdict: Verdict = "poor" if auc < FAIR_AUC or lucky else "fair" if auc < GOOD_AUC else "good"
    clean = np.isfinite(scores)
    return P300Profile(
        rate=recordings[0].rate,
        channels=channels,
        error=float((hits < middle).mean() + (others >= middle).mean()) / 2,
        itr=None,
        verdict=verdict,
        advice=_advice(verdict, channels, lost=1 - clean.sum() / len(labelled)),
        auc=auc,
        model=fit_model(waves, targets, components),
        spread=ScoreSpread(
            target=float(hits.mean()),
            other=float(others.mean()),
            deviation=float(residuals.std()) + 1e-9,
        ),
        target_wave=stored(waves[clean & targets].mean(axis=0).round(3)),
        other_wave=stored(waves[clean & ~targets].mean(axis=0).round(3)),
    )


def _unseen_scores(waves: Array, targets: Flags, components: int) -> Array:
    """Score each stretch of time by a model of the rest, without the epochs that overlap it."""
    scores = np.full(len(waves), np.nan)
    order = np.arange(len(waves))
    for fold in np.array_split(order, FOLDS):
        rest = (order < fold[0] - GUARD_FLASHES) | (order > fold[-1] + GUARD_FLASHES)
        if min(targets[rest].sum(), (~targets[rest]).sum()) > 1:
            scores[fold] = fit_model(waves[rest], targets[rest], components).score(waves[fold])
    return scores


def _advice(verdict: Verdict, channels: tuple[str, ...], lost: float) -> tuple[str, ...]:
    advice = [
        {
            "good": N_("The response to the meant key is clear."),
            "fair": N_("The response to the meant key is weak, so typing will be slow."),
            "poor": N_("No dependable response to the meant key was found."),
        }[verdict]
    ]
    if lost > 0.1:
        advice.append(
            N_("{share:.0%} of the flashes were lost to dropouts or movement.").format(share=lost)
        )
    if verdict != "good":
        advice.append(
            site_advice(channels, STRONG_SITES, LACKS, verdict)
            or N_(
                "Check the electrodes, sit still, count each flash of the key, and calibrate again."
            )
        )
    return tuple(advice)
