"""Write games as a BIDS data set. Only chosen fields are copied, so that no name can slip in."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np

from coopbci.analysis import journal
from coopbci.analysis.bids import descriptions
from coopbci.analysis.bids.naming import channel_labels
from coopbci.analysis.bids.timeline import Row, clock_of, game_rows, recording_rows, server_rows
from coopbci.analysis.export import (
    Exported,
    all_or_nothing,
    check_unused,
    key_to,
    random_codes,
    write_edf,
)
from coopbci.analysis.records import SessionFolders, SessionRecord, SourceFiles, load_record
from coopbci.analysis.report.gathering import Progress, gather, no_progress
from coopbci.analysis.report.summary import PlayerSummary, SessionSummary
from coopbci.eeg import MUSE_CHANNELS, Recording
from coopbci.errors import InputError
from coopbci.files.tables import Cell, TableRow
from coopbci.store.people import Appearance
from coopbci.store.player_recordings import PlayerRecording
from coopbci.store.sessions import Setup
from coopbci.text import listed, printable

DESCRIPTION = "dataset_description.json"
BIDS_VERSION = "1.9.0"
UNKNOWN = "n/a"
ONLY_GAMES = "what a person typed or answered could be read from it"


def export_bids(
    sessions: Sequence[SessionFolders], folder: Path, *, progress: Progress = no_progress
) -> Exported:
    """Write into a new or empty `folder`. The players of a match share a session label."""
    check_unused(folder)
    sources = SourceFiles(sessions)
    with sources.unchanged():
        gathered = gather(sessions, progress=progress)
    done, games = Exported(notes=list(gathered.notes)), []
    for one in gathered.sessions:
        if one.summary.program != "game":
            done.notes.append(f"Left out: {one.summary.session} is no game, and {ONLY_GAMES}.")
        elif not one.summary.players:
            done.notes.append(f"Left out: nobody played in {one.summary.session}.")
        else:
            games.append(one)
    if not games and gathered.notes:  # they may be games that could not be read
        raise InputError(gathered.notes[-1].removeprefix("Left out: "))
    if not games:
        raise InputError(
            "A BIDS data set holds games, and none was played here. Export without --bids."
        )
    kept = {one.summary.session for one in games}
    players = {one: person for one, person in gathered.people.items() if one.session in kept}
    writer = _Writer(folder, done, random_codes(players, "sub-"))
    done.names = key_to(writer.subjects)
    with all_or_nothing(folder, done), sources.unchanged():
        for number, one in enumerate(progress(games, len(games), "Exporting"), 1):
            writer.add(f"ses-{number:03}", load_record(one.found), one.summary)
        writer.finish()
    return done


@dataclass
class _Writer:
    folder: Path
    done: Exported
    subjects: Mapping[Appearance, str]
    sessions: dict[str, list[TableRow]] = field(default_factory=dict)  # of each subject
    matches: Counter[str] = field(default_factory=Counter)  # of each task
    seconds: list[float] = field(default_factory=list)  # of each run
    simulated: set[str] = field(default_factory=set)

    def add(self, session: str, record: SessionRecord, summary: SessionSummary) -> None:
        self.done.notes += [f"{summary.session}: {note}" for note in summary.notes]
        task = re.sub(r"[^A-Za-z0-9]", "", summary.game or "") or "game"
        about = {**descriptions.task(task), **_game(record.session.manifest.setup)}
        self.matches[task] += 1
        subjects = [self.subjects[Appearance(summary.session, p.name)] for p in summary.players]
        for player, subject in zip(summary.players, subjects, strict=True):
            partners = set(subjects) - {subject}
            row = {"session_id": session, "partners": " ".join(sorted(partners)), "game": task}
            self.sessions.setdefault(subject, []).append({**row, **_result(summary, player)})
            if player.kind == "simulated":
                self.simulated.add(subject)
            stem = f"{subject}/{session}/{{}}/{subject}_{session}_task-{task}"
            self._add_player(stem, record, player, about)

    def _add_player(
        self, stem: str, record: SessionRecord, player: PlayerSummary, about: Mapping[str, object]
    ) -> None:
        """`stem` has a place for the kind of data. With no EEG, the server's log stands alone."""
        game, run, game_written = list(game_rows(record, player)), 0, False
        subject = self.subjects[Appearance(record.session.manifest.id, player.name)]
        for recording in record.recordings_of(player.name):
            try:
                eeg = journal.load_eeg(recording)
            except InputError as error:
                self.done.notes.append(f"{recording.folder} gives no run: {error}.")
                continue
            run += 1
            name = f"{stem.format('eeg')}_run-{run}"
            self.done.notes += [f"{recording.folder}: {note}" for note in eeg.notes]
            rows = recording_rows(recording, eeg, clock_of(record, recording, eeg.rate), game)
            game_written |= any(row.trial_type.startswith("game/") for row in rows)
            self._add_run(name, subject, recording, eeg, about)
            if rows:
                self._write_events(name, rows)
        if game and not game_written:
            self._write_events(stem.format("beh"), server_rows(record, player))
            self._write_json(f"{stem.format('beh')}_events.json", about)

    def _add_run(
        self,
        name: str,
        subject: str,
        recording: PlayerRecording,
        eeg: Recording,
        about: Mapping[str, object],
    ) -> None:
        labels = channel_labels(eeg.channels)
        if changed := [f"{a} is {b}" for a, b in zip(eeg.channels, labels, strict=True) if a != b]:
            self.done.notes.append(f"In {name}, the channel {listed(changed)}.")
        eeg = replace(eeg, channels=labels)
        with self._new(f"{name}_eeg.edf").open("xb") as file:
            rate, seconds = write_edf(file, recording, eeg, subject, None)
        self.seconds.append(eeg.seconds)
        is_muse = eeg.channels == MUSE_CHANNELS and recording.header.kind == "headset"
        sidecar = {
            **about,
            "SamplingFrequency": rate,
            "RecordingDuration": seconds,
            "RecordingType": "continuous",
            "EEGChannelCount": len(eeg.channels),
            "EEGReference": "Fpz, if the headset is a Muse, as its channels suggest"
            if is_muse
            else UNKNOWN,
            "PowerLineFrequency": UNKNOWN,
            "SoftwareFilters": UNKNOWN,
        }
        self._write_json(f"{name}_eeg.json", sidecar)
        heard = [np.isfinite(values).any() for values in eeg.samples.T]
        channels = [
            {"name": label, "type": "EEG", "units": "µV", "status": "good" if live else "bad"}
            for label, live in zip(labels, heard, strict=True)
        ]
        self._write_table(f"{name}_channels.tsv", list(channels[0]), channels)

    def finish(self) -> None:
        for subject, rows in self.sessions.items():
            columns = ["session_id", *descriptions.SESSIONS]
            self._write_table(f"{subject}/{subject}_sessions.tsv", columns, rows)
        people = [{"participant_id": subject} for subject in sorted(self.sessions)]
        self._write_table("participants.tsv", ["participant_id"], people)
        self._write_json("sessions.json", descriptions.SESSIONS)
        if any(name.endswith("_events.tsv") for name in self.done.files):
            self._write_json("events.json", descriptions.EVENTS)
        if not self.seconds:
            self.done.notes.append("No EEG was found. Add the players' folders, if they kept any.")
        if self.simulated:
            self.done.notes.append("Some players are simulated, and the README says which.")
        readme = descriptions.readme(len(people), self.matches, self.seconds, self.simulated)
        self._write("README", readme)
        self._write("LICENSE", descriptions.NO_LICENCE)
        about = {
            "Name": "Cooperative brain-computer-interface games",
            "BIDSVersion": BIDS_VERSION,
            "DatasetType": "raw",
            "License": UNKNOWN,
            "Authors": [],
            "EthicsApprovals": [],
            "GeneratedBy": [{"Name": "coopbci", "Version": version("coopbci")}],
        }
        self._write_json(DESCRIPTION, about)  # last, so that a killed export is no data set

    def _write_events(self, name: str, rows: list[Row]) -> None:
        cells = (
            {
                "onset": row.onset,
                "duration": row.duration,
                "trial_type": row.trial_type,
                **row.cells,
            }
            for row in rows
        )
        self._write_table(f"{name}_events.tsv", ["onset", "duration", *descriptions.EVENTS], cells)

    def _write_table(self, name: str, columns: list[str], rows: Iterable[TableRow]) -> None:
        lines = [columns, *([_cell(row.get(column)) for column in columns] for row in rows)]
        self._write(name, "".join("\t".join(line) + "\n" for line in lines))

    def _write_json(self, name: str, fields: Mapping[str, object]) -> None:
        self._write(name, json.dumps(fields, indent=2, ensure_ascii=False) + "\n")

    def _write(self, name: str, text: str) -> None:
        self._new(name).write_bytes(text.encode())

    def _new(self, name: str) -> Path:
        self.done.files.append(name)
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        return path


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return printable(value).replace('"', "'").strip() or UNKNOWN
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return str(value).lower() if isinstance(value, int) else str(round(float(value), 8))


def _game(setup: Setup | None) -> dict[str, object]:
    """A course's name and file are the host's own words, so only its shape is kept."""
    if setup is None:
        return {}
    game, course = msgspec.to_builtins(setup.game), msgspec.to_builtins(setup.course)
    del game["course"], course["name"]
    game["seed"] = setup.game.seed or setup.seed
    return {"GameSettings": game, **({"Course": course} if setup.game.game == "trail" else {})}


def _result(summary: SessionSummary, player: PlayerSummary) -> TableRow:
    tested = player.calibration
    return {
        "role": player.role,
        "kind": player.kind,
        "control": None if player.kind == "key" else player.control,
        "decoder": tested.preset if tested else None,
        "calibration_verdict": tested.verdict if tested else None,
        "calibration_error": tested.error if tested else None,
        "itr": player.itr,
        "outcome": summary.outcome,
        "score": summary.score,
        "seconds_played": summary.seconds,
    }
