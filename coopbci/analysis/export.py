"""Sessions as EDF+ and tidy tables, for other tools and other people."""

import contextlib
import random
import shutil
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from io import BufferedWriter
from itertools import pairwise
from pathlib import Path
from typing import TextIO

import edfio
import msgspec
import numpy as np

from coopbci import disk
from coopbci.analysis import journal
from coopbci.analysis.records import SessionFolders, SessionRecord, SourceFiles, load_record
from coopbci.analysis.report import saving
from coopbci.analysis.report.gathering import Progress, gather, no_progress
from coopbci.analysis.report.statistics import selections_of
from coopbci.analysis.report.summary import SessionSummary
from coopbci.analysis.selections import result_of
from coopbci.eeg import LOST, PADDING, Recording, bridged, true_runs
from coopbci.errors import InputError
from coopbci.files.tables import TableRow, csv_header, csv_line
from coopbci.messages import is_cued
from coopbci.store.documents import make_private_folder
from coopbci.store.people import Appearance, Identity
from coopbci.store.player_recordings import EEG, PlayerRecording, slug
from coopbci.text import printable

MAX_MICROVOLTS = 9_999_999.0  # a header's field has eight characters
EDF_YEARS = range(1985, 2085)
STALE_SECONDS = 1.0

Mark = tuple[int, int, str]
"""The first sample, the one after the last, and the text."""

_OF_A_RECORDING = ("session", "player", "take")
TABLES = {
    "players": [column for column in saving.COLUMNS if column != "decoding"],
    "path": ["session", "seconds", "t", "x", "y", "heading", "cued"],
    "steps": ["session", "player", "seconds", "t", "role", "cue", "state", "acting"],
    "decisions": [*_OF_A_RECORDING, "sample", "seconds", "state", "score", "held", "contact"],
    "cues": [*_OF_A_RECORDING, "phase", "label", "start_sample", "stop_sample"],
    "selections": ["session", "t", "seconds", "choices", "target", "chosen", "result"],
}


def write_edf(
    file: BufferedWriter,
    recording: PlayerRecording,
    eeg: Recording,
    name: str,
    start: datetime | None,
) -> tuple[float, float]:
    """EDF has no missing value and only whole records, so both are filled, and annotated as such.

    Each channel's 16 bits span its own range. With no `start`, the file has no date.
    Return the file's rate and its seconds, which whole records make a little different.
    """
    per_record = max(round(eeg.rate), 1)
    duration = round(per_record / eeg.rate, 6)  # its field has eight characters
    rate = per_record / duration
    count, padding = len(eeg.samples), -len(eeg.samples) % per_record
    signals = [
        edfio.EdfSignal(
            np.pad(
                bridged(values).clip(-MAX_MICROVOLTS, MAX_MICROVOLTS), (0, padding), mode="edge"
            ),
            rate,
            label=label,
            physical_dimension="uV",
        )
        for label, values in zip(_edf_labels(eeg.channels), eeg.samples.T, strict=True)
    ]
    marks = [*cue_marks(recording), *_decision_marks(recording, eeg.rate), *loss_marks(eeg)]
    marks += [(marker.sample, marker.sample, marker.label) for marker in eeg.markers]
    marks = [(first, min(stop, count), text) for first, stop, text in marks if 0 <= first < count]
    marks += [(count, count + padding, PADDING)] if padding else []
    start = start if start and start.year in EDF_YEARS else None
    edfio.Edf(
        signals,
        patient=edfio.Patient(code=slug(name)[:40]),
        recording=edfio.Recording(startdate=start and start.date(), equipment_code="coopbci"),
        starttime=start.time().replace(microsecond=0) if start else None,
        data_record_duration=duration,
        annotations=[
            edfio.EdfAnnotation(first / rate, max(stop - first, 0) / rate, printable(text))
            for first, stop, text in marks
        ],
    ).write(file)
    return rate, (count + padding) / rate


def _edf_labels(channels: tuple[str, ...]) -> list[str]:
    """Labels are at most 16 characters of ASCII. Number them if two are alike, or one is EDF's."""
    plain = (unicodedata.normalize("NFKD", name) for name in channels)
    labels = ["".join(c for c in name if " " <= c <= "~")[:16].strip() for name in plain]
    if all(labels) and len({*labels, "EDF Annotations"}) > len(labels):
        return labels
    return [f"{number} {label}"[:16].strip() for number, label in enumerate(labels, 1)]


def cue_marks(recording: PlayerRecording) -> Iterator[Mark]:
    for span in journal.cue_spans(recording):
        yield span.start, span.stop, f"{'cue' if span.in_play else 'calibration'}/{span.label}"


def _decision_marks(recording: PlayerRecording, rate: float) -> list[Mark]:
    """Return each run of one state. A decision stands until the next, unless decoding stopped."""
    made = journal.decisions(recording)
    runs: list[Mark] = []
    for one, after in pairwise([*made, *made[-1:]]):
        text = f"decision/{one.state}/held" if one.held else f"decision/{one.state}"
        stop = after.sample if after.sample - one.sample <= STALE_SECONDS * rate else one.sample
        goes_on = runs and runs[-1][1:] == (one.sample, text)
        runs.append((runs.pop()[0] if goes_on else one.sample, stop, text))
    return runs


def loss_marks(eeg: Recording) -> Iterator[Mark]:
    """A channel that never had a value is flat, and does not spoil the others."""
    missing = np.isnan(eeg.samples)
    live = ~missing.all(axis=0)
    lost = missing[:, live].any(axis=1) if live.any() else missing[:, 0]
    for first, stop in true_runs(np.asarray(lost)):
        yield first, stop, LOST


class Exported(msgspec.Struct):
    """`names` maps each real name to what replaced it. It is stored nowhere."""

    files: list[str] = []
    names: dict[str, str] = {}
    notes: list[str] = []


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is never overwritten. Give --out a new folder.")


@contextlib.contextmanager
def all_or_nothing(folder: Path, done: Exported) -> Iterator[None]:
    """Make `folder`, and take `done.files` out of it again unless the export comes to its end.

    Part of an export would pass for all of it, and block the next try.
    """
    make_private_folder(folder)
    try:
        yield
    except BaseException:
        for path in {folder / name.partition("/")[0] for name in done.files}:
            if path.is_dir():
                disk.retry_while_held(partial(shutil.rmtree, path))
            else:
                disk.retry_while_held(partial(path.unlink, missing_ok=True))
        raise


def random_codes(people: Mapping[Appearance, Identity], prefix: str) -> dict[Appearance, str]:
    """Number people at random: the alphabet or the order of arrival would give them away."""
    everybody = list(set(people.values()))
    random.SystemRandom().shuffle(everybody)
    numbers = {person: number for number, person in enumerate(everybody, 1)}
    return {one: f"{prefix}{numbers[person]:02}" for one, person in people.items()}


def key_to(codes: Mapping[Appearance, str]) -> dict[str, str]:
    """Return the code of each name. Namesakes are told apart by their first session."""
    first: dict[tuple[str, str], str] = {}
    for one, code in codes.items():
        first.setdefault((one.name, code), one.session)
    bearers = Counter(name for name, _ in first)
    return {
        name if bearers[name] == 1 else f"{name} (first in {session})": code
        for (name, code), session in first.items()
    }


def export(
    sessions: Sequence[SessionFolders],
    folder: Path,
    *,
    anonymous: bool = False,
    progress: Progress = no_progress,
) -> Exported:
    """Write into a new or empty `folder`. A table that would have no rows is left out."""
    check_unused(folder)
    sources = SourceFiles(sessions)
    with sources.unchanged():
        gathered = gather(sessions, progress=progress)
    codes = random_codes(gathered.people, "P") if anonymous else {}
    done = Exported(names=key_to(codes), notes=gathered.notes)
    writer = _Writer(folder, done, codes, anonymous=anonymous)
    with all_or_nothing(folder, done), sources.unchanged(), contextlib.closing(writer):
        for one in progress(gathered.sessions, len(gathered.sessions), "Exporting"):
            writer.add(load_record(one.found), one.summary)
    return done


class _Writer:
    def __init__(
        self, folder: Path, done: Exported, codes: Mapping[Appearance, str], *, anonymous: bool
    ) -> None:
        self._folder, self._done, self._codes, self._anonymous = folder, done, codes, anonymous
        self._names: dict[str, str] = {}  # what this session's players are called in the export
        self._tables: dict[str, TextIO] = {}
        self._stems: set[str] = set()
        self._sessions = 0

    def add(self, record: SessionRecord, summary: SessionSummary) -> None:
        self._sessions += 1
        self._done.notes += [f"{summary.session}: {note}" for note in summary.notes]
        session = f"S{self._sessions:03}" if self._anonymous else summary.session
        self._names = {
            player.name: self._codes.get(Appearance(summary.session, player.name), player.name)
            for player in summary.players
        }
        tables = {
            "players": saving.rows_of(summary),
            "path": _path(record),
            "steps": _steps(record, summary),
            "selections": _selections(record),
        }
        for table, content in tables.items():
            self._write(table, session, content)
        # Someone who left the lobby again played no part in this session.
        for player in summary.players:
            for number, recording in enumerate(record.recordings_of(player.name), 1):
                name = self._names[player.name]
                stem = self._unused(f"{slug(session)[:64]}_{slug(name)[:40]}", number)
                self._write("cues", session, _cues(recording, stem))
                self._write("decisions", session, _decisions(recording, stem))
                self._write_edf(recording, stem, name)

    def close(self) -> None:
        for file in self._tables.values():
            file.close()

    def _unused(self, stem: str, number: int) -> str:
        """Two names may make the same slug."""
        while f"{stem}_{number}" in self._stems:
            number += 1
        self._stems.add(f"{stem}_{number}")
        return f"{stem}_{number}"

    def _write(self, table: str, session: str, content: Iterator[TableRow]) -> None:
        for row in content:
            if table not in self._tables:
                path = self._folder / f"{table}.csv"
                self._tables[table] = path.open("x", encoding="utf-8", errors="replace", newline="")
                self._done.files.append(path.name)
                self._tables[table].write(csv_header(TABLES[table]))
            cells = {**row, "session": session}
            if self._anonymous:  # what a person typed or answered can give them away too
                cells |= dict.fromkeys(("created", "target", "chosen"))
                cells["player"] = cells["person"] = self._names.get(str(row.get("player")))
            self._tables[table].write(csv_line(TABLES[table], cells))

    def _write_edf(self, recording: PlayerRecording, stem: str, name: str) -> None:
        try:
            eeg = journal.load_eeg(recording)
        except InputError as error:
            self._done.notes.append(f"There is no {stem}.edf: {error}.")
            return
        self._done.notes += [f"{stem}.edf: {note}" for note in eeg.notes]
        if not self._anonymous:  # markers can name the headset, and spell out a text
            eeg = replace(eeg, markers=tuple(journal.load_markers(recording, eeg)))
        with (self._folder / f"{stem}.edf").open("xb") as file:
            self._done.files.append(f"{stem}.edf")
            write_edf(
                file, recording, eeg, name, None if self._anonymous else _first_stamp(recording)
            )


def _first_stamp(recording: PlayerRecording) -> datetime | None:
    with (recording.folder / EEG).open("rb") as file:
        file.readline()
        try:
            return datetime.fromtimestamp(float(file.readline().partition(b",")[0]))
        except (ValueError, OverflowError, OSError):
            return None


def _path(record: SessionRecord) -> Iterator[TableRow]:
    for step in record.steps:
        yield {name: getattr(step, name) for name in TABLES["path"][1:]}


def _steps(record: SessionRecord, summary: SessionSummary) -> Iterator[TableRow]:
    for step in record.steps:
        for player in summary.players:
            yield {
                "player": player.name,
                "seconds": step.seconds,
                "t": step.t,
                "role": player.role,
                "cue": "focus" if is_cued(player.role, step.cued) else "relax",
                "state": step.states.get(player.name),
                "acting": player.role in step.acting,
            }


def _selections(record: SessionRecord) -> Iterator[TableRow]:
    for selection in selections_of(record):
        yield {**msgspec.structs.asdict(selection), "result": result_of(selection)}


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
            **msgspec.structs.asdict(made),
            "player": recording.header.player,
            "take": stem,
            "seconds": made.sample / began.rate if began else None,
            "contact": " ".join(made.contact),
        }
