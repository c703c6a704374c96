"""Fill the templates: one page that needs no other file and runs no script."""

from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import count
from typing import Any, NamedTuple

import jinja2

from coopbci.analysis import rates
from coopbci.analysis.records import load_record
from coopbci.analysis.report import match_figures, plain, words
from coopbci.analysis.report.comparisons import MEASURES
from coopbci.analysis.report.drawing import Figure
from coopbci.analysis.report.gathering import Progress, ReportData, SummarisedSession, no_progress
from coopbci.analysis.report.saving import GENERATOR
from coopbci.analysis.report.sections import section_of
from coopbci.analysis.report.statistics import finishes
from coopbci.analysis.report.summary import SessionSummary, StudySummary, mean
from coopbci.analysis.selections import result_of
from coopbci.game.events import Selection

MAX_LAYOUTS, MAX_PATHS = 4, 100  # in most games each match has its own layout
MAX_DRAWN_TEAMS, MAX_DRAWN_GROUPS = 24, 12


class Group(NamedTuple):
    """The `matches` of one mode and condition, and figures that each come with their subject."""

    name: str
    matches: list[SessionSummary]
    trajectories: list[tuple[Figure, str]]
    success: Figure | None


def render(
    gathered: ReportData, progress: Progress = no_progress, links: Mapping[str, str] | None = None
) -> str:
    """`links` has the address of the page of each session in a study."""
    summary = gathered.summary
    if isinstance(summary, StudySummary):
        name, parts = "study.html", _study(gathered, summary)
    else:
        name, parts = "session.html", _session(gathered.sessions[0], progress)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("coopbci.analysis.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (words.percent, words.number, words.clock, words.listed, result_of, mean, finishes)
    environment.filters |= {function.__name__: function for function in filters}
    environment.globals |= {
        "words": words,
        "plain": plain,
        "rates": rates,
        "links": links or {},
        "next_figure": count(1).__next__,
        "next_table": count(1).__next__,
    }
    return environment.get_template(name).render(
        parts, summary=summary, generator=GENERATOR, version=version("coopbci")
    )


def _session(session: SummarisedSession, progress: Progress) -> dict[str, Any]:
    record, players = session.record or load_record(session.found), session.summary.players
    pictures = {}
    if session.playfield and record.steps:
        paths = [(session.summary.outcome_in_words, session.path)]
        pictures["trajectory"] = match_figures.trajectories(session.playfield, paths)
        pictures["turns"] = match_figures.turns(record, players)
    drawn = progress(players, len(players), "Drawing players") if session.playfield else ()
    return {
        "pictures": pictures,
        "subject": plain.subject([session.summary]),
        "selections": record.logged(Selection),
        "sections": [section_of(record, player) for player in drawn],
    }


def _study(gathered: ReportData, study: StudySummary) -> dict[str, Any]:
    played = [session for session in gathered.sessions if session.summary.played]
    matches = [session.summary for session in played]
    names = plain.group_names(matches)
    groups = [
        _group(name, study, [one for one in played if one.summary.group == group], place)
        for place, (group, name) in enumerate(names.items())
    ]
    scores: dict[str, dict[str, list[SessionSummary]]]
    scores = {plain.team_of(match): {} for match in plain.ranked(matches)}
    for match in matches:
        scores[plain.team_of(match)].setdefault(names[match.group], []).append(match)
    return {"groups": groups, "scores": scores, "overview": _overview(scores, groups)}


def _overview(
    scores: Mapping[str, Mapping[str, list[SessionSummary]]], groups: Sequence[Group]
) -> Figure | None:
    """Draw the best teams' means: of the time where that ranks every match, or else the score."""
    matches = [match for group in groups for match in group.matches]
    mostly_finished = 2 * finishes(matches) > len(matches)
    timed = mostly_finished and all(match.time_limit_seconds for match in matches)
    measure, drawn = MEASURES["seconds" if timed else "score"], groups[:MAX_DRAWN_GROUPS]
    means: dict[str, dict[str, float]] = {}
    for team, theirs in list(scores.items())[:MAX_DRAWN_TEAMS]:
        for group in drawn:
            whole = [match for match in theirs.get(group.name, []) if match.whole]
            if (value := mean(map(measure, whole))) is not None:
                means.setdefault(team, {})[group.name] = value
    unit = "Mean seconds to finish (shorter is better)" if timed else "Mean score, out of 100"
    return match_figures.results(means, [group.name for group in drawn], unit) if means else None


def _group(name: str, study: StudySummary, sessions: list[SummarisedSession], place: int) -> Group:
    matches = [session.summary for session in sessions]
    if place >= MAX_DRAWN_GROUPS:
        return Group(name, matches, [], None)
    trajectories = []
    for playfield, _ in Counter(one.playfield for one in sessions).most_common(MAX_LAYOUTS):
        assert playfield
        drawn = [one for one in sessions if one.playfield == playfield][:MAX_PATHS]
        paths = [(one.summary.outcome_in_words, one.path) for one in drawn]
        subject = plain.subject([one.summary for one in drawn])
        trajectories.append((match_figures.trajectories(playfield, paths), subject))
    teams = [team for team in study.teams if team.group == matches[0].group]
    success = match_figures.success_against_itr(teams, matches[0].success)
    return Group(name, matches, trajectories, success)
