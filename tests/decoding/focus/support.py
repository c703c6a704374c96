"""One simulated person, calibrated, and their EEG at a later time."""

from functools import cache
from pathlib import Path

import numpy as np

from coopbci import calibrate, load_profile
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from tests.support import simulated_blocks

STORED = Path(__file__).parents[2] / "formats" / "1"


@cache
def profile_of(preset="default"):
    if preset == "evidence":  # which only stored profiles have
        return load_profile(STORED / "session/players/a-1/profile-1.json")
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
