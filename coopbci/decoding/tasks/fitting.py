"""Fit a task profile to cued blocks, and test it on data that it has not seen."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from coopbci.decoding.tasks.decoder import task_windows
from coopbci.decoding.tasks.model import TaskProfile, TaskScorer, fit_model, measure, mended
from coopbci.dsp.contact import judge_contact
from coopbci.dsp.spectra import Windows
from coopbci.eeg import Array, Recording, Verdict
from coopbci.errors import InputError
from coopbci.itr import GRID_SECONDS, mutual_information
from coopbci.settings.tasks import TaskSettings

FOLDS = 4
MIN_USABLE_SHARE = 0.7  # of a channel's seconds, in every task
SMOOTHING_SECONDS = 1.25
DOUBT = 0.01  # the share of windows in which the person is taken to have done something else
GAME_THRESHOLD = 0.5  # favours relax, so that the ball stays still when it should
FAIR, GOOD = 0.4, 0.75  # of the way from chance to perfect

DRIFT_WARNING = (
    "The tasks were recorded in separate stretches, so a drift in contact or alertness passes for "
    "skill, and the score is too high. Record short trials of the tasks in mixed order."
)


def fit_tasks(blocks: Mapping[str, Sequence[Recording]], settings: TaskSettings) -> TaskProfile:
    """Return a profile with a verdict. Give each task's blocks in the order they were recorded.

    Raises InputError only if no model can be fitted.
    """
    if not 2 <= len(blocks) <= 5 or not all(blocks.values()):
        raise InputError("Calibration needs two to five tasks, and a recording of each.")
    first = next(iter(blocks.values()))[0]
    check_rates([block for task in blocks.values() for block in task])
    used, advice = _choose_channels(blocks, settings.channels_of(first.channels), settings)
    folds = [_folds(name, task, used, settings) for name, task in blocks.items()]
    unseen = _cross_validate(folds, settings)
    confusion = _confusion(unseen, round(SMOOTHING_SECONDS / settings.hop_seconds))
    accuracy = float(confusion.diagonal().mean())
    verdict, remarks = _verdict(accuracy, len(blocks))
    if min(map(len, blocks.values())) == 1:
        verdict, remarks = "poor" if verdict == "poor" else "fair", [*remarks, DRIFT_WARNING]
    informed = accuracy > 1 / len(blocks)
    return TaskProfile(
        rate=first.rate,
        channels=first.channels,
        error=1 - accuracy,
        itr=mutual_information(confusion.tolist()) / GRID_SECONDS if informed else 0.0,
        verdict=verdict,
        advice=(*remarks, *advice),
        tasks=tuple(blocks),
        settings=settings,
        used=used,
        model=fit_model([[trial for fold in task for trial in fold] for task in folds], settings),
        gain=_gain([np.concatenate(task) for task in unseen]),
        threshold=GAME_THRESHOLD,
    )


def check_rates(recordings: Sequence[Recording]) -> None:
    slowest, fastest = min(r.rate for r in recordings), max(r.rate for r in recordings)
    if fastest > slowest * 1.01:
        raise InputError(
            f"The recordings have different sample rates, {slowest:g} and {fastest:g} Hz. "
            "Use recordings from one headset."
        )


def measures_of(
    samples: Array, rate: float, settings: TaskSettings, *, usable_only: bool = False
) -> Array | None:
    """Measure each whole window of (n, channels), or with `usable_only` those with contact."""
    windows = [
        whole
        for _, window in task_windows(settings, rate, samples.shape[1]).push(samples)
        if not usable_only or all(contact.usable for contact in judge_contact(window, rate))
        if (whole := mended(window, rate, settings)) is not None
    ]
    return measure(np.array(windows), rate, settings) if windows else None


def usable_shares(recordings: Sequence[Recording], channels: tuple[str, ...]) -> Array:
    """Return for each channel the share of seconds in which its contact is usable."""
    usable = [
        [contact.usable for contact in judge_contact(window, recording.rate)]
        for recording in recordings
        for _, window in Windows(round(recording.rate), round(recording.rate), len(channels)).push(
            recording.pick(channels).samples
        )
    ]
    return np.mean(usable, axis=0) if usable else np.ones(len(channels))


def _choose_channels(
    blocks: Mapping[str, Sequence[Recording]], offered: tuple[str, ...], settings: TaskSettings
) -> tuple[tuple[str, ...], list[str]]:
    """Leave out what is loose in any task: a model would learn the contact, and not the task."""
    if settings.channels:
        return offered, []
    shares = np.min([usable_shares(task, offered) for task in blocks.values()], axis=0)
    least = min(MIN_USABLE_SHARE, shares.max())
    used = tuple(name for name, share in zip(offered, shares, strict=True) if share >= least)
    loose = ", ".join(name for name in offered if name not in used)
    advice = f"Left out for poor contact: {loose}. Clean and reseat the headset to use them."
    return used, [advice] if loose else []


def _folds(
    name: str, blocks: Sequence[Recording], used: tuple[str, ...], settings: TaskSettings
) -> list[list[Array]]:
    """Divide a task's EEG into consecutive folds that share no sample: whole blocks, if enough."""
    pieces = [block.pick(used).filled(settings.window_seconds) for block in blocks]
    trials: list[Array] = []
    for cuts in (1, 2, FOLDS):
        found = (
            measures_of(piece.samples[start:stop], piece.rate, settings, usable_only=True)
            for piece in pieces
            for start, stop in pairwise(np.linspace(0, len(piece.samples), cuts + 1).astype(int))
        )
        trials = max(trials, [trial for trial in found if trial is not None], key=len)
        if len(trials) >= FOLDS - 1:
            break
    else:
        raise InputError(
            f"There is too little usable EEG of {name!r} to learn from. Check the contact, and "
            f"record at least {max(15, FOLDS * settings.window_seconds):g} s of each task."
        )
    parts = np.array_split(np.arange(len(trials)), FOLDS)
    return [[trials[index] for index in part] for part in parts]


def _cross_validate(folds: list[list[list[Array]]], settings: TaskSettings) -> list[list[Array]]:
    """Return for each task its trials' (windows, tasks) scores, by models that never saw them."""
    unseen: list[list[Array]] = [[] for _ in folds]
    for held in range(FOLDS):
        rest = [[t for i, fold in enumerate(task) if i != held for t in fold] for task in folds]
        score = TaskScorer(fit_model(rest, settings))
        for scores, task in zip(unseen, folds, strict=True):
            scores += [score(trial) for trial in task[held]]
    return unseen


def _confusion(unseen: list[list[Array]], span: int) -> Array:
    """Return the shares of each task's decisions, each on `span` windows, that go to each task."""
    table = np.zeros((len(unseen), len(unseen)))
    for row, trials in zip(table, unseen, strict=True):
        for scores in trials:
            for end in range(min(span, len(scores)), len(scores) + 1):
                row[scores[max(0, end - span) : end].sum(axis=0).argmax()] += 1
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def _gain(unseen: list[Array]) -> float:
    """Return the factor that best turns unseen scores into log probabilities."""
    spread = float(np.concatenate([np.ptp(scores, axis=1) for scores in unseen]).mean()) + 1e-9
    gains = np.concatenate([[0], np.geomspace(0.02, 12, 80)]) / spread
    loss = np.zeros(len(gains))
    for task, scores in enumerate(unseen):
        scaled = gains[:, None, None] * scores
        logs = scaled - np.logaddexp.reduce(scaled, axis=2, keepdims=True)
        loss -= ((1 - DOUBT) * logs[..., task] + DOUBT * logs.mean(axis=2)).mean(axis=1)
    return float(gains[loss.argmin()])


def _verdict(accuracy: float, tasks: int) -> tuple[Verdict, list[str]]:
    skill = (accuracy - 1 / tasks) / (1 - 1 / tasks)
    found = f"{accuracy:.0%} of decisions on unseen EEG were right; guessing gets {1 / tasks:.0%}."
    if skill >= GOOD:
        return "good", [found]
    remedy = "Try tasks that differ more, such as closed eyes against arithmetic"
    return "fair" if skill >= FAIR else "poor", [
        found,
        f"{remedy}, or fewer of them." if tasks > 2 else f"{remedy}.",
    ]
