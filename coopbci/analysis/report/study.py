"""Work out the numbers of a study. Matches of different modes are never pooled."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean

from coopbci.analysis.rates import Performance
from coopbci.analysis.report.summary import (
    MIXED,
    Alternative,
    Person,
    PlayerSummary,
    SessionSummary,
    StudySummary,
    Team,
)

Seat = tuple[SessionSummary, PlayerSummary]


def mean(values: Iterable[float | None]) -> float | None:
    """Return the mean of those that are known."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def finishes(matches: Iterable[SessionSummary]) -> int:
    return sum(match.outcome == "finished" for match in matches)


def summarise_study(sessions: list[SessionSummary], notes: list[str]) -> StudySummary:
    """A person is known by their name. A match that never got past the lobby is no trial."""
    seats: dict[tuple[str, str], list[Seat]] = {}
    teams: dict[tuple[str, tuple[str, ...]], list[SessionSummary]] = {}
    for match in filter(lambda session: session.played, sessions):
        names = tuple(sorted(player.name for player in match.players))
        teams.setdefault((match.mode, names), []).append(match)
        for player in match.players:
            seats.setdefault((match.mode, player.name), []).append((match, player))
    outcomes = Counter(session.outcome for session in sessions)
    return StudySummary(
        outcome=sessions[0].outcome if len(outcomes) == 1 else MIXED,
        outcomes=dict(outcomes.most_common()),
        players=[_person(*key, seats[key]) for key in sorted(seats)],
        teams=[_team(*key, teams[key]) for key in sorted(teams)],
        what_if=_alternatives(sessions),
        sessions=sessions,
        notes=notes,
    )


def _person(mode: str, name: str, seats: Sequence[Seat]) -> Person:
    # A profile that played several matches was tested once.
    tests = dict.fromkeys(player.calibration for _, player in seats if player.calibration)
    return Person(
        name=name,
        mode=mode,
        matches=len(seats),
        finished=finishes(match for match, _ in seats),
        itr=mean(player.itr for _, player in seats),
        error=mean(player.play.error for _, player in seats if player.play),
        calibration_itr=mean(test.itr for test in tests),
        lda_error=mean(test.lda_error for test in tests),
        svm_error=mean(test.svm_error for test in tests),
    )


def _team(mode: str, names: tuple[str, ...], matches: Sequence[SessionSummary]) -> Team:
    return Team(
        names=names,
        mode=mode,
        matches=len(matches),
        finished=finishes(matches),
        itr=mean(player.itr for match in matches for player in match.players),
        team_itr=mean(match.team_itr for match in matches),
    )


def _alternatives(sessions: Sequence[SessionSummary]) -> list[Alternative]:
    plays: dict[tuple[str, str], list[Performance]] = {}
    for session in sessions:
        for player in session.players:
            comparable = all(other.play for other in player.what_if)
            for other in player.what_if:
                scored = plays.setdefault((session.mode, other.change), [])
                scored += [other.play] if comparable and other.play else []
    return [
        Alternative(
            change=change,
            mode=mode,
            recordings=len(scored),
            error=mean(play.error for play in scored),
            itr=mean(play.thesis.value for play in scored if play.thesis),
        )
        for (mode, change), scored in plays.items()
    ]
