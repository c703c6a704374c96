"""What a page shows of one player beyond the summary: pictures, weights, and what is missing."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from coopbci.analysis import journal
from coopbci.analysis.records import Record
from coopbci.analysis.redecoding import calibration_spans, cut_blocks
from coopbci.analysis.report import player_figures as figures
from coopbci.analysis.report.drawing import picture, stretches
from coopbci.analysis.report.gathering import calibration_plan
from coopbci.analysis.report.summary import PlayerSummary
from coopbci.decoding.profile import Profile, square
from coopbci.eeg import Array, Recording
from coopbci.errors import InputError
from coopbci.files.takes import Started, Take
from coopbci.game.events import Step, Voted
from coopbci.itr import GRID_SECONDS
from coopbci.settings.calibration import CalibrationSettings

MOST_ABREAST = 4  # electrodes across a page
MOST_OVER_TIME = 2


class Weights(NamedTuple):
    """For each kind of feature, the LDA's and then the SVM's weight at each of `sites`."""

    sites: tuple[str, ...]
    kinds: dict[str, list[float]]


@dataclass
class Chapter:
    """`pictures` maps the name of each figure that could be drawn to its data URL.

    `chosen` says that the figures over time show only the most telling electrodes.
    """

    player: PlayerSummary
    session: str
    profile: journal.GameProfile | None = None
    weights: list[Weights] = field(default_factory=list)
    chosen: bool = False
    from_calibration: bool = False
    pictures: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def chapter_of(record: Record, player: PlayerSummary) -> Chapter:
    chapter, takes = Chapter(player, record.session.manifest.id), record.takes_of(player.name)
    if player.kind != "key" and (scores := _scores(record, player)):
        chapter.pictures["score"] = picture(figures.score, scores)
    take = journal.main_take(takes)
    if take is None or (began := journal.beginning(take)) is None:
        return chapter
    if len(takes) > 1:
        chapter.notes.append(
            f"Their node was restarted, which left {len(takes)} recordings. The EEG and contact "
            "shown are from the longest; the score and the tables of play cover the whole match."
        )
    if sum(isinstance(entry, Started) for entry in take.journal) > 1:
        chapter.notes.append("Their profile changed. The last one that played is shown.")
    chapter.profile = profile = _profile(take)
    if profile and any(
        len(one.contact) == len(profile.channels) for one in journal.decisions(take)
    ):
        chapter.pictures["contact"] = picture(figures.contact, take, began.rate, profile.channels)
    if isinstance(profile, Profile):
        chapter.weights = _weights(profile)
    try:
        eeg = journal.load_eeg(take)
        chapter.notes += eeg.notes
        _draw_eeg(chapter, take, eeg, calibration_plan(record.session.manifest))
    except InputError as error:
        chapter.notes.append(f"Figures of the EEG are left out: {str(error).rstrip('.')}.")
    return chapter


def _profile(take: Take) -> journal.GameProfile | None:
    try:
        started = journal.played_with(take)
        return journal.load_game_profile(take, started) if started else None
    except InputError:
        return None  # the summary has a note on it


def _draw_eeg(chapter: Chapter, take: Take, eeg: Recording, plan: CalibrationSettings) -> None:
    profile, pictures = chapter.profile, chapter.pictures
    used = eeg.pick(profile.used).channels if profile else eeg.channels
    channels, every = used[:MOST_OVER_TIME], journal.cue_spans(take)
    if isinstance(profile, Profile) and len(used) > MOST_OVER_TIME:
        channels, chapter.chosen = _most_telling(profile), True
    calibration = calibration_spans(take)
    chapter.from_calibration = bool(calibration)
    if blocks := cut_blocks(eeg, calibration or every, plan):
        ordered = dict(sorted(blocks.items(), reverse=True))  # relax comes before focus
        pictures["spectra"] = picture(figures.segments_and_spectra, ordered, used[:MOST_ABREAST])
    states = sorted({span.label for span in every}, reverse=True)
    pictures["spectrograms"] = picture(figures.spectrograms, take, eeg, channels, states)
    if isinstance(profile, Profile):
        pictures["features"] = picture(figures.features, take, eeg, profile, channels)


def _most_telling(profile: Profile) -> tuple[str, ...]:
    """Return the electrode whose gamma differs most between the states, and likewise for alpha."""
    change = np.subtract(profile.statistics.focus, profile.statistics.relax)
    apart = dict(zip(profile.feature_names, abs(change) / (_spread(profile) + 1e-12), strict=True))
    chosen: list[str] = []
    for kind in figures.thesis_kinds(profile):
        others = [name for name in profile.used if name not in chosen]
        chosen.append(others[int(np.argmax([apart[f"{name} {kind}"] for name in others]))])
    return tuple(name for name in profile.used if name in chosen)


def _spread(profile: Profile) -> Array:
    """Return each feature's standard deviation within a state."""
    spread: Array = np.sqrt(np.abs(np.diag(square(profile.statistics.scatter))))
    return spread


def _weights(profile: Profile) -> list[Weights]:
    """Scale each weight by its feature's spread, so that weights can be compared."""
    scaled = np.array([profile.lda.weights, profile.svm.weights]) * _spread(profile)
    by_site: dict[str, dict[str, list[float]]] = {}
    for name, pair in zip(profile.feature_names, scaled.T.tolist(), strict=True):
        owners = [electrode for electrode in profile.used if name.startswith(f"{electrode} ")]
        site = max(owners, key=len, default=name.partition(" ")[0])  # or a pair, as TP9-TP10
        by_site.setdefault(site, {})[name[len(site) + 1 :]] = pair
    tables = []
    for kinds, alike in groupby(by_site, key=lambda site: tuple(by_site[site])):
        every = tuple(alike)
        for first in range(0, len(every), MOST_ABREAST):
            sites = every[first : first + MOST_ABREAST]
            rows = {kind: [w for site in sites for w in by_site[site][kind]] for kind in kinds}
            tables.append(Weights(sites, rows))
    return tables


def _scores(record: Record, player: PlayerSummary) -> figures.Scores | None:
    """Return the decision that the server held at each step, which is known without a take."""
    latest, rows = None, []
    for event in record.session.events:
        if isinstance(event, Voted) and event.player == player.name:
            latest = event
        elif isinstance(event, Step) and latest:
            known = event.states.get(player.name) != "unknown"
            score = latest.score if known else np.nan
            rows.append((event.seconds, score, latest.threshold, event.cued == player.role))
    if not rows:
        return None
    seconds, scores, thresholds, cued = np.array(rows).T
    return figures.Scores(seconds, scores, thresholds, stretches(cued, seconds, GRID_SECONDS))
