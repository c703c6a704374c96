"""Write games as a BIDS data set. Only chosen fields are copied, so that no name can slip in."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np

from coopbci.analysis.bids import descriptions
from coopbci.analysis.bids.events import Row, game_rows, recording_rows, server_rows
from coopbci.analysis.edf import write_edf
from coopbci.analysis.export import Exported, Exporter
from coopbci.analysis.records import SessionFolders, SessionRecord
from coopbci.analysis.report.gathering import Progress, ReportData, SummarisedSession, no_progress
from coopbci.analysis.report.summary import PlayerSummary, SessionSummary
from coopbci.analysis.timeline import clock_of
from coopbci.eeg import MUSE_CHANNELS, Recording
from coopbci.errors import InputError
from coopbci.files.formats.labels import ColumnKind, kind_of, tidy
from coopbci.files.tables import Cell, TableRow
from coopbci.store.player_recordings import PlayerRecording
from coopbci.store.sessions import Setup
from coopbci.text import listed, printable

DESCRIPTION = "dataset_description.json"
BIDS_VERSION = "1.9.0"
UNKNOWN = "n/a"
CAP_LABEL = re.compile(r"[A-H]\d{1,3}")  # as on the caps of BioSemi and EGI
ONLY_GAMES = "what a person typed or answered could be read from it"


def export_bids(
    sessions: Sequence[SessionFolders], folder: Path, *, progress: Progress = no_progress
) -> Exported:
    """Write into a new or empty `folder`. The players of a match share a session label."""
    return _DataSet(folder).run(sessions, progress)


class _DataSet(Exporter):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder, "sub-")
        self.sessions: dict[str, list[TableRow]] = {}  # of each subject
        self.matches = Counter[str]()  # of each task
        self.seconds: list[float] = []  # of each run
        self.simulated: set[str] = set()

    def choose(self, gathered: ReportData) -> list[SummarisedSession]:
        games, notes = [], self.done.notes
        for one in gathered.sessions:
            if one.summary.program != "game":
                notes.append(f"Left out: {one.summary.session} is no game, and {ONLY_GAMES}.")
            elif not one.summary.players:
                notes.append(f"Left out: nobody played in {one.summary.session}.")
            else:
                games.append(one)
        if not games and gathered.notes:  # they may be games that could not be read
            raise InputError(gathered.notes[-1].removeprefix("Left out: "))
        if not games:
            raise InputError(
                "A BIDS data set holds games, and none was played here. Export without --bids."
            )
        return games

    def add(
        self, number: int, record: SessionRecord, summary: SessionSummary, called: Mapping[str, str]
    ) -> None:
        session = f"ses-{number:03}"
        task = re.sub(r"[^A-Za-z0-9]", "", summary.game or "") or "game"
        about = {**descriptions.task(task), **_game(record.session.manifest.setup)}
        self.matches[task] += 1
        for player in summary.players:
            subject = called[player.name]
            partners = set(called.values()) - {subject}
            row = {"session_id": session, "partners": " ".join(sorted(partners)), "game": task}
            self.sessions.setdefault(subject, []).append({**row, **_result(summary, player)})
            if player.kind == "simulated":
                self.simulated.add(subject)
            stem = f"{subject}/{session}/{{}}/{subject}_{session}_task-{task}"
            self._add_player(stem, subject, record, player, about)

    def _add_player(
        self,
        stem: str,
        subject: str,
        record: SessionRecord,
        player: PlayerSummary,
        about: Mapping[str, object],
    ) -> None:
        """`stem` has a place for the kind of data. With no EEG, the server's log stands alone."""
        game, run, game_written = list(game_rows(record, player)), 0, False
        for recording in record.recordings_of(player.name):
            if (eeg := self.eeg_of(recording)) is None:
                continue
            run += 1
            name = f"{stem.format('eeg')}_run-{run}"
            rows = recording_rows(recording, eeg, clock_of(record, recording), game)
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
        with self.new_file(f"{name}_eeg.edf") as file:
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
        cells = (row._asdict() | row.cells for row in rows)
        self._write_table(f"{name}_events.tsv", ["onset", "duration", *descriptions.EVENTS], cells)

    def _write_table(self, name: str, columns: list[str], rows: Iterable[TableRow]) -> None:
        lines = [columns, *([_cell(row.get(column)) for column in columns] for row in rows)]
        self._write(name, "".join("\t".join(line) + "\n" for line in lines))

    def _write_json(self, name: str, fields: Mapping[str, object]) -> None:
        self._write(name, json.dumps(fields, indent=2, ensure_ascii=False) + "\n")

    def _write(self, name: str, text: str) -> None:
        with self.new_file(name) as file:
            file.write(text.encode())


def channel_labels(channels: Sequence[str]) -> tuple[str, ...]:
    """Keep the places on the head, and number the rest: a sender can call a channel anything."""
    labels: list[str] = []
    for number, channel in enumerate(channels, 1):
        label = tidy(channel)
        is_place = kind_of(label) is ColumnKind.ELECTRODE or CAP_LABEL.fullmatch(label)
        labels.append(label if is_place and label not in labels else f"EEG{number}")
    return tuple(labels)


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
        "condition": summary.condition,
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
