import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coopbci.eeg import Recording
from coopbci.online.calibration import CueSchedule
from coopbci.settings.calibration import PRESETS

TASKS = {"relax": "", "focus": ""}


def chunk(rows, value=0.0):
    return Recording(np.full((rows, 1), value), 100, ("Cz",))


@given(st.integers(0, 1000), st.integers(7, 60))
def test_blocks_hold_their_own_state_without_the_moment_of_switching(seed, rows):
    schedule, seconds, cue, since = CueSchedule(TASKS, PRESETS["default"], seed), 0.0, None, 0.0
    while not schedule.done:
        since = since + rows / 100 if schedule.cue == cue else 0.0
        cue = schedule.cue
        schedule.push(chunk(rows, (cue == "focus") if since > 0.3 else -1), usable=True)
        seconds += rows / 100
    assert seconds <= 120 + 24 * rows / 100
    for value, state in enumerate(TASKS):
        assert len(schedule.blocks[state]) == 12
        assert all(b.seconds == 4 and (b.samples == value).all() for b in schedule.blocks[state])


def test_the_schedule_waits_for_a_lost_signal_and_marks_the_gap():
    schedule = CueSchedule(TASKS, PRESETS["default"], seed=1)
    first = schedule.cue
    schedule.push(chunk(250), usable=True)
    before = schedule.progress
    schedule.push(chunk(3000, np.nan), usable=False)
    assert (schedule.paused, schedule.progress) == (True, before)
    schedule.push(chunk(250), usable=True)
    assert [piece.seconds for piece in schedule.blocks[first][0].stretches()] == [1.5, 2.5]
