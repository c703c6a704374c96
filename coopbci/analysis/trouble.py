"""What kept a player from following the cues, as far as their record shows it."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from coopbci.analysis import journal
from coopbci.analysis.rates import switching_delays
from coopbci.analysis.records import SessionRecord
from coopbci.eeg import Array, Flags
from coopbci.game import events as ev
from coopbci.itr import GRID_SECONDS
from coopbci.messages import is_cued
from coopbci.settings.game import Role
from coopbci.store.player_recordings import PlayerRecording

Trouble = Literal[
    "contact", "no signal", "threshold low", "threshold high", "slips", "misses", "both", "late"
]

NOTED_NO_SIGNAL, NOTED_SLIPS, NOTED_MISSES = 0.1, 0.15, 0.3  # shares of the steps
LATE_SECONDS = 2.0
MIN_SETTLED_STEPS = 10
# Another threshold is advised only if it would have cut the error by so much, and to so little.
THRESHOLD_GAIN, THRESHOLD_ERROR = 0.1, 0.15


class PlayedSteps(NamedTuple):
    """One player at each step of a match, as the server knew them. Each is (steps,).

    `score` is NaN where there was no usable signal.
    """

    seconds: Array
    score: Array
    threshold: Array
    cued: Flags
    decoded: Flags


def played_steps(record: SessionRecord, name: str, role: Role | None) -> PlayedSteps:
    score, threshold, rows = math.nan, 0.0, []
    for event in record.session.events:
        if isinstance(event, ev.DecisionEvent) and event.player == name:
            score, threshold = event.score, event.threshold
        elif isinstance(event, ev.HalfSecond):
            state, cued = event.states.get(name), is_cued(role, event.cued)
            known = math.nan if state == "unknown" else score
            rows.append((event.seconds, known, threshold, cued, state == "focus"))
    table = np.reshape(rows, (-1, 5)).T
    return PlayedSteps(table[0], table[1], table[2], table[3] > 0, table[4] > 0)


def trouble_of(steps: PlayedSteps, recordings: Sequence[PlayerRecording]) -> Trouble | None:
    """Return the one that mattered most. Mistakes count only once a new cue has had its time."""
    usable = np.isfinite(steps.score)
    if 1 - usable.mean() > NOTED_NO_SIGNAL:
        return "contact" if _lost_to_contact(recordings) > NOTED_NO_SIGNAL else "no signal"
    delay = _usual_delay(steps)
    settled = usable & (_seconds_under_cue(steps.cued) > max(delay + GRID_SECONDS, LATE_SECONDS))
    relax, focus = settled & ~steps.cued, settled & steps.cued
    slips = relax.sum() >= MIN_SETTLED_STEPS and steps.decoded[relax].mean() > NOTED_SLIPS
    misses = focus.sum() >= MIN_SETTLED_STEPS and 1 - steps.decoded[focus].mean() > NOTED_MISSES
    if not (slips or misses):
        return "late" if delay > LATE_SECONDS and _follows_when_settled(steps, settled) else None
    if min(relax.sum(), focus.sum()) >= MIN_SETTLED_STEPS:
        above = steps.score - steps.threshold
        if shift := _better_threshold(above[relax], above[focus]):
            return "threshold low" if shift > 0 else "threshold high"
    if slips and misses:
        return "both"
    return "slips" if slips else "misses"


def _lost_to_contact(recordings: Sequence[PlayerRecording]) -> float:
    """Return the share of the decisions in play that had no signal while an electrode was loose."""
    lost = []
    for recording in recordings:
        play = [span for span in journal.cue_spans(recording) if span.in_play]
        lost += [
            (made.held or made.state == "unknown") and not all(one.usable for one in made.contact)
            for made in journal.decisions(recording)
            if play and play[0].start <= made.sample <= play[-1].stop
        ]
    return sum(lost) / len(lost) if lost else 0.0


def _usual_delay(steps: PlayedSteps) -> float:
    """Return the upper quartile, which also shows somebody who is slow in one direction only."""
    delays = [delay for delay in switching_delays(steps.cued, steps.decoded) if delay is not None]
    return float(np.quantile(delays, 0.75)) if delays else 0.0


def _seconds_under_cue(cued: Flags) -> Array:
    numbers = np.arange(len(cued))
    starts = np.where(np.diff(cued, prepend=cued[:1]), numbers, 0)
    return np.asarray((numbers - np.maximum.accumulate(starts) + 1) * GRID_SECONDS)


def _follows_when_settled(steps: PlayedSteps, settled: Flags) -> bool:
    """Somebody who is right only now and then also seems slow, but does not stay right."""
    right = (steps.decoded == steps.cued)[settled]
    return len(right) >= MIN_SETTLED_STEPS and 1 - right.mean() <= NOTED_SLIPS


def _better_threshold(relax: Array, focus: Array) -> float:
    """Take the scores above the threshold in each state. Return a clearly better place, or 0."""

    def error(shift: float) -> float:
        return float((relax > shift).mean() + (focus <= shift).mean()) / 2

    best = min(np.quantile(np.concatenate([relax, focus]), np.linspace(0, 1, 41)), key=error)
    return float(best) if error(best) <= min(error(0) - THRESHOLD_GAIN, THRESHOLD_ERROR) else 0.0
