"""Sessions as EDF+ and tidy tables, for other tools and other people."""

import random
import shutil
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from io import BufferedWriter
from itertools import count
from pathlib import Path

import msgspec
from msgspec.structs import asdict

from coopbci.analysis import journal
from coopbci.analysis.edf import write_edf
from coopbci.analysis.records import SessionFolders, SessionRecord, SourceFiles, load_record
from coopbci.analysis.report import saving
from coopbci.analysis.report.gathering import (
    Progress,
    ReportData,
    SummarisedSession,
    gather,
    no_progress,
)
from coopbci.analysis.report.summary import SessionSummary
from coopbci.analysis.selections import result_of
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.tables import TableRow, csv_header, csv_line
from coopbci.game.events import Selection
from coopbci.store.documents import make_private_folder, open_private
from coopbci.store.people import Appearance, Identity
from coopbci.store.player_recordings import EEG, PlayerRecording, slug
from coopbci.system import disk

_OF_A_RECORDING = ("session", "player", "take")
TABLES = {
    "players": [column for column in saving.COLUMNS if column != "decoding"],
    "path": ["session", "seconds", "t", "x", "y", "heading", "cued"],
    "steps": ["session", "player", "seconds", "t", "role", "cue", "state", "acting"],
    "decisions": [*_OF_A_RECORDING, "sample", "seconds", "state", "score", "held", "contact"],
    "cues": [*_OF_A_RECORDING, "phase", "label", "start_sample", "stop_sample"],
    "selections": ["session", "t", "seconds", "choices", "target", "chosen", "result"],
}


class Exported(msgspec.Struct):
    """`names` maps each real name to what replaced it. It is stored nowhere."""

    files: list[str] = []
    names: dict[str, str] = {}
    notes: list[str] = []


def _random_codes(people: Mapping[Appearance, Identity], prefix: str) -> dict[Appearance, str]:
    """Number people at random: the alphabet or the order of arrival would give them away."""
    everybody = list(set(people.values()))
    random.SystemRandom().shuffle(everybody)
    numbers = {person: number for number, person in enumerate(everybody, 1)}
    return {one: f"{prefix}{numbers[person]:02}" for one, person in people.items()}


def _key_to(codes: Mapping[Appearance, str]) -> dict[str, str]:
    """Return the code of each name. Namesakes are told apart by their first session."""
    first: dict[tuple[str, str], str] = {}
    for one, code in codes.items():
        first.setdefault((one.name, code), one.session)
    bearers = Counter(name for name, _ in first)
    return {
        name if bearers[name] == 1 else f"{name} (first in {session})": code
        for (name, code), session in first.items()
    }


class Exporter(ABC):
    """Writes sessions into a new or empty `folder`, all or nothing, in a subclass's layout.

    With a `prefix`, each person is called by that and a random number.
    """

    def __init__(self, folder: Path, prefix: str = "") -> None:
        self.folder, self.prefix, self.done = folder, prefix, Exported()

    def run(self, sessions: Sequence[SessionFolders], progress: Progress) -> Exported:
        folder, sources = self.folder, SourceFiles(sessions)
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} exists and is never overwritten. Give --out a new folder.")
        with sources.unchanged():
            gathered = gather(sessions, progress=progress)
        self.done.notes += gathered.notes
        chosen = self.choose(gathered)
        kept = {one.summary.session for one in chosen}
        people = {one: person for one, person in gathered.people.items() if one.session in kept}
        codes = _random_codes(people, self.prefix) if self.prefix else {}
        self.done.names = _key_to(codes)
        make_private_folder(folder)
        try:
            with sources.unchanged():
                for number, one in enumerate(progress(chosen, len(chosen), "Exporting"), 1):
                    summary = one.summary
                    self.done.notes += [f"{summary.session}: {note}" for note in summary.notes]
                    names = (player.name for player in summary.players)
                    called = {n: codes.get(Appearance(summary.session, n), n) for n in names}
                    self.add(number, load_record(one.found), summary, called)
                self.finish()
        except BaseException:  # part of an export would pass for all of it, and block the next try
            for path in {folder / name.partition("/")[0] for name in self.done.files}:
                remove = shutil.rmtree if path.is_dir() else partial(Path.unlink, missing_ok=True)
                disk.retry_while_held(partial(remove, path))
            raise
        return self.done

    def choose(self, gathered: ReportData) -> list[SummarisedSession]:
        return gathered.sessions

    @abstractmethod
    def add(
        self, number: int, record: SessionRecord, summary: SessionSummary, called: Mapping[str, str]
    ) -> None:
        """Write one session. `called` has what the export calls each of its players."""

    def finish(self) -> None:  # noqa: B027
        """Write what describes all the sessions."""

    def new_file(self, name: str) -> BufferedWriter:
        self.done.files.append(name)
        make_private_folder((self.folder / name).parent)
        return open(self.folder / name, "xb", opener=open_private)

    def eeg_of(self, recording: PlayerRecording) -> Recording | None:
        try:
            eeg = journal.load_eeg(recording)
        except InputError as error:
            began = journal.beginning(recording)
            which = "some recordings" if began and began.raw_eeg is False else recording.folder
            if (note := f"There is no EDF+ file of {which}: {error}.") not in self.done.notes:
                self.done.notes.append(note)
            return None
        self.done.notes += [f"{recording.folder}: {note}" for note in eeg.notes]
        return eeg


def export(
    sessions: Sequence[SessionFolders],
    folder: Path,
    *,
    anonymous: bool = False,
    progress: Progress = no_progress,
) -> Exported:
    """Write EDF+ files and CSV tables. A table that would have no rows is left out."""
    return _Tables(folder, "P" if anonymous else "").run(sessions, progress)


class _Tables(Exporter):
    def __init__(self, folder: Path, prefix: str) -> None:
        super().__init__(folder, prefix)
        self._stems: set[str] = set()

    def add(
        self, number: int, record: SessionRecord, summary: SessionSummary, called: Mapping[str, str]
    ) -> None:
        session = f"S{number:03}" if self.prefix else summary.session
        selections = record.logged(Selection)
        tables: dict[str, list[TableRow]] = {
            "players": [*saving.rows_of(summary)],
            "path": [*map(asdict, record.steps)],
            "steps": [*_steps(record, summary)],
            "selections": [asdict(one) | {"result": result_of(one)} for one in selections],
            "cues": [],
            "decisions": [],
        }
        for player, name in called.items():  # one who left the lobby again played no part
            for recording in record.recordings_of(player):
                # Two names may make the same slug.
                numbered = (f"{slug(session)[:64]}_{slug(name)[:40]}_{n}" for n in count(1))
                self._stems.add(stem := next(one for one in numbered if one not in self._stems))
                tables["cues"] += _cues(recording, stem)
                tables["decisions"] += _decisions(recording, stem)
                self._write_edf(recording, stem, name)
        for table, rows in tables.items():
            if rows:
                self._append(table, ({**row, "session": session} for row in rows), called)

    def _append(self, table: str, rows: Iterable[TableRow], called: Mapping[str, str]) -> None:
        if f"{table}.csv" not in self.done.files:
            with self.new_file(f"{table}.csv") as file:
                file.write(csv_header(TABLES[table]).encode())
        with (self.folder / f"{table}.csv").open("ab") as file:
            for cells in map(dict, rows):
                if self.prefix:  # what a person typed or answered can give them away too
                    cells |= dict.fromkeys(("created", "study", "target", "chosen"))
                    cells["player"] = cells["person"] = called.get(str(cells.get("player")))
                file.write(csv_line(TABLES[table], cells).encode(errors="replace"))

    def _write_edf(self, recording: PlayerRecording, stem: str, name: str) -> None:
        if (eeg := self.eeg_of(recording)) is None:
            return
        if not self.prefix:  # markers can name the headset, and spell out a text
            eeg = replace(eeg, markers=tuple(journal.load_markers(recording, eeg)))
        with self.new_file(f"{stem}.edf") as file:
            write_edf(file, recording, eeg, name, None if self.prefix else _first_stamp(recording))


def _first_stamp(recording: PlayerRecording) -> datetime | None:
    with (recording.folder / EEG).open("rb") as file:
        file.readline()
        try:
            return datetime.fromtimestamp(float(file.readline().partition(b",")[0]))
        except (ValueError, OverflowError, OSError):
            return None


def _steps(record: SessionRecord, summary: SessionSummary) -> Iterator[TableRow]:
    for step in record.steps:
        for player in summary.players:
            yield {
                "player": player.name,
                "seconds": step.seconds,
                "t": step.t,
                "role": player.role,
                "cue": step.cue_for(player.role),
                "state": step.states.get(player.name),
                "acting": player.role in step.acting,
            }


def _cues(recording: PlayerRecording, stem: str) -> Iterator[TableRow]:
    for span in journal.cue_spans(recording):
        yield {
            "player": recording.header.player,
            "take": stem,
            "phase": "play" if span.in_play else "calibration",
            "label": span.label,
            "start_sample": span.start,
            "stop_sample": span.stop,
        }


def _decisions(recording: PlayerRecording, stem: str) -> Iterator[TableRow]:
    began = journal.beginning(recording)
    for made in journal.decisions(recording):
        yield {
            **asdict(made),
            "player": recording.header.player,
            "take": stem,
            "seconds": made.sample / began.rate if began else None,
            "contact": " ".join(made.contact),
        }
