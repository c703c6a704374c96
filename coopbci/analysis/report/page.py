"""Fill the templates: one page that needs no other file and runs no script."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import count
from typing import Any, NamedTuple

import jinja2
from msgspec.structs import replace

from coopbci.analysis import rates
from coopbci.analysis.records import load_record
from coopbci.analysis.report import match_figures, words
from coopbci.analysis.report.drawing import picture
from coopbci.analysis.report.gathering import Progress, ReportData, SummarisedSession, no_progress
from coopbci.analysis.report.saving import GENERATOR
from coopbci.analysis.report.sections import PlayerSection, section_of
from coopbci.analysis.report.statistics import finishes, mean, selections_of
from coopbci.analysis.report.summary import (
    Alternative,
    PersonSummary,
    SessionSummary,
    StudySummary,
    Team,
)
from coopbci.analysis.selections import result_of
from coopbci.store.player_recordings import load_header

MAX_CHAPTERS = 24  # each costs seconds and about a megabyte
MAX_LAYOUTS = 6  # in most games each match has its own
MAX_IN_MATRIX = 12


class ModeResults(NamedTuple):
    """The part of a study that was played in one mode. `pairs` is empty if no matrix fits."""

    name: str
    matches: list[SessionSummary]
    people: list[PersonSummary]
    teams: list[Team]
    pairs: dict[tuple[str, ...], Team]
    what_if: list[Alternative]
    trajectories: list[str]
    success: str


def render(gathered: ReportData, progress: Progress = no_progress) -> str:
    summary = gathered.summary
    if isinstance(summary, StudySummary):
        name, parts = "study.html", _study(gathered, summary, progress)
    else:
        name, parts = "session.html", _session(gathered.sessions[0], progress)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("coopbci.analysis.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": words.percent,
        "number": words.number,
        "clock": words.clock,
        "listed": words.listed,
        "result_of": result_of,
        "mean": mean,
        "finishes": finishes,
    }
    environment.globals |= {
        "words": words,
        "rates": rates,
        "next_figure": count(1).__next__,
        "next_table": count(1).__next__,
    }
    return environment.get_template(name).render(
        parts, summary=summary, generator=GENERATOR, version=version("coopbci")
    )


def _session(session: SummarisedSession, progress: Progress) -> dict[str, Any]:
    record, players = load_record(session.found), session.summary.players
    pictures = {}
    if session.playfield and (steps := record.steps):
        paths = [(session.summary.outcome_in_words, session.path)]
        pictures["trajectory"] = picture(match_figures.trajectories, session.playfield, paths)
        pictures["turns"] = picture(match_figures.turns, steps, players)
    drawn = (
        progress(players, len(players), "Drawing players") if session.playfield and players else ()
    )
    return {
        "pictures": pictures,
        "selections": selections_of(record),
        "sections": [section_of(record, player) for player in drawn],
    }


def _study(gathered: ReportData, study: StudySummary, progress: Progress) -> dict[str, Any]:
    played = [session for session in gathered.sessions if session.summary.played]
    names = sorted({person.name for person in study.players})
    drawn = names[:MAX_CHAPTERS]
    return {
        "modes": [
            _mode(mode, study, [session for session in played if session.summary.mode == mode])
            for mode in dict.fromkeys(session.summary.mode for session in played)
        ],
        "sections": [
            _typical_section(name, played, gathered)
            for name in (progress if drawn else no_progress)(drawn, len(drawn), "Drawing people")
        ],
        "undrawn": names[MAX_CHAPTERS:],
    }


def _mode(name: str, study: StudySummary, sessions: Sequence[SummarisedSession]) -> ModeResults:
    people = [person for person in study.players if person.mode == name]
    teams = [team for team in study.teams if team.mode == name]
    fits = len(people) <= MAX_IN_MATRIX
    pairs = [team for team in teams if fits and len(team.names) == 2]
    playfields = list(dict.fromkeys(session.playfield for session in sessions))
    return ModeResults(
        name=name,
        matches=[session.summary for session in sessions],
        people=people,
        teams=teams,
        pairs={team.names[::order]: team for team in pairs for order in (1, -1)},
        what_if=[other for other in study.what_if if other.mode == name],
        trajectories=[
            picture(
                match_figures.trajectories,
                playfield,
                [
                    (session.summary.outcome_in_words, session.path)
                    for session in sessions
                    if session.playfield == playfield
                ],
            )
            for playfield in playfields[:MAX_LAYOUTS]
        ],
        success=picture(match_figures.success_against_itr, teams, sessions[0].summary.success),
    )


def _typical_section(
    name: str, sessions: Sequence[SummarisedSession], gathered: ReportData
) -> PlayerSection:
    """Show a person's first match that holds their calibration, never the one that went best."""
    calibrated = {folder for folders in gathered.calibrated.values() for folder in folders}
    seats = [(t, one) for t in sessions for one in t.summary.players if one.person == name]
    for session, player in seats:
        own = (load_header(one).player for one in calibrated.intersection(session.found.recordings))
        if player.name in own:
            break
    else:
        session, player = seats[0]
    section = section_of(load_record(session.found), player)
    section.player = replace(player, name=name)
    return section
