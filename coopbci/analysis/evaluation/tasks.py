"""Cut annotated recordings into trials, and score the task decoder on those it has not seen."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, groupby

import numpy as np

from coopbci.analysis.journal import cue_spans, load_eeg
from coopbci.decoding.tasks.fitting import (
    DRIFT_WARNING,
    MIN_USABLE_SHARE,
    check_rates,
    measures_of,
    usable_shares,
)
from coopbci.decoding.tasks.model import TaskScorer, fit_model
from coopbci.eeg import Array, Marker, Recording
from coopbci.errors import InputError, suggest
from coopbci.itr import bits_per_minute
from coopbci.settings.tasks import TaskSettings
from coopbci.store.player_recordings import PlayerRecording

MAX_CLASSES = 6  # 50 combinations to rank
MAX_LISTED = 12
FINGERPRINT_ROWS = 64

Classes = dict[str, tuple[str, ...]]
"""Each class's name, and the annotations that belong to it."""

FOLDS = 5
MAX_COMBINED = 4
Z_95 = 1.645  # one-sided

Combination = tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Trial:
    """One cued stretch of `task`, from the recording named `run`."""

    task: str
    run: str
    eeg: Recording


Fold = tuple[list[Trial], list[Trial]]


def calibration_run(recording: PlayerRecording) -> Recording:
    """Return a recording's EEG, with each block that its calibrations cued as an annotation."""
    try:
        eeg = load_eeg(recording)
    except InputError as error:
        raise InputError(f"{recording.folder}: {error}. Give a session that has raw EEG.") from None
    blocks = [span for span in cue_spans(recording) if not span.in_play]
    lengths = [block.stop - block.start for block in blocks]
    if len(blocks) > 1 and lengths[-1] < min(lengths[:-1]) / 2:
        del blocks[-1]  # a good verdict ended the calibration part way through it
    markers = (Marker(b.start, b.label, (b.stop - b.start) / eeg.rate) for b in blocks)
    return replace(eeg, markers=tuple(markers))


def parse_classes(text: str, runs: Mapping[str, Recording]) -> Classes:
    """Read `rest,left+right`. With no text, every annotation is a class of its own."""
    labels = sorted({marker.label for run in runs.values() for marker in run.markers})
    if not labels:
        raise InputError(
            f"{next(iter(runs))} has no annotations. Give recordings in which each trial is "
            "marked with the name of its task."
        )
    if not text.strip():
        if not 2 <= len(labels) <= MAX_CLASSES:
            raise InputError(
                f"The annotations are {', '.join(labels[:MAX_LISTED])}. Name 2 to {MAX_CLASSES} "
                "tasks with --classes, as in rest,left+right."
            )
        return {label: (label,) for label in labels}
    groups = [
        (name,) if name in labels else tuple(label.strip() for label in name.split("+"))
        for name in map(str.strip, text.split(","))
    ]
    for label, count in Counter(label for group in groups for label in group).items():
        if label not in labels:
            raise InputError(f"No trial is marked {label!r}. {suggest(label, labels[:99])}")
        if count > 1:
            raise InputError(f"--classes names {label!r} twice. A trial can be in only one class.")
    if not 2 <= len(groups) <= MAX_CLASSES:
        raise InputError(f"--classes needs 2 to {MAX_CLASSES} tasks, as in rest,left+right.")
    return {"+".join(group): group for group in groups}


def cut_trials(runs: Mapping[str, Recording], classes: Classes) -> list[Trial]:
    """Return the trials in the order of recording. No two share a sample.

    An annotation with no duration lasts until the next one.
    """
    task_of = {label: task for task, labels in classes.items() for label in labels}
    trials = []
    for name, run in runs.items():
        cues = sorted((m for m in run.markers if m.label in task_of), key=lambda m: m.sample)
        moments = np.array(sorted({*(m.sample for m in run.markers), len(run.samples)}))
        limits = [*(cue.sample for cue in cues), len(run.samples)][1:]
        for cue, limit in zip(cues, limits, strict=True):
            following = min(moments[moments > cue.sample], default=limit)
            stop = cue.sample + round(cue.seconds * run.rate) if cue.seconds else following
            eeg = run.between(max(cue.sample, 0), min(stop, limit))
            trials.append(Trial(task_of[cue.label], name, eeg))
    return trials


def refuse_shared_eeg(trials: Sequence[Trial]) -> None:
    """Raise if two runs hold the same trial, as a copy or an excerpt of a file does."""
    seen: dict[bytes, str] = {}
    for trial in trials:
        opening = trial.eeg.samples[:FINGERPRINT_ROWS]
        if len(np.unique(opening)) < FINGERPRINT_ROWS // 4:
            continue  # flat or railed stretches are alike in any file
        if (other := seen.setdefault(opening.tobytes(), trial.run)) != trial.run:
            raise InputError(
                f"{other} and {trial.run} hold the same EEG, and a test on what was learnt proves "
                "nothing. Leave out --test to cross-validate one file."
            )


def confounds(trials: Sequence[Trial], classes: Sequence[str]) -> list[str]:
    """Return a warning for each thing besides the tasks that could tell the classes apart."""
    warnings = [DRIFT_WARNING] if _in_separate_stretches(trials, classes) else []
    channels = trials[0].eeg.channels
    shares = np.array(
        [usable_shares([t.eeg for t in trials if t.task == task], channels) for task in classes]
    )
    uneven = np.ptp(shares, axis=0) > 1 - MIN_USABLE_SHARE
    if loose := ", ".join(name for name, flag in zip(channels, uneven, strict=True) if flag):
        warnings.append(
            f"Contact at {loose} is much worse in some tasks than in others, which passes for "
            "skill. Choose the other electrodes with --channels."
        )
    return warnings


def _in_separate_stretches(trials: Sequence[Trial], classes: Sequence[str]) -> bool:
    """Whether there are two tasks that no run goes back and forth between."""

    def alternate(pair: tuple[str, str], run: str) -> bool:
        order = (trial.task for trial in trials if trial.run == run and trial.task in pair)
        return len(list(groupby(order))) > 2

    runs = {trial.run for trial in trials}
    return not all(any(alternate(pair, run) for run in runs) for pair in combinations(classes, 2))


@dataclass(frozen=True, slots=True, kw_only=True)
class TaskScore:
    """How well `classes` were told apart.

    `confusion` counts trials, with a row for each cued class. Guessing stays below `chance_limit`
    19 times in 20. `bits_per_minute` is Wolpaw's rate with no pause between trials.
    """

    classes: Combination
    balanced_accuracy: float
    chance: float
    chance_limit: float
    bits_per_minute: float
    confusion: list[list[int]]


class Evaluation:
    """Trains on `train` and tests on `test`. With no `test`, it cross-validates.

    Recordings are keyed by the names that messages give them.
    """

    def __init__(
        self,
        train: Mapping[str, Recording],
        test: Mapping[str, Recording],
        classes: str,
        settings: TaskSettings,
    ) -> None:
        runs = {**train, **test}
        check_rates(list(runs.values()))
        self.channels = settings.channels_of(next(iter(runs.values())).channels)
        named = parse_classes(classes, runs)
        self.classes = tuple(named)
        cut = cut_trials({name: self._pick(name, run) for name, run in runs.items()}, named)
        refuse_shared_eeg(cut)
        self._settings = settings
        self._measures = _measured(cut, settings)
        self.trials = list(self._measures)
        self.method, self._folds = _folds(self.trials, set(test), self.classes)
        self._cued = len(cut)

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of the scores should know."""
        warnings = confounds(self.trials, self.classes)
        if skipped := self._cued - len(self.trials):
            warnings.append(
                f"{skipped} of {self._cued} trials were left out: they hold no whole window of "
                f"{self._settings.window_seconds:g} s."
            )
        return warnings

    def score(self, classes: Combination) -> TaskScore:
        """Fit and test a model of `classes` alone. A trial goes to its highest mean score."""
        confusion = np.zeros((len(classes), len(classes)), dtype=int)
        seconds = 0.0
        for train, test in self._folds:
            by_task = [[self._measures[t] for t in train if t.task == task] for task in classes]
            score = TaskScorer(fit_model(by_task, self._settings))
            for trial in (trial for trial in test if trial.task in classes):
                chosen = score(self._measures[trial]).mean(axis=0).argmax()
                confusion[classes.index(trial.task), chosen] += 1
                seconds += trial.eeg.seconds
        counts, chance = confusion.sum(axis=1), 1 / len(classes)
        accuracy = float((confusion.diagonal() / counts).mean())
        spread = chance * math.sqrt(chance * (1 - chance) * (1 / counts).sum())
        return TaskScore(
            classes=classes,
            balanced_accuracy=accuracy,
            chance=chance,
            chance_limit=min(1.0, chance + Z_95 * spread),
            bits_per_minute=bits_per_minute(len(classes), accuracy, seconds / int(counts.sum())),
            confusion=confusion.tolist(),
        )

    def ranking(
        self, progress: Callable[[list[Combination]], Iterable[Combination]] = iter
    ) -> list[TaskScore]:
        """Score all classes together and every two, three and four of them, best rate first."""
        sizes = sorted({*range(2, MAX_COMBINED + 1), len(self.classes)})
        wanted = [chosen for size in sizes for chosen in combinations(self.classes, size)]
        scores = [self.score(chosen) for chosen in progress(wanted)]
        return sorted(scores, key=lambda s: (-s.bits_per_minute, s.chance - s.balanced_accuracy))

    def _pick(self, name: str, run: Recording) -> Recording:
        try:
            return run.pick(self.channels)
        except InputError as error:
            raise InputError(f"{name}: {error} Choose with --channels.") from None


def _measured(trials: Sequence[Trial], settings: TaskSettings) -> dict[Trial, Array]:
    rate, longest = trials[0].eeg.rate, settings.window_seconds
    found = {t: measures_of(t.eeg.filled(longest).samples, rate, settings) for t in trials}
    whole = {trial: measures for trial, measures in found.items() if measures is not None}
    cued, kept = (Counter(trial.task for trial in some) for some in (trials, whole))
    if task := next((task for task in cued if kept[task] < min(cued[task], 2)), None):
        raise InputError(
            f"Too few trials of {task!r} hold a whole window of {longest:g} s. Use longer trials, "
            "or leave out channels that have lost their signal with --channels."
        )
    return whole


def _folds(trials: list[Trial], tested: set[str], classes: Combination) -> tuple[str, list[Fold]]:
    """Return the method in words, and the trials to train and to test on in each fold."""

    def divided(held: list[Trial]) -> Fold:
        return [trial for trial in trials if trial not in held], held

    def lacking(some: list[Trial]) -> str | None:
        return next((task for task in classes if all(t.task != task for t in some)), None)

    if tested:
        fold = divided([trial for trial in trials if trial.run in tested])
        for flag, part in zip(("--train", "--test"), fold, strict=True):
            if task := lacking(part):
                raise InputError(f"The {flag} files have no trial of {task!r}. Change --classes.")
        return "trained on some files, tested on others", [fold]

    counts = Counter(trial.task for trial in trials)
    rarest = min(classes, key=lambda task: counts[task])
    if counts[rarest] < 2:
        raise InputError(f"Cross-validation needs two or more trials of {rarest!r}. Record more.")
    # A fold for every run would take time with the square of their number.
    runs = list(dict.fromkeys(trial.run for trial in trials))
    held = [set(runs[first::FOLDS]) for first in range(min(FOLDS, len(runs)))]
    by_run = [divided([trial for trial in trials if trial.run in some]) for some in held]
    if not any(lacking(train) for train, _ in by_run):
        method = f"whole runs left out, in {FOLDS} folds" if runs[FOLDS:] else "one run left out"
        return method, by_run

    # Consecutive trials stay together: neighbours resemble each other whatever the task.
    fold_of = {
        trial: index * FOLDS // counts[task]
        for task in classes
        for index, trial in enumerate(t for t in trials if t.task == task)
    }
    numbers = sorted(set(fold_of.values()))
    by_trial = [divided([trial for trial in trials if fold_of[trial] == n]) for n in numbers]
    return "whole trials left out", by_trial
