"""Score the task decoder on whole trials that it has not seen."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from coopbci.analysis.evaluation.task_trials import (
    Trial,
    confounds,
    cut_trials,
    parse_classes,
    refuse_shared_eeg,
)
from coopbci.decoding.tasks.fitting import check_rates, measures_of
from coopbci.decoding.tasks.model import Scorer, fit_model
from coopbci.eeg import Array, Recording
from coopbci.errors import InputError
from coopbci.itr import wolpaw_bits
from coopbci.settings.tasks import TaskSettings

TRIAL_FOLDS = 5
MOST_COMBINED = 4
Z_95 = 1.645  # one-sided

Combination = tuple[str, ...]
Fold = tuple[list[Trial], list[Trial]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Score:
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

    def score(self, classes: Combination) -> Score:
        """Fit and test a model of `classes` alone. A trial goes to its highest mean score."""
        confusion = np.zeros((len(classes), len(classes)), dtype=int)
        seconds = 0.0
        for train, test in self._folds:
            by_task = [[self._measures[t] for t in train if t.task == task] for task in classes]
            score = Scorer(fit_model(by_task, self._settings))
            for trial in (trial for trial in test if trial.task in classes):
                chosen = score(self._measures[trial]).mean(axis=0).argmax()
                confusion[classes.index(trial.task), chosen] += 1
                seconds += trial.eeg.seconds
        counts, chance = confusion.sum(axis=1), 1 / len(classes)
        accuracy = float((confusion.diagonal() / counts).mean())
        spread = chance * math.sqrt(chance * (1 - chance) * (1 / counts).sum())
        return Score(
            classes=classes,
            balanced_accuracy=accuracy,
            chance=chance,
            chance_limit=min(1.0, chance + Z_95 * spread),
            bits_per_minute=wolpaw_bits(len(classes), accuracy) * 60 * int(counts.sum()) / seconds,
            confusion=confusion.tolist(),
        )

    def ranking(
        self, progress: Callable[[list[Combination]], Iterable[Combination]] = iter
    ) -> list[Score]:
        """Score all classes together and every two, three and four of them, best rate first."""
        sizes = sorted({*range(2, MOST_COMBINED + 1), len(self.classes)})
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
    runs = dict.fromkeys(trial.run for trial in trials)
    by_run = [divided([trial for trial in trials if trial.run == run]) for run in runs]
    if not any(lacking(train) for train, _ in by_run):
        return "one run left out", by_run

    # Consecutive trials stay together: neighbours resemble each other whatever the task.
    fold_of = {
        trial: index * TRIAL_FOLDS // counts[task]
        for task in classes
        for index, trial in enumerate(t for t in trials if t.task == task)
    }
    numbers = sorted(set(fold_of.values()))
    by_trial = [divided([trial for trial in trials if fold_of[trial] == n]) for n in numbers]
    return "whole trials left out", by_trial
