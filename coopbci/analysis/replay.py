"""Play a recorded match again, and check that a record agrees with itself."""

import math
from collections.abc import Iterable
from itertools import zip_longest
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.records import SessionRecord
from coopbci.analysis.redecoding import decode_again
from coopbci.errors import InputError
from coopbci.game import events as ev
from coopbci.game.match import play_again
from coopbci.game.rules import roles_of
from coopbci.game.views import scene_of, snapshot_of
from coopbci.itr import GRID_SECONDS
from coopbci.messages import DEFAULT_MATCH, Cued, Scene, Snapshot
from coopbci.store.player_recordings import DecisionEntry, PlayerRecording
from coopbci.store.sessions import Session, Setup

SCORE_TOLERANCE = 1e-6  # another machine's linear algebra rounds differently
LAST_CHUNK_SECONDS = 1.0


def setup_of(session: Session) -> Setup:
    if session.manifest.setup is None:
        raise InputError(
            f"{session.folder} is a session of `{session.manifest.program}`, with no match to "
            "replay. See it with: coopbci report"
        )
    return session.manifest.setup


class Playback:
    """A match at any time `t` from `start`, when it left the lobby, to `end`, its last line."""

    def __init__(self, session: Session) -> None:
        self._setup, self._id, self._log = setup_of(session), session.manifest.id, session.events
        moves = [event.t for event in self._log if isinstance(event, ev.PhaseChanged | ev.Step)]
        if not moves:
            raise InputError(f"The match in {session.folder} never began. Choose another session.")
        self.start, self.end = moves[0], max(moves[-1], self._log[-1].t)
        self.t = math.inf  # so that the first seek is one backwards
        self._rewind()

    def seek(self, t: float) -> list[Scene | Snapshot]:
        """Go to `t`, and return what a display has to be sent."""
        t = min(max(t, self.start), self.end)
        if backwards := t < self.t:
            self._rewind()
        match, points, playfield = (
            self._match,
            len(self._match.ball.path),
            self._match.rules.playfield,
        )
        while self._next < len(self._log) and (event := self._log[self._next]).t <= t:
            list(play_again(match, [event]))
            self._next += 1
        match.advance(t)
        self.t, snapshot = t, snapshot_of(match, DEFAULT_MATCH, self._id, {})
        jumped = backwards or len(match.ball.path) > points + 1  # snapshots would cut corners
        if jumped or match.rules.playfield is not playfield:
            return [scene_of(match, DEFAULT_MATCH, self._id), snapshot]
        return [snapshot]

    def _rewind(self) -> None:
        self._match, self._next = self._setup.new_match(self._log), 0


class Check(msgspec.Struct, frozen=True, kw_only=True):
    """`agrees` is None where `what` could not be checked. `detail` is a sentence for the user."""

    what: str
    agrees: bool | None
    compared: int = 0
    detail: str


def verify(record: SessionRecord) -> list[Check]:
    """Run the events through the game, and each recording's EEG through its decoder."""
    return [_check_path(record.session), *map(_check_decisions, record.recordings)]


class _BallState(NamedTuple):
    t: float
    x: float
    y: float
    heading_or_outcome: float | str


def _ball_states(events: Iterable[ev.Logged]) -> list[_BallState]:
    return [
        _BallState(e.t, e.x, e.y, e.heading if isinstance(e, ev.Step) else e.outcome)
        for e in events
        if isinstance(e, ev.Step | ev.Ended)
    ]


def _check_path(session: Session) -> Check:
    """Compare the ball and the outcome alone, so that a better coach fails no old session."""
    setup = setup_of(session)
    logged = _ball_states(session.events)
    recorded = [event for event in session.events if isinstance(event, ev.Step)]
    steps, last = len(recorded), recorded[-1:]
    # A match ends part way through a step, whose cue no line gives. It was one of these.
    cues: list[Cued] = [*roles_of(setup.game), "both", None]
    for cue in cues:
        ending = [replace(step, seconds=step.seconds + GRID_SECONDS, cued=cue) for step in last]
        match = setup.new_match([*recorded, *ending])
        again = _ball_states(play_again(match, session.events))
        if session.result is None:
            del again[len(logged) :]  # the cut may have fallen between an input and what it caused
        if again == logged:
            break
    for old, new in zip_longest(logged, again):
        if old != new:
            t = min(place.t for place in (old, new) if place)
            detail = f"the events give another match from {t:g} s into the session."
            return Check(what="Path", agrees=False, compared=steps, detail=detail)
    if not steps:
        return Check(what="Path", agrees=None, detail="nothing was played.")
    detail = f"the events give all {steps} recorded steps exactly."
    return Check(what="Path", agrees=True, compared=steps, detail=detail)


def _check_decisions(recording: PlayerRecording) -> Check:
    what, logged = f"Decisions of {recording.header.player}", journal.decisions(recording)
    if not logged:
        return Check(what=what, agrees=None, detail="none were recorded.")
    try:
        eeg = journal.load_eeg(recording)
        again = {made.sample: made for made in decode_again(recording, eeg)}
    except InputError as error:
        return Check(what=what, agrees=None, detail=f"{str(error).rstrip('.')}.")
    wrong = [old.sample for old in logged if not _same(old, again.pop(old.sample, None))]
    # A node stops decoding a moment before it journals a calibration, or is cut off.
    stops = [span.start for span in journal.cue_spans(recording) if not span.in_play]
    wrong += [
        sample
        for sample in again
        if sample < logged[-1].sample
        and not any(0 <= stop - sample <= LAST_CHUNK_SECONDS * eeg.rate for stop in stops)
    ]
    detail = (
        f"{len(wrong)} differ, from {min(wrong) / eeg.rate:.1f} s into the recording."
        if wrong
        else f"the EEG gives all {len(logged)} recorded decisions."
    )
    return Check(what=what, agrees=not wrong, compared=len(logged), detail=detail)


def _same(old: DecisionEntry, new: DecisionEntry | None) -> bool:
    return (
        new is not None
        and replace(new, score=old.score) == old
        and math.isclose(old.score, new.score, abs_tol=SCORE_TOLERANCE)
    )
