"""What a page shows of one player beyond the summary: pictures, weights, and what is missing."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from coopbci.analysis import journal
from coopbci.analysis.records import SessionRecord
from coopbci.analysis.redecoding import calibration_spans, cut_blocks
from coopbci.analysis.report import player_figures as figures
from coopbci.analysis.report.drawing import Figure
from coopbci.analysis.report.gathering import calibration_plan
from coopbci.analysis.report.summary import PlayerSummary
from coopbci.analysis.trouble import played_steps
from coopbci.decoding.decoders import GameProfile
from coopbci.decoding.focus.profile import Profile, square
from coopbci.eeg import Array, Recording
from coopbci.errors import InputError
from coopbci.settings.calibration import CalibrationSettings
from coopbci.store.player_recordings import PlayerRecording, ProfileEntry

MAX_ABREAST = 4  # electrodes across a page
MAX_OVER_TIME = 2


class Weights(NamedTuple):
    """For each kind of feature, the LDA's and then the SVM's weight at each of `sites`."""

    sites: tuple[str, ...]
    kinds: dict[str, list[float]]


@dataclass
class PlayerSection:
    """One player's part of a page. `pictures` has each figure that could be drawn.

    `chosen` says that the figures over time show only the most telling electrodes.
    """

    player: PlayerSummary
    profile: GameProfile | None = None
    weights: list[Weights] = field(default_factory=list)
    chosen: bool = False
    from_calibration: bool = False
    pictures: dict[str, Figure] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def section_of(record: SessionRecord, player: PlayerSummary) -> PlayerSection:
    section, recordings = PlayerSection(player), record.recordings_of(player.name)
    steps = played_steps(record, player.name, player.role)
    if player.kind != "key" and np.isfinite(steps.score).any():
        section.pictures["score"] = figures.score(steps)
    recording = journal.main_recording(recordings)
    if recording is None or (began := journal.beginning(recording)) is None:
        return section
    if len(recordings) > 1:
        section.notes.append(
            f"Their node was restarted, which left {len(recordings)} recordings. The EEG and "
            "contact shown are from the longest; the score and tables cover the whole match."
        )
    if sum(isinstance(entry, ProfileEntry) for entry in recording.journal) > 1:
        section.notes.append("Their profile changed. The last one that played is shown.")
    section.profile = profile = journal.played_profile(recording)
    judged = {len(one.contact) for one in journal.decisions(recording)}
    if profile and len(profile.channels) in judged:
        section.pictures["contact"] = figures.contact(recording, began.rate, profile.channels)
    if isinstance(profile, Profile) and not profile.training:
        section.weights = _weights(profile)
    try:
        eeg = journal.load_eeg(recording)
        section.notes += eeg.notes
        _draw_eeg(section, recording, eeg, calibration_plan(record.session.manifest))
    except InputError as error:
        section.notes.append(f"Figures of the EEG are left out: {str(error).rstrip('.')}.")
    return section


def _draw_eeg(
    section: PlayerSection, recording: PlayerRecording, eeg: Recording, plan: CalibrationSettings
) -> None:
    profile, pictures = section.profile, section.pictures
    used = eeg.pick(profile.used).channels if profile else eeg.channels
    channels, every = used[:MAX_OVER_TIME], journal.cue_spans(recording)
    if isinstance(profile, Profile) and section.weights and len(used) > MAX_OVER_TIME:
        channels, section.chosen = _most_telling(profile), True
    calibration = calibration_spans(recording)
    section.from_calibration = bool(calibration)
    if blocks := cut_blocks(eeg, calibration or every, plan):
        ordered = dict(sorted(blocks.items(), reverse=True))  # relax comes before focus
        pictures["spectra"] = figures.segments_and_spectra(ordered, used[:MAX_ABREAST])
    states = sorted({span.label for span in every}, reverse=True)
    pictures["spectrograms"] = figures.spectrograms(recording, eeg, channels, states)
    if isinstance(profile, Profile) and section.weights:
        pictures["features"] = figures.features(recording, eeg, profile, channels)


def _most_telling(profile: Profile) -> tuple[str, ...]:
    """Return the electrode whose gamma differs most between the states, and likewise for alpha."""
    change = np.subtract(profile.statistics.focus, profile.statistics.relax)
    apart = dict(zip(profile.feature_names, abs(change) / (_spread(profile) + 1e-12), strict=True))
    chosen: list[str] = []
    for kind in figures.shown_kinds(profile):
        others = [name for name in profile.used if name not in chosen]
        chosen.append(others[int(np.argmax([apart[f"{name} {kind}"] for name in others]))])
    return tuple(name for name in profile.used if name in chosen)


def _spread(profile: Profile) -> Array:
    """Return each feature's standard deviation within a state."""
    return np.asarray(np.sqrt(np.abs(np.diag(square(profile.statistics.scatter)))))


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
        for first in range(0, len(every), MAX_ABREAST):
            sites = every[first : first + MAX_ABREAST]
            rows = {kind: [w for site in sites for w in by_site[site][kind]] for kind in kinds}
            tables.append(Weights(sites, rows))
    return tables
