"""Play a whole study with simulated people, and store its matches as ordinary sessions."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from joblib import Parallel, delayed

from coopbci.analysis.simulation import (
    STEP_SECONDS,
    CalibratedPerson,
    RecordedPlayer,
    play_match,
    reaction_in,
)
from coopbci.decoding.focus.calibration import fit_profile
from coopbci.eeg import Array, Decision, Recording
from coopbci.errors import InputError
from coopbci.files.settings import course_in
from coopbci.game.rules import roles_of
from coopbci.headsets.simulated.recorded import RecordedSubject, plan_within, read_person, split
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.messages import Intent
from coopbci.online.calibration import CueSchedule
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.decoder import DecoderSettings
from coopbci.settings.session import SessionSettings
from coopbci.store.appending import DECIMALS
from coopbci.store.player_recordings import CueEntry, DecisionEntry, PlayerHeader, PlayerRecorder
from coopbci.store.sessions import Manifest, SessionWriter, Setup, new_match_manifest
from coopbci.store.studies import REHEARSAL, ScheduledMatch, schedule

SYNTHETIC_SECONDS, SYNTHETIC_SKILLS = 100, (0.5, 1.0)


@dataclass(frozen=True)
class Participant(CalibratedPerson):
    """A calibrated person, with each cue of the calibration and its EEG if that is to be stored."""

    blocks: Sequence[tuple[str, Recording]]
    played_back: bool


def rehearse(settings: SessionSettings, recorded: Sequence[Path], root: Path) -> Iterator[Path]:
    """Yield each session's folder. `recorded` has a folder for each person, or none for any."""
    assert settings.study
    study, rng = settings.study, random.Random(settings.study.seed)

    @cache
    def calibrated(name: str, decoder: DecoderSettings) -> Participant:
        index = study.people.index(name)
        folder, seed = recorded[index] if recorded else None, study.seed * 100 + index
        return _calibrated(folder, seed, settings.calibration, decoder)

    jobs, stored = [], set[tuple[str, DecoderSettings]]()
    for trial in schedule(study):
        played, people = settings.under(trial.condition), []
        for key in ((name, played.decoder) for name in trial.players):
            people.append(
                replace(calibrated(*key), blocks=()) if key in stored else calibrated(*key)
            )
            stored.add(key)
        setup = Setup(
            match=REHEARSAL,
            game=played.game,
            course=course_in(settings, trial.condition),
            study=study.name,
            condition=trial.condition,
            seed=rng.randrange(2**31),
        )
        manifest, raw_eeg = new_match_manifest(played, setup), settings.recording.raw_eeg
        jobs.append(delayed(_play)(root / manifest.id, manifest, trial, people, raw_eeg))
    yield from Parallel(-1, return_as="generator_unordered")(jobs)


def _calibrated(
    folder: Path | None, seed: int, plan: CalibrationSettings, decoder: DecoderSettings
) -> Participant:
    early, late = split(read_person(folder) if folder else _synthetic(seed))
    cues = CueSchedule(dict.fromkeys(early, ""), plan_within(plan, early, folder or Path()), seed)
    subject, blocks = RecordedSubject(early), []
    while not cues.done:
        subject.cue(cues.cue)
        samples = subject.emit(math.ceil(cues.seconds_left * subject.rate)).round(DECIMALS)
        blocks.append((cues.cue, Recording(samples, subject.rate, subject.channels)))
        cues.push(blocks[-1][1], usable=True)
    try:
        profile = fit_profile(cues.blocks["relax"], cues.blocks["focus"], decoder)
    except InputError as error:
        raise InputError(f"{folder or 'A synthetic person'}: {error}") from None
    return Participant(profile, late, blocks, played_back=folder is not None)


def _synthetic(seed: int) -> dict[str, list[Recording]]:
    subject, person = SyntheticSubject(seed, random.Random(seed).uniform(*SYNTHETIC_SKILLS)), {}
    for state in ("relax", "focus"):
        subject.cue(state)
        subject.emit(round(2 * subject.rate))  # they are still switching
        samples = subject.emit(round(SYNTHETIC_SECONDS * subject.rate))
        person[state] = [Recording(samples, subject.rate, subject.channels)]
    return person


class _StoredPlayer(RecordedPlayer):
    """A recorded player who keeps a journal, as a node does. Their match begins at the time `t`."""

    def __init__(self, person: Participant, seed: int, recorder: PlayerRecorder, t: float) -> None:
        super().__init__(person, seed)
        self.recorder, self._t = recorder, t
        self._cue: Intent | None = None
        for label, block in person.blocks:
            recorder.write(CueEntry(sample=recorder.samples, label=label))
            recorder.write_eeg(block.pick(person.profile.channels))
        recorder.write(CueEntry(sample=recorder.samples, label=None))
        recorder.start_decoder(person.profile)
        self._began = recorder.samples

    def step(self, intent: Intent, cue: Intent | None) -> list[Decision]:
        if cue != self._cue:
            self.recorder.write(CueEntry(sample=self.recorder.samples, label=cue, t=self._t))
        self._cue, self._t = cue, self._t + STEP_SECONDS
        return super().step(intent, cue)

    def _decode(self, samples: Array) -> list[Decision]:
        samples = samples.round(DECIMALS)  # as they are stored, so that a replay decides the same
        self.recorder.write_eeg(Recording(samples, self._subject.rate, self._subject.channels))
        decisions = super()._decode(samples)
        self.recorder.write(*(DecisionEntry.of(made, self._began) for made in decisions))
        return decisions


def _play(
    folder: Path,
    manifest: Manifest,
    trial: ScheduledMatch,
    people: list[Participant],
    raw_eeg: bool,
) -> Path:
    assert manifest.setup
    setup, writer, seats = manifest.setup, SessionWriter(folder, manifest), []
    start = math.ceil(max(sum(block.seconds for _, block in one.blocks) for one in people))
    for name, person in zip(trial.players, people, strict=True):
        place, roles = trial.names.index(name), roles_of(setup.game)
        header = PlayerHeader(
            session=manifest.id, player=name, kind="simulated", played_back=person.played_back
        )
        recorder = PlayerRecorder(folder, header, raw_eeg=raw_eeg)
        player = _StoredPlayer(person, 2 * setup.seed + place, recorder, start)
        seats.append((roles[place % len(roles)], player))
    play_match(
        setup.course,
        setup.game,
        seats,
        setup.seed,
        reaction_in(setup.game),
        names=trial.players,
        start=start,
        log=writer.write,
    )
    parts: list[SessionWriter | PlayerRecorder] = [writer, *(one.recorder for _, one in seats)]
    for part in parts:
        part.close()
        if part.trouble:
            raise InputError(part.trouble)
    return folder
