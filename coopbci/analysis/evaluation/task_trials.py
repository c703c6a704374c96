"""Cut annotated recordings into trials of named tasks, and say what could flatter their score."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby

import numpy as np

from coopbci.analysis.journal import cue_spans, load_eeg
from coopbci.decoding.tasks.fitting import DRIFT_WARNING, LEAST_SOUND_SHARE, sound_shares
from coopbci.eeg import Marker, Recording
from coopbci.errors import InputError, suggest
from coopbci.files.takes import Take

MOST_CLASSES = 6  # 50 combinations to rank
MOST_LISTED = 12
FINGERPRINT_ROWS = 64

Classes = dict[str, tuple[str, ...]]
"""Each class's name, and the annotations that belong to it."""


@dataclass(frozen=True, slots=True, eq=False)
class Trial:
    """One cued stretch of `task`, from the recording named `run`."""

    task: str
    run: str
    eeg: Recording


def calibration_run(take: Take) -> Recording:
    """Return a take's EEG, with each block that its calibrations cued as an annotation."""
    try:
        eeg = load_eeg(take)
    except InputError as error:
        raise InputError(f"{take.folder}: {error}. Give a session that has raw EEG.") from None
    blocks = (span for span in cue_spans(take) if not span.in_play)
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
        if not 2 <= len(labels) <= MOST_CLASSES:
            raise InputError(
                f"The annotations are {', '.join(labels[:MOST_LISTED])}. Name 2 to {MOST_CLASSES} "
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
    if not 2 <= len(groups) <= MOST_CLASSES:
        raise InputError(f"--classes needs 2 to {MOST_CLASSES} tasks, as in rest,left+right.")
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
        [sound_shares([t.eeg for t in trials if t.task == task], channels) for task in classes]
    )
    uneven = np.ptp(shares, axis=0) > 1 - LEAST_SOUND_SHARE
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
