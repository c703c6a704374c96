"""Work out the numbers of a session or a study. Matches of different modes are never pooled."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from coopbci.analysis import journal
from coopbci.analysis.completeness import missing_parts
from coopbci.analysis.rates import Performance, Rate, performance, team_rate, wolpaw_rate
from coopbci.analysis.records import SessionRecord
from coopbci.analysis.report.comparisons import compare, notes_on_conditions
from coopbci.analysis.report.summary import (
    CUT_OFF,
    LOST,
    MIXED,
    RECORDED,
    Alternative,
    CalibrationTest,
    PersonSummary,
    PlayerSummary,
    SessionSummary,
    StudySummary,
    Team,
    mean,
)
from coopbci.analysis.selections import score_selections
from coopbci.analysis.simulation import coin_flips
from coopbci.analysis.stored_match import StoredMatch, is_revised
from coopbci.analysis.trouble import played_steps, trouble_of
from coopbci.decoding.decoders import GameProfile
from coopbci.decoding.focus.intervals import Uncertainty
from coopbci.decoding.focus.profile import Profile
from coopbci.decoding.profile import BaseProfile
from coopbci.errors import InputError
from coopbci.game import events as ev
from coopbci.game.rules import Ball, roles_of
from coopbci.game.team import Member
from coopbci.itr import GRID_SECONDS
from coopbci.messages import Calibration, is_cued
from coopbci.settings.game import BUILT_IN_GAMES, GameSettings, Point
from coopbci.store.documents import load_document
from coopbci.store.player_recordings import PlayerRecording
from coopbci.store.sessions import Setup

Group = tuple[str, str]  # a mode and a condition
Participation = tuple[SessionSummary, PlayerSummary]


def summarise_session(record: SessionRecord) -> SessionSummary:
    setup = record.session.manifest.setup
    return _match_summary(record, setup) if setup else _assistive_summary(record)


def path_of(record: SessionRecord, start: Ball) -> list[Point]:
    """Return where the ball started, was at each step, and ended."""
    ends = [result] if (result := record.session.result) else []
    places: list[ev.HalfSecond | ev.Ended] = [*record.steps, *ends]
    return [start.path[0], *((place.x, place.y) for place in places)]


def _match_summary(record: SessionRecord, setup: Setup) -> SessionSummary:
    session, steps, notes = record.session, record.steps, missing_parts(record)
    stored, result = StoredMatch(session), session.result
    for event in session.events:
        stored.take(event)
    match, revised = stored.match, is_revised(setup)
    playfield = setup.new_match().rules.playfield
    stars, timed = () if revised else playfield.stars, not (revised or playfield.stars)
    for seat in result.players if result else ():  # in case the line of a join is damaged
        match.members.setdefault(seat.name, Member(seat.name, seat.role, seat.kind, ""))
    # By role, since who joins first is a race.
    members = sorted(match.members.values(), key=lambda one: one.role != roles_of(setup.game)[0])
    team = _team_rate(steps, members)
    if stored.as_recorded and not revised:
        notes.append("The events do not give the recorded path, which is reported as it stands.")
    score, progress = _score_and_progress(stored, result)
    mode = [result.mode if result else str(match.mode.text), *_played_back(record)]
    if revised:
        mode.append(f"by revision {setup.revision} of the rules")
    path = path_of(record, match.ball)
    rolled = sum(math.dist(a, b) for a, b in pairwise(path))
    return SessionSummary(
        outcome=result.outcome if result else CUT_OFF,
        session=session.manifest.id,
        program=session.manifest.program,
        created=session.manifest.created,
        study=setup.study,
        condition=setup.condition,
        time_limit_seconds=playfield.time_limit_seconds if timed else None,
        game=setup.game.game,
        score=score,
        winning_score=next(iter(stars), None),
        mode=", ".join(mode),
        simulated=any(member.kind == "simulated" for member in members),
        seconds=result.seconds if result else steps[-1].seconds if steps else 0.0,
        progress=progress,
        path_efficiency=min(1.0, math.dist(path[0], path[-1]) / rolled) if rolled else None,
        bumps=result.bumps if result else match.ball.bumps,
        team_itr=team.value if team else None,
        team_itr_low=team.low if team else None,
        team_itr_high=team.high if team else None,
        team_itr_chance=team.chance if team else None,
        coin_flips=coin_flips(setup.course, setup.game) if steps and not revised else None,
        easier_settings=[] if revised or not result else _easier_settings(setup.game, result),
        players=[_player(record, member) for member in members],
        notes=notes,
    )


def _played_back(record: SessionRecord) -> list[str]:
    """Return the part of a mode that keeps real people's EEG apart from synthetic EEG."""
    origins = {
        one.header.played_back for one in record.recordings if one.header.kind == "simulated"
    }
    if True not in origins:
        return []
    return ["partly from real recordings" if False in origins else "from real recordings"]


def _score_and_progress(
    stored: StoredMatch, result: ev.Ended | None
) -> tuple[float | None, float | None]:
    rules = stored.match.rules
    arrived = result is not None and result.outcome == "finished" and result.score is None
    if stored.as_recorded:
        return result.score if result else None, 1.0 if arrived else None
    return rules.score, 1.0 if arrived else rules.progress


def _easier_settings(game: GameSettings, result: ev.Ended) -> list[str]:
    """Return those that forgive the way in which the match was lost, and were not in use."""
    helps = {}
    if game.game == "trail":
        fell = result.outcome == "left the trail"
        helps['rules = "turns"'] = fell and game.rules == "free"
        helps['rules = "rails"'] = fell
        helps['course = "sprint"'] = result.outcome == "out of time" and game.course != "sprint"
    elif game.game in BUILT_IN_GAMES and result.outcome in LOST:
        helps['level = "easy"'] = game.level != "easy"
        helps["coach = true"] = game.game == "gates" and not game.coach
    return [setting for setting, would in helps.items() if would]


def _team_rate(steps: Sequence[ev.HalfSecond], members: Sequence[Member]) -> Rate | None:
    if not (steps and members) or any(member.control != "brain" for member in members):
        return None
    roles = sorted({member.role for member in members})
    return team_rate(
        np.array([[is_cued(role, step.cued) for step in steps] for role in roles]),
        np.array([[role in step.voted for step in steps] for role in roles]),
    )


def _player(record: SessionRecord, member: Member) -> PlayerSummary:
    name, told, recordings = member.name, member.calibration, record.recordings_of(member.name)
    profile = journal.played_profile(journal.main_recording(recordings))
    test = _profile_test(profile) if profile else _test(told) if told else None
    player = PlayerSummary(
        name=name, role=member.role, kind=member.kind, control=member.control, calibration=test
    )
    if not record.steps:
        return player
    steps = played_steps(record, name, member.role)
    window = GRID_SECONDS if member.kind == "key" else test.window_seconds if test else None
    play = performance(steps.cued, steps.decoded, window)
    if member.control != "brain":
        play = replace(play, thesis=None, wolpaw=None, no_overlap=None, independent=None)
    return replace(
        player,
        itr=play.thesis.value if play.thesis else None,
        no_signal=float(np.isnan(steps.score).mean()),
        trouble=None if member.kind == "key" else trouble_of(steps, recordings),
        play=play,
    )


def _test(told: Calibration | BaseProfile) -> CalibrationTest:
    return CalibrationTest(
        verdict=told.verdict, error=told.error, itr=told.itr, wolpaw_itr=wolpaw_rate(told.error)
    )


def _profile_test(profile: GameProfile) -> CalibrationTest:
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
        learnt_in_play=profile.learns,
        classifier=None if profile.training else profile.settings.classifier,
        lda_error=profile.lda.error,
        lda_itr=profile.lda.itr,
        svm_error=profile.svm.error,
        svm_itr=profile.svm.itr,
        **{name: getattr(profile, name) for name in Uncertainty._fields},
    )


def _assistive_summary(record: SessionRecord) -> SessionSummary:
    manifest, selections = record.session.manifest, record.logged(ev.Selection)
    players = {
        recording.header.player: PlayerSummary(
            name=recording.header.player,
            role=None,
            kind=recording.header.kind,
            calibration=_assistive_test(recording),
        )
        for recording in record.recordings
    }
    simulated = any(player.kind == "simulated" for player in players.values())
    return SessionSummary(
        outcome=RECORDED,
        session=manifest.id,
        program=manifest.program,
        created=manifest.created,
        mode=f"{manifest.program}, simulated" if simulated else manifest.program,
        simulated=simulated,
        seconds=sum(selection.seconds for selection in selections),
        selections=score_selections(selections),
        players=list(players.values()),
        notes=missing_parts(record),
    )


def _assistive_test(recording: PlayerRecording) -> CalibrationTest | None:
    if (started := journal.played_with(recording)) is None:
        return None
    try:  # every kind of profile has the fields of a Calibration
        told = load_document(recording.folder / started.profile, Calibration, "profile")
    except InputError:
        return None  # the summary has a note on it
    return CalibrationTest(verdict=told.verdict, error=told.error, itr=told.itr, wolpaw_itr=None)


def finishes(matches: Iterable[SessionSummary]) -> int:
    return sum(match.outcome == "finished" for match in matches)


def summarise_study(sessions: list[SessionSummary], notes: list[str]) -> StudySummary:
    """A match that never got past the lobby is no trial."""
    seats: dict[tuple[Group, str], list[Participation]] = {}
    teams: dict[tuple[Group, tuple[str, ...]], list[SessionSummary]] = {}
    for match in filter(lambda session: session.played, sessions):
        names = tuple(sorted(player.person for player in match.players))
        teams.setdefault((match.group, names), []).append(match)
        for player in match.players:
            seats.setdefault((match.group, player.person), []).append((match, player))
    outcomes = Counter(session.outcome for session in sessions)
    comparisons = compare(sessions)
    return StudySummary(
        outcome=sessions[0].outcome if len(outcomes) == 1 else MIXED,
        outcomes=dict(outcomes.most_common()),
        players=[_person(*key, seats[key]) for key in sorted(seats)],
        teams=[_team(*key, teams[key]) for key in sorted(teams)],
        comparisons=comparisons,
        what_if=_alternatives(sessions),
        sessions=sessions,
        notes=[*notes, *notes_on_conditions(sessions, comparisons)],
    )


def _person(group: Group, name: str, seats: Sequence[Participation]) -> PersonSummary:
    # A profile that played several matches was tested once.
    tests = dict.fromkeys(player.calibration for _, player in seats if player.calibration)
    return PersonSummary(
        name=name,
        mode=group[0],
        condition=group[1],
        matches=len(seats),
        finished=finishes(match for match, _ in seats),
        itr=mean(match.counted_itr(player.itr, player.control) for match, player in seats),
        error=mean(player.play.error for _, player in seats if player.play),
        calibration_itr=mean(test.itr for test in tests),
        lda_error=mean(test.lda_error for test in tests),
        svm_error=mean(test.svm_error for test in tests),
        calibration_error=mean(test.error for test in tests),
        lda_itr=mean(test.lda_itr for test in tests),
        svm_itr=mean(test.svm_itr for test in tests),
    )


def _team(group: Group, names: tuple[str, ...], matches: Sequence[SessionSummary]) -> Team:
    return Team(
        names=names,
        mode=group[0],
        condition=group[1],
        matches=len(matches),
        finished=finishes(matches),
        itr=mean(match.counted_itr(p.itr, p.control) for match in matches for p in match.players),
        team_itr=mean(
            match.counted_itr(match.team_itr)
            for match in matches
            if all(player.control == "brain" for player in match.players)
        ),
    )


def _alternatives(sessions: Sequence[SessionSummary]) -> list[Alternative]:
    plays: dict[tuple[str, str, str], list[Performance]] = {}
    for session in sessions:
        for player in session.players:
            comparable = all(other.play for other in player.what_if)
            for other in player.what_if:
                scored = plays.setdefault((*session.group, other.change), [])
                scored += [other.play] if comparable and other.play else []
    return [
        Alternative(
            change=change,
            mode=mode,
            condition=condition,
            recordings=len(scored),
            error=mean(play.error for play in scored),
            itr=mean(play.thesis.value for play in scored if play.thesis),
        )
        for (mode, condition, change), scored in plays.items()
    ]
