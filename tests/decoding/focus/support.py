"""One simulated person, calibrated, and their EEG at a later time."""

from functools import cache

import numpy as np

from coopbci import calibrate
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from tests.support import simulated_blocks


@cache
def profile_of(preset="default"):
    return calibrate(**simulated_blocks(), preset=preset)


def eeg(state, seconds):
    """The calibrated person, at a later time than was calibrated on."""
    return _later(state)[: seconds * 256].copy()


@cache
def _later(state):
    subject = SyntheticSubject(0)
    subject.emit(100 * 256)
    subject.cue(state)
    subject.emit(256)
    return subject.emit(120 * 256)


def moving(decisions):
    return np.mean([decision.state == "focus" for decision in decisions])
