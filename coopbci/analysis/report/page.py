"""Fill the templates: one page that needs no other file and runs no script."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import count
from typing import Any, NamedTuple

import jinja2

from coopbci.analysis import rates
from coopbci.analysis.records import load_record
from coopbci.analysis.report import match_figures, words
from coopbci.analysis.report.chapters import Chapter, chapter_of
from coopbci.analysis.report.drawing import picture
from coopbci.analysis.report.gathering import Gathered, Progress, Trial, unseen
from coopbci.analysis.report.saving import GENERATOR
from coopbci.analysis.report.session import selections_of
from coopbci.analysis.report.study import finishes, mean
from coopbci.analysis.report.summary import Alternative, Person, SessionSummary, StudySummary, Team
from coopbci.analysis.selections import result_of

MOST_CHAPTERS = 24  # each costs seconds and about a megabyte
MOST_IN_MATRIX = 12


class Mode(NamedTuple):
    """The part of a study that was played in one mode. `pairs` is empty if no matrix fits."""

    name: str
    matches: list[SessionSummary]
    people: list[Person]
    teams: list[Team]
    pairs: dict[tuple[str, ...], Team]
    what_if: list[Alternative]
    trajectories: list[str]
    success: str


def render(gathered: Gathered, progress: Progress = unseen) -> str:
    summary = gathered.summary
    if isinstance(summary, StudySummary):
        name, parts = "study.html", _study(gathered, summary, progress)
    else:
        name, parts = "session.html", _session(gathered.trials[0], progress)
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


def _session(trial: Trial, progress: Progress) -> dict[str, Any]:
    record, players = load_record(trial.found), trial.summary.players
    pictures = {}
    if trial.course and (steps := record.steps):
        paths = [(trial.summary.outcome, trial.path)]
        pictures["trajectory"] = picture(match_figures.trajectories, trial.course, paths)
        pictures["turns"] = picture(match_figures.turns, steps, players)
    drawn = progress(players, len(players), "Drawing players") if trial.course and players else ()
    return {
        "pictures": pictures,
        "selections": selections_of(record),
        "chapters": [chapter_of(record, player) for player in drawn],
    }


def _study(gathered: Gathered, study: StudySummary, progress: Progress) -> dict[str, Any]:
    played = [trial for trial in gathered.trials if trial.summary.played]
    names = sorted({person.name for person in study.players})
    drawn = names[:MOST_CHAPTERS]
    return {
        "modes": [
            _mode(mode, study, [trial for trial in played if trial.summary.mode == mode])
            for mode in dict.fromkeys(trial.summary.mode for trial in played)
        ],
        "chapters": [
            _typical_chapter(name, played, gathered)
            for name in (progress if drawn else unseen)(drawn, len(drawn), "Drawing people")
        ],
        "undrawn": names[MOST_CHAPTERS:],
    }


def _mode(name: str, study: StudySummary, trials: Sequence[Trial]) -> Mode:
    people = [person for person in study.players if person.mode == name]
    teams = [team for team in study.teams if team.mode == name]
    fits = len(people) <= MOST_IN_MATRIX
    pairs = [team for team in teams if fits and len(team.names) == 2]
    return Mode(
        name=name,
        matches=[trial.summary for trial in trials],
        people=people,
        teams=teams,
        pairs={team.names[::order]: team for team in pairs for order in (1, -1)},
        what_if=[other for other in study.what_if if other.mode == name],
        trajectories=[
            picture(
                match_figures.trajectories,
                course,
                [(trial.summary.outcome, trial.path) for trial in trials if trial.course == course],
            )
            for course in dict.fromkeys(trial.course for trial in trials)
        ],
        success=picture(match_figures.success_against_itr, teams),
    )


def _typical_chapter(name: str, trials: Sequence[Trial], gathered: Gathered) -> Chapter:
    """Show a person's first match that holds their calibration, never the one that went best."""
    calibrated = set(gathered.calibrated.get(name, ()))
    seats = [(t, player) for t in trials for player in t.summary.players if player.name == name]
    trial, player = min(seats, key=lambda seat: calibrated.isdisjoint(seat[0].found.takes))
    return chapter_of(load_record(trial.found), player)
