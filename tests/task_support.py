"""Simulated people who do mental tasks."""

from functools import cache

import numpy as np

from coopbci.decoding.gestures import fit_gesture
from coopbci.decoding.tasks.fitting import fit_tasks
from coopbci.eeg import Marker, Recording
from coopbci.headsets.simulated.synthetic import SyntheticSubject, TaskSubject
from coopbci.settings.tasks import PRESETS

YES_NO = ("no", "yes")
DIRECTIONS = ("forward", "right", "left", "reverse")


def doing(subject, task, seconds):
    """Return the head's EEG from the moment that `task` is cued."""
    subject.cue(task)
    return Recording(subject.emit(round(seconds * subject.rate)), subject.rate, subject.channels)


def task_blocks(tasks, rounds=4, seconds=8, seed=0, skill=1.0):
    subject = TaskSubject(tasks, seed, skill)
    blocks = {task: [] for task in tasks}
    for _ in range(rounds):
        for task in tasks:
            doing(subject, task, 1)
            blocks[task].append(doing(subject, task, seconds))
    return blocks


@cache
def task_profile(tasks=YES_NO, preset="default", skill=1.0):
    """Return the profile of the person with seed 0. Test it on another seed."""
    return fit_tasks(task_blocks(tasks, skill=skill), PRESETS[preset])


@cache
def gesture_profile(gesture):
    subject = SyntheticSubject(1)
    return fit_gesture({task: [doing(subject, task, 4)] for task in ("relax", gesture)}, gesture)


def annotated(order, seconds=4, seed=0, skill=1.0):
    """Return a run with one trial for each letter of `order`."""
    subject = TaskSubject(sorted(set(order)), seed, skill)
    samples = np.concatenate([doing(subject, task, seconds).samples for task in order])
    markers = tuple(Marker(i * seconds * 256, task, seconds) for i, task in enumerate(order))
    return Recording(samples, subject.rate, subject.channels, markers=markers)


def loose(rows, channels=4):
    """Return the noise of electrodes that have come off."""
    return np.random.default_rng(5).normal(800, 200, (rows, channels))
