"""What happened in a player's recording, and when that was on the session's clock."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coopbci.analysis import journal
from coopbci.analysis.records import SessionRecord
from coopbci.eeg import LOST, Array, Recording, true_runs
from coopbci.game.match import TICK_SECONDS
from coopbci.store.player_recordings import ArrivalEntry, CueEntry, DecisionEntry, PlayerRecording

STALE_SECONDS = 1.0
ARRIVALS_COMPARED, DECISIONS_COMPARED = 11, 21  # about ten and five seconds
ONE_CLOCK_SECONDS = 1.5 * TICK_SECONDS  # the server cannot tell closer clocks apart


class Mark(NamedTuple):
    """A labelled stretch from the sample `first` up to `stop`, and its `decision` if it is one."""

    first: int
    stop: int
    label: str
    decision: DecisionEntry | None = None


def marks(recording: PlayerRecording, eeg: Recording) -> Iterator[Mark]:
    """Yield each cue, loss and decision. A decision stands until the next, or decoding stops."""
    for span in journal.cue_spans(recording):
        yield Mark(
            span.start, span.stop, f"{'cue' if span.in_play else 'calibration'}/{span.label}"
        )
    missing = np.isnan(eeg.samples)
    live = ~missing.all(axis=0)  # a channel that never had a value does not spoil the others
    lost = missing[:, live].any(axis=1) if live.any() else missing[:, 0]
    for first, stop in true_runs(np.asarray(lost)):
        yield Mark(first, stop, LOST)
    made = journal.decisions(recording)
    for one, after in pairwise([*made, *made[-1:]]):
        stands = 0 < after.sample - one.sample <= STALE_SECONDS * eeg.rate
        yield Mark(one.sample, after.sample if stands else one.sample, f"decision/{one.state}", one)


class Clock(NamedTuple):
    """Moments that are known both in a recording, in `seconds`, and in the session, as `times`.

    Both are (n,) and rise. A headset's clock drifts and its gaps are shortened, so one offset
    would not do: between two moments the clocks run evenly, and outside them they run alike.
    """

    seconds: Array
    times: Array

    def session_time(self, seconds: ArrayLike) -> Array:
        return _carried(seconds, self.seconds, self.times)

    def recording_time(self, t: ArrayLike) -> Array:
        return _carried(t, self.times, self.seconds)


def _carried(values: ArrayLike, known: Array, wanted: Array) -> Array:
    given = np.asarray(values, dtype=np.float64)
    return np.asarray(np.interp(given, known, wanted) + given - given.clip(known[0], known[-1]))


def clock_of(record: SessionRecord, recording: PlayerRecording) -> Clock | None:
    """Return the best clock that the record allows, or None if nothing ties it to the session.

    The server's times are only good to a tick. The times at which samples arrived are far better,
    so recordings whose computers' clocks agree are all moved onto the session's by one offset.
    """
    arrived = _by_arrival(recording)
    if arrived is None or (own := _offset(record, recording, arrived)) is None:
        return _by_server(record, recording)
    offsets = (_offset(record, other, _by_arrival(other)) for other in record.recordings)
    shared = next(one for one in offsets if one is not None and abs(one - own) < ONE_CLOCK_SECONDS)
    return Clock(arrived.seconds, arrived.times + shared)


def _offset(
    record: SessionRecord, recording: PlayerRecording, arrived: Clock | None
) -> float | None:
    """Return what turns the Unix time of a recording's computer into the session's."""
    if arrived is None or (told := _by_server(record, recording)) is None:
        return None
    return float(np.median(told.times - arrived.session_time(told.seconds)))


def _by_arrival(recording: PlayerRecording) -> Clock | None:
    """Samples come late but never early, so follow the lower edge of their delays."""
    from scipy.ndimage import grey_opening

    entries = [one for one in recording.journal if isinstance(one, ArrivalEntry)]
    if not (entries and (began := journal.beginning(recording))):
        return None
    seconds = np.array([one.sample - 1 for one in entries]) / began.rate
    lags = np.array([one.time for one in entries]) - seconds
    return _rising(seconds, seconds + grey_opening(lags, ARRIVALS_COMPARED))


def _by_server(record: SessionRecord, recording: PlayerRecording) -> Clock | None:
    """Match the decisions that both sides logged, or else the cues."""
    from scipy.ndimage import median_filter

    events, made = record.heard(recording.header.player), journal.decisions(recording)
    # A score that occurs once on each side is the same decision.
    arrivals, repeats = {e.score: e.t for e in events}, Counter(e.score for e in events)
    own = Counter(entry.score for entry in made)
    matched = [(e.sample, arrivals[e.score]) for e in made if own[e.score] == repeats[e.score] == 1]
    cues = [
        (e.sample, e.t) for e in recording.journal if isinstance(e, CueEntry) and e.t is not None
    ]
    if not ((matched or cues) and (began := journal.beginning(recording))):
        return None
    seconds, times = np.transpose(matched or cues) / [[began.rate], [1]]
    lags = median_filter(times - seconds, DECISIONS_COMPARED if matched else 1, mode="nearest")
    return _rising(seconds, seconds + lags)


def _rising(seconds: Array, times: Array) -> Clock:
    both = np.array([seconds, times])
    keep = np.append(True, (both[:, 1:] > np.maximum.accumulate(both, axis=1)[:, :-1]).all(axis=0))
    return Clock(seconds[keep], times[keep])
