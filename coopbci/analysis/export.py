"""Sessions as EDF+ and tidy tables, for other tools and other people."""

import contextlib
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TextIO

import msgspec

from coopbci.analysis import journal
from coopbci.analysis.edf_export import write_edf
from coopbci.analysis.records import Found, Record, load_record
from coopbci.analysis.report import rows
from coopbci.analysis.report.gathering import Progress, gather, unseen
from coopbci.analysis.report.session import selections_of
from coopbci.analysis.report.summary import SessionSummary
from coopbci.analysis.selections import result_of
from coopbci.analysis.tables import Row, csv_header, csv_line
from coopbci.errors import InputError
from coopbci.files.takes import EEG, Take, slug

_OF_A_TAKE = ("session", "player", "take")
TABLES = {
    "players": [column for column in rows.COLUMNS if column != "decoding"],
    "path": ["session", "seconds", "t", "x", "y", "heading", "cued"],
    "steps": ["session", "player", "seconds", "t", "role", "cue", "state", "acting"],
    "decisions": [*_OF_A_TAKE, "sample", "seconds", "state", "score", "held", "contact"],
    "cues": [*_OF_A_TAKE, "phase", "label", "start_sample", "stop_sample"],
    "selections": ["session", "t", "seconds", "choices", "target", "chosen", "result"],
}


class Exported(msgspec.Struct):
    """`names` maps each real name to what replaced it. It is stored nowhere."""

    files: list[str] = []
    names: dict[str, str] = {}
    notes: list[str] = []


def export(
    sessions: Sequence[Found], folder: Path, *, anonymous: bool = False, progress: Progress = unseen
) -> Exported:
    """Write into a new or empty `folder`. A table that would have no rows is left out."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is never overwritten. Give --out a new folder.")
    gathered = gather(sessions, progress=progress)
    done = Exported(notes=gathered.notes)
    if anonymous:
        people = {player.name for trial in gathered.trials for player in trial.summary.players}
        # Numbered at random: the alphabet or the order of arrival would give people away.
        shuffled = random.SystemRandom().sample(sorted(people), len(people))
        done.names = {name: f"P{number:02}" for number, name in enumerate(shuffled, 1)}
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with contextlib.closing(_Writer(folder, done, anonymous=anonymous)) as writer:
            for trial in progress(gathered.trials, len(gathered.trials), "Exporting"):
                writer.add(load_record(trial.found), trial.summary)
    except BaseException:  # part of an export would pass for all of it, and block the next try
        for name in done.files:
            (folder / name).unlink(missing_ok=True)
        raise
    return done


class _Writer:
    def __init__(self, folder: Path, done: Exported, *, anonymous: bool) -> None:
        self._folder, self._done, self._anonymous = folder, done, anonymous
        self._tables: dict[str, TextIO] = {}
        self._stems: set[str] = set()
        self._sessions = 0

    def add(self, record: Record, summary: SessionSummary) -> None:
        self._sessions += 1
        self._done.notes += [f"{summary.session}: {note}" for note in summary.notes]
        session = f"S{self._sessions:03}" if self._anonymous else summary.session
        tables = {
            "players": rows.rows_of(summary),
            "path": _path(record),
            "steps": _steps(record, summary),
            "selections": _selections(record),
        }
        for table, content in tables.items():
            self._write(table, session, content)
        # Someone who left the lobby again played no part in this session.
        for player in summary.players:
            for number, take in enumerate(record.takes_of(player.name), 1):
                name = self._done.names.get(player.name, player.name)
                stem = self._unused(f"{slug(session)[:64]}_{slug(name)[:40]}", number)
                self._write("cues", session, _cues(take, stem))
                self._write("decisions", session, _decisions(take, stem))
                self._write_edf(take, stem, name)

    def close(self) -> None:
        for file in self._tables.values():
            file.close()

    def _unused(self, stem: str, number: int) -> str:
        """Two names may make the same slug."""
        while f"{stem}_{number}" in self._stems:
            number += 1
        self._stems.add(f"{stem}_{number}")
        return f"{stem}_{number}"

    def _write(self, table: str, session: str, content: Iterator[Row]) -> None:
        for row in content:
            if table not in self._tables:
                path = self._folder / f"{table}.csv"
                self._tables[table] = path.open("x", encoding="utf-8", errors="replace", newline="")
                self._done.files.append(path.name)
                self._tables[table].write(csv_header(TABLES[table]))
            cells = {**row, "session": session}
            if self._anonymous:  # what a person typed or answered can give them away too
                cells |= dict.fromkeys(("created", "target", "chosen"))
                cells["player"] = self._done.names.get(str(row.get("player")))
            self._tables[table].write(csv_line(TABLES[table], cells))

    def _write_edf(self, take: Take, stem: str, name: str) -> None:
        try:
            eeg = journal.load_eeg(take)
        except InputError as error:
            self._done.notes.append(f"There is no {stem}.edf: {error}.")
            return
        self._done.notes += [f"{stem}.edf: {note}" for note in eeg.notes]
        if not self._anonymous:  # markers can name the headset, and spell out a text
            eeg = replace(eeg, markers=tuple(journal.load_markers(take, eeg)))
        with (self._folder / f"{stem}.edf").open("xb") as file:
            self._done.files.append(f"{stem}.edf")
            write_edf(file, take, eeg, name, None if self._anonymous else _first_stamp(take))


def _first_stamp(take: Take) -> datetime | None:
    with (take.folder / EEG).open("rb") as file:
        file.readline()
        try:
            return datetime.fromtimestamp(float(file.readline().partition(b",")[0]))
        except (ValueError, OverflowError, OSError):
            return None


def _path(record: Record) -> Iterator[Row]:
    for step in record.steps:
        yield {name: getattr(step, name) for name in TABLES["path"][1:]}


def _steps(record: Record, summary: SessionSummary) -> Iterator[Row]:
    for step in record.steps:
        for player in summary.players:
            yield {
                "player": player.name,
                "seconds": step.seconds,
                "t": step.t,
                "role": player.role,
                "cue": "focus" if step.cued == player.role else "relax",
                "state": step.states.get(player.name),
                "acting": player.role in step.acting,
            }


def _selections(record: Record) -> Iterator[Row]:
    for selection in selections_of(record):
        yield {**msgspec.structs.asdict(selection), "result": result_of(selection)}


def _cues(take: Take, stem: str) -> Iterator[Row]:
    for span in journal.cue_spans(take):
        yield {
            "player": take.header.player,
            "take": stem,
            "phase": "play" if span.in_play else "calibration",
            "label": span.label,
            "start_sample": span.start,
            "stop_sample": span.stop,
        }


def _decisions(take: Take, stem: str) -> Iterator[Row]:
    began = journal.beginning(take)
    for made in journal.decisions(take):
        yield {
            **msgspec.structs.asdict(made),
            "player": take.header.player,
            "take": stem,
            "seconds": made.sample / began.rate if began else None,
            "contact": " ".join(made.contact),
        }
