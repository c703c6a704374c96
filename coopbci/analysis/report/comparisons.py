"""Compare the conditions of a study, team by team."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from statistics import fmean

from msgspec.structs import replace

from coopbci.analysis.paired import across_teams, within_team
from coopbci.analysis.report.summary import Comparison, SessionSummary, mean
from coopbci.text import listed

Matches = Sequence[SessionSummary]
ByTeam = dict[frozenset[str], list[float]]

MEASURES: dict[str, Callable[[SessionSummary], float | None]] = {
    "seconds": lambda match: match.counted_seconds,
    "score": lambda match: match.score,
    "itr": lambda match: mean(match.counted_itr(player.itr) for player in match.players),
    "error": lambda match: mean(player.play.error for player in match.players if player.play),
}
"""Each gives a match one number. The first that applies is the main one."""


def compare(sessions: Matches) -> list[Comparison]:
    return [
        comparison
        for conditions in _studies(sessions)
        for measure in MEASURES
        for comparison in _with_holm(list(_comparisons(measure, conditions)))
    ]


def notes_on_conditions(sessions: Matches, comparisons: Sequence[Comparison]) -> Iterator[str]:
    """Say which conditions could not be compared, and which were not always played alike."""
    compared = {one.pairing for one in comparisons}
    for conditions in _studies(sessions):
        for name, matches in conditions.items():
            if len({match.mode for match in matches}) > 1:
                yield f"“{name}” was played in several modes, and its comparisons pool them."
        if apart := [
            f"“{first}” with “{second}”"
            for first, second in combinations(sorted(conditions), 2)
            if (matches[0].simulated, matches[0].study, (first, second)) not in compared
        ]:
            yield f"No team's whole matches can yet compare {listed(apart, letters=100)}."


def _studies(sessions: Matches) -> list[dict[str, list[SessionSummary]]]:
    """Only whole matches under brain or key control count, and never simulated with real ones."""
    studies: dict[tuple[bool, str], dict[str, list[SessionSummary]]] = {}
    for match in sessions:
        if match.condition and match.whole and all(p.control == "brain" for p in match.players):
            conditions = studies.setdefault((match.simulated, match.study), {})
            conditions.setdefault(match.condition, []).append(match)
    return [studies[key] for key in sorted(studies)]


def _comparisons(measure: str, conditions: dict[str, list[SessionSummary]]) -> Iterator[Comparison]:
    values = {name: _by_team(matches, measure) for name, matches in conditions.items()}
    for names in combinations(sorted(conditions), 2):
        first, second = (values[name] for name in names)
        teams = [team for team in first | second if _of(team, first) and _of(team, second)]
        means = {team: (fmean(_of(team, first)), fmean(_of(team, second))) for team in teams}
        if len({value for team in teams for value in _of(team, first) + _of(team, second)}) < 2:
            continue  # as when everybody finishes, and so scores 100
        if teams[1:]:
            found = across_teams({team: one - other for team, (one, other) in means.items()})
        else:
            found = within_team(_of(teams[0], first), _of(teams[0], second))
        match = conditions[names[0]][0]
        yield Comparison(
            measure=measure,
            conditions=(names[0], names[1]),
            means=(fmean(one for one, _ in means.values()), fmean(b for _, b in means.values())),
            teams=len(teams),
            people=len(frozenset().union(*teams)),
            study=match.study,
            simulated=match.simulated,
            **found._asdict(),
        )


def _by_team(matches: Matches, measure: str) -> ByTeam:
    values: ByTeam = {}
    for match in matches:
        if (value := MEASURES[measure](match)) is not None:
            values.setdefault(frozenset(p.person for p in match.players), []).append(value)
    return values


def _of(team: frozenset[str], values: ByTeam) -> list[float]:
    """Return a team's values. Where its members played alone, they are the means of theirs."""
    alone = [values.get(frozenset([name]), []) for name in team]
    return values.get(team) or [fmean(each) for each in zip(*alone, strict=False)]


def _with_holm(family: list[Comparison]) -> list[Comparison]:
    """Correct for there being several pairs of conditions, by Holm's (1979) method."""
    ps = sorted(one.p for one in family if one.p is not None)
    corrected: dict[float | None, float] = {}
    for rank, p in enumerate(ps):
        corrected[p] = min(1.0, max([p * (len(ps) - rank), *corrected.values()]))
    return [replace(one, p_holm=corrected.get(one.p)) for one in family]
