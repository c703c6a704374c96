"""Work out the numbers of one session."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.rates import performance, wolpaw_rate
from coopbci.analysis.records import Record
from coopbci.analysis.report.summary import (
    CUT_OFF,
    RECORDED,
    CalibrationTest,
    CoinFlips,
    PlayerSummary,
    SessionSummary,
)
from coopbci.analysis.selections import score_selections
from coopbci.analysis.simulation import coin_flip_outcomes
from coopbci.decoding.profile import BaseProfile, Profile
from coopbci.eeg import Flags
from coopbci.errors import InputError
from coopbci.files.sessions import Setup
from coopbci.files.takes import Take
from coopbci.files.versioned import load_document
from coopbci.game import events as ev
from coopbci.game.match import Match, play_again
from coopbci.game.team import Member, TeamTally
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Calibration
from coopbci.settings.game import Course, GameSettings, Point

COIN_MATCHES = 20


def summarise_session(record: Record) -> SessionSummary:
    setup = record.session.manifest.setup
    return _match_summary(record, setup) if setup else _assistive_summary(record)


def selections_of(record: Record) -> list[ev.Selection]:
    return [event for event in record.session.events if isinstance(event, ev.Selection)]


def path_of(record: Record, course: Course) -> list[Point]:
    """Return where the ball started, was at each step, and ended."""
    ends = [result] if (result := record.session.result) else []
    places: list[ev.Step | ev.Ended] = [*record.steps, *ends]
    return [course.centre_line[0], *((place.x, place.y) for place in places)]


def cued_and_decoded(steps: Sequence[ev.Step], name: str, role: str | None) -> tuple[Flags, Flags]:
    """Return two of (steps,), true for focus. No signal counts as relax: the ball is left alone."""
    return (
        np.array([step.cued == role for step in steps], dtype=np.bool_),
        np.array([step.states.get(name) == "focus" for step in steps], dtype=np.bool_),
    )


def _match_summary(record: Record, setup: Setup) -> SessionSummary:
    session, steps, notes = record.session, record.steps, list(record.notes)
    match, result = Match(setup.course, setup.game), session.result
    for _ in play_again(match, session.events):
        pass
    for seat in result.players if result else ():  # in case the line of a join is damaged
        match.members.setdefault(seat.name, Member(seat.name, seat.role, seat.kind, ""))
    # By role, since who joins first is a race.
    members = sorted(match.members.values(), key=lambda one: one.role != setup.game.roles[0])
    tally = TeamTally({member.role for member in members})
    for step in steps if members else ():
        tally.tally(step)
    if result is None:
        notes.append("The record ends before the match does, and is reported as far as it goes.")
    path = path_of(record, setup.course)
    rolled = sum(math.dist(a, b) for a, b in pairwise(path))
    finished = result is not None and result.outcome == "finished"
    return SessionSummary(
        outcome=result.outcome if result else CUT_OFF,
        session=session.manifest.id,
        program=session.manifest.program,
        created=session.manifest.created,
        mode=result.mode if result else match.mode,
        simulated=any(member.kind == "simulated" for member in members),
        seconds=result.seconds if result else steps[-1].seconds if steps else 0.0,
        progress=1.0 if finished else match.trail.locate(*path[-1]).along / match.trail.length,
        path_efficiency=min(1.0, math.dist(path[0], path[-1]) / rolled) if rolled else None,
        bumps=result.bumps if result else match.ball.bumps,
        team_itr=tally.itr,
        coin_flips=_coin_flips(setup.course, setup.game) if steps else None,
        players=[_player(record, member, notes) for member in members],
        notes=notes,
    )


@cache
def _coin_flips(course: Course, game: GameSettings) -> CoinFlips:
    return CoinFlips(COIN_MATCHES, dict(coin_flip_outcomes(course, game, COIN_MATCHES)))


def _player(record: Record, member: Member, notes: list[str]) -> PlayerSummary:
    name, steps, takes = member.name, record.steps, record.takes_of(member.name)
    if member.kind != "key" and not takes:
        notes.append(f"{name}: their own folder is not here. Add it to see their EEG and profile.")
    told = member.calibration
    test = _profile_test(takes, notes) or (_test(told) if told else None)
    player = PlayerSummary(name=name, role=member.role, kind=member.kind, calibration=test)
    if not steps:
        return player
    window = GRID_SECONDS if member.kind == "key" else test.window_seconds if test else None
    play = performance(*cued_and_decoded(steps, name, member.role), window)
    return replace(
        player,
        itr=play.thesis.value if play.thesis else None,
        no_signal=sum(step.states.get(name) == "unknown" for step in steps) / len(steps),
        play=play,
    )


def _test(told: Calibration | BaseProfile) -> CalibrationTest:
    return CalibrationTest(
        verdict=told.verdict, error=told.error, itr=told.itr, wolpaw_itr=wolpaw_rate(told.error)
    )


def _profile_test(takes: Sequence[Take], notes: list[str]) -> CalibrationTest | None:
    take = journal.main_take(takes)
    if take is None or (started := journal.played_with(take)) is None:
        return None
    try:
        profile = journal.load_game_profile(take, started)
    except InputError as error:
        notes.append(f"{take.header.player}: {error}")
        return None
    window = profile.settings.window_seconds
    fresh = min(1.0, GRID_SECONDS / window)
    test = replace(
        _test(profile), window_seconds=window, no_overlap_itr=profile.itr and profile.itr * fresh
    )
    if not isinstance(profile, Profile):
        return test
    return replace(
        test,
        preset=profile.settings.preset,
        classifier=profile.settings.classifier,
        lda_error=profile.lda.error,
        lda_itr=profile.lda.itr,
        svm_error=profile.svm.error,
        svm_itr=profile.svm.itr,
    )


def _assistive_summary(record: Record) -> SessionSummary:
    manifest, selections, notes = record.session.manifest, selections_of(record), list(record.notes)
    players = {
        take.header.player: PlayerSummary(
            name=take.header.player,
            role=None,
            kind=take.header.kind,
            calibration=_assistive_test(take, notes),
        )
        for take in record.takes
    }
    simulated = any(player.kind == "simulated" for player in players.values())
    return SessionSummary(
        outcome=RECORDED,
        session=manifest.id,
        program=manifest.program,
        created=manifest.created,
        mode=manifest.program + ", simulated" * simulated,
        simulated=simulated,
        seconds=sum(selection.seconds for selection in selections),
        selections=score_selections(selections),
        players=list(players.values()),
        notes=notes,
    )


def _assistive_test(take: Take, notes: list[str]) -> CalibrationTest | None:
    if (started := journal.played_with(take)) is None:
        return None
    try:  # every kind of profile has the fields of a Calibration
        told = load_document(take.folder / started.profile, Calibration, "profile")
    except InputError as error:
        notes.append(f"{take.header.player}: {error}")
        return None
    return CalibrationTest(verdict=told.verdict, error=told.error, itr=told.itr, wolpaw_itr=None)
