"""Find a person in the exports and reports that were made of their sessions, and remove them."""

import contextlib
import csv
import html
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from coopbci.analysis.export import TABLES
from coopbci.analysis.report.saving import is_report
from coopbci.errors import InputError
from coopbci.files.tables import unguarded
from coopbci.store.classes import CLASS_FILE
from coopbci.store.documents import replacing
from coopbci.store.erasing import UNFINISHED, Trace
from coopbci.store.player_recordings import HEADER, slug
from coopbci.store.remembered import HEADER as REMEMBERED
from coopbci.store.sessions import EVENTS, MANIFEST, PLAYERS_FOLDER
from coopbci.system.log import SUFFIX as LOG_SUFFIX
from coopbci.text import plain_text

SEARCHED_BYTES = 2**20  # at the start of a file that is not ours

_ANONYMOUS_SESSION = re.compile(r"S\d{3,}")
_OUR_EDF = re.compile(rb"0 {7}(\S+) X X X +Startdate (\S+) X X coopbci ")
_ESCAPE = re.compile(r"\\u([0-9a-fA-F]{4})")

Row = dict[str, str]


@dataclass
class Copies:
    """Where a person is, outside the sessions themselves.

    `eeg` and `reports` are files to delete, and `tables` those of an export that have rows to lose.
    `solo_sessions` had no other player. `mentions` are files that hold the name but are not ours,
    or are not certainly theirs. `owners` says, of each session and name that the store knows,
    whether that is them; any other row is theirs if it has their name.
    """

    name: str
    owners: dict[tuple[str, str], bool]
    eeg: list[Path] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)
    reports: list[Path] = field(default_factory=list)
    solo_sessions: set[str] = field(default_factory=set)
    mentions: list[Path] = field(default_factory=list)

    @property
    def removable(self) -> list[Path]:
        return [*self.eeg, *self.tables, *self.reports]

    def is_theirs(self, row: Row) -> bool:
        if _is_anonymous(row):
            return False
        if "player" in row:
            name, latest = plain_text(row["player"]), plain_text(row.get("person", ""))
            return self.owners.get((row["session"], name), plain_text(self.name) in (name, latest))
        return row["session"] in self.solo_sessions


def _is_anonymous(row: Row) -> bool:
    """The P01 of an anonymous export is not the person who played as P01."""
    return bool(_ANONYMOUS_SESSION.fullmatch(row["session"]))


def find_copies(
    name: str,
    roots: Iterable[Path],
    theirs: Collection[Trace],
    everybody: Iterable[Trace],
    *,
    everyone: bool,
) -> Copies:
    """Search at and below `roots`, and change nothing. `everyone` takes all namesakes."""
    own = set(theirs)
    owners = {(one.session, plain_text(one.name)): one in own for one in everybody}
    copies, files = Copies(name, owners), sorted({path for root in roots for path in _files(root)})
    tables = [path for path in files if _is_exported_table(path)]
    for table in tables:
        if table.stem == "players":
            _learn_owners(copies, table, everyone=everyone)
    sessions: dict[str, set[bool]] = {}  # whether each of its rows is theirs
    takes: dict[str, bool] = {}  # whether each EDF file is, by its stem
    rivals = {player for (_, player), is_them in owners.items() if not is_them}
    for row in (row for table in tables for row in _rows(table)):
        if row.get("player") and not _is_anonymous(row):
            takes[row.get("take", "")] = is_them = copies.is_theirs(row)
            sessions.setdefault(row["session"], set()).add(is_them)
            rivals |= set() if is_them else {row["player"]}
    copies.solo_sessions = {session for session, rows in sessions.items() if rows == {True}}
    copies.tables = [table for table in tables if any(map(copies.is_theirs, _rows(table)))]
    # Names in other scripts all have one code, and so have Zoë and Zoe.
    code = slug(name)[:40]
    shared = code == slug("") or code in (slug(rival)[:40] for rival in rivals)
    above = {place for one in own if one.session_folder for place in one.path.resolve().parents}
    for path in sorted(set(files) - set(tables)):
        with contextlib.suppress(OSError):
            if path.parent in above and is_report(path):
                copies.reports.append(path)
            else:
                _sort_file(copies, path, takes.get(path.stem), code, shared=shared)
    return copies


def _learn_owners(copies: Copies, table: Path, *, everyone: bool) -> None:
    """Only an export's table of players says who is who in the sessions that have gone."""
    rows = {(row["session"], plain_text(row["player"])): row for row in _rows(table)}
    known = {row.get("person") for key, row in rows.items() if copies.owners.get(key)}
    named = {row.get("person") for row in rows.values() if copies.is_theirs(row)}
    them = named if everyone else known or named
    if len(them) > 1 and not (everyone or known):
        raise InputError(
            f"Nothing was erased. {table} has several people called {copies.name}.\n"
            "Name the folder of their sessions too, or take all of them with --all."
        )
    for key, row in rows.items():
        if row.get("person") and not _is_anonymous(row):  # release 1.0.0 wrote no person
            copies.owners.setdefault(key, row["person"] in them)


def _sort_file(copies: Copies, path: Path, take: bool | None, code: str, *, shared: bool) -> None:
    with path.open("rb") as file:
        start = file.read(SEARCHED_BYTES)
    if ours := _OUR_EDF.match(start):
        if take:
            copies.eeg.append(path)
        elif take is None and ours[1] == code.encode() and ours[2] != b"X":  # else anonymous
            (copies.mentions if shared else copies.eeg).append(path)
    elif is_report(path):
        table = path.with_suffix(".csv")
        if is_report(table):
            theirs = any(map(copies.is_theirs, _rows(table)))
        else:
            theirs = _holds(path.read_bytes(), copies.name)
        if theirs:
            copies.reports.append(path)
    elif _holds(os.fsencode(path.stem), copies.name) or _holds(start, copies.name):
        copies.mentions.append(path)


def removals(copies: Copies) -> Iterator[tuple[Path, Callable[[], object]]]:
    """Yield each file and what clears it. Tables go last: a second try knows the rest by them."""
    for path in [*copies.eeg, *sorted(copies.reports, key=lambda path: path.suffix == ".csv")]:
        yield path, partial(path.unlink, missing_ok=True)
    for table in sorted(copies.tables, key=lambda path: "player" in TABLES[path.stem]):
        yield table, partial(_remove_rows, table, copies)


def _remove_rows(table: Path, copies: Copies) -> None:
    if any(path.parent == table.parent and path.exists() for path in copies.eeg):
        raise InputError("it is needed to find their EEG beside it")
    with replacing(table) as new, table.open("rb") as old:
        new.write(header := old.readline())
        columns = _cells(header)
        new.writelines(line for line in old if not copies.is_theirs(_row(columns, line)))


def _files(root: Path) -> Iterator[Path]:
    """Yield the files that are no part of a session's own record."""
    for folder, subfolders, names in os.walk(root.resolve()):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        if REMEMBERED in names or (HEADER in names and Path(folder).parent.name == PLAYERS_FOLDER):
            continue
        for path in (Path(folder, name) for name in names):
            own = MANIFEST in names and (
                path.name in (MANIFEST, EVENTS) or path.suffix == LOG_SUFFIX
            )
            own = own or path.name == CLASS_FILE or path.suffix == UNFINISHED
            if not own and path.is_file() and not path.is_symlink():
                yield path


def _is_exported_table(path: Path) -> bool:
    if path.suffix != ".csv" or path.stem not in TABLES:
        return False
    with contextlib.suppress(OSError), path.open("rb") as file:
        return _cells(file.readline(SEARCHED_BYTES))[:3] == TABLES[path.stem][:3]
    return False


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode("utf-8-sig", "replace").rstrip("\r\n")]), [])
    except csv.Error:
        return []


def _row(columns: list[str], line: bytes) -> Row:
    blank = dict.fromkeys(("session", *columns), "")
    return blank | dict(zip(columns, map(unguarded, _cells(line)), strict=False))


def _rows(table: Path) -> Iterator[Row]:
    with table.open("rb") as file:
        columns = _cells(file.readline())
        for line in file:
            yield _row(columns, line)


def _holds(content: bytes, name: str) -> bool:
    """Say whether the name stands as words of its own in text, or in a binary file's header."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = content.decode("utf-16", "replace")
    else:
        text = (content[:256] if b"\0" in content else content).decode(errors="replace")
    text = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), html.unescape(text))
    words = r"[ _-]".join(map(re.escape, plain_text(name).split()))
    return bool(re.search(rf"(?<![^\W_]){words}(?![^\W_])", plain_text(text.replace('\\"', '"'))))
