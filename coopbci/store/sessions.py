"""The session store: a folder for each session."""

import contextlib
import logging
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from coopbci.errors import InputError
from coopbci.game.events import Commanded, Ended, Joined, Logged, PhaseChanged
from coopbci.game.match import Match
from coopbci.game.rules import rules_for
from coopbci.language import N_, Text
from coopbci.settings.game import Course, GameSettings
from coopbci.settings.session import SessionSettings
from coopbci.store.appending import JsonLinesWriter, read_json_lines
from coopbci.store.documents import folders_with, load_document, make_private_folder, save_document
from coopbci.system import disk, log

MANIFEST = "session.json"
EVENTS = "events.jsonl"
PLAYERS_FOLDER = "players"
ID_TIME = "%Y-%m-%d-%H%M%S"  # with which a session's id begins
RECENT = timedelta(days=1)
RESULT_BYTES = 2**13  # at the end of a log, which usually hold its result

_EVENT = msgspec.json.Decoder[Logged](Logged)

logger = logging.getLogger(__name__)


class Setup(msgspec.Struct, frozen=True, kw_only=True):
    """What it takes to play a match again. `port` tells a restarted server which are its own."""

    match: str
    game: GameSettings
    course: Course
    speed: float = 1.0
    port: int = 0
    study: str = ""
    condition: str = ""
    seed: int = 0  # of the layout, where the settings have none
    revision: int = 1  # of the game's rules

    def new_match(self, log: Iterable[Logged] = ()) -> Match:
        """Return the match at its beginning. With a `log`, it gives the cues that were given."""
        return Match(self.course, self.game, log, self.seed)


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    """Written once, when a session begins. It names nobody: players join through the log.

    `program` is "game", which has a `setup`, or an assistive command's name. `settings` is what
    that program ran with, kept as plain values so that it opens whatever settings become.
    """

    id: str
    created: datetime
    coopbci: str
    program: str
    settings: dict[str, Any]
    setup: Setup | None = None


def new_match_manifest(settings: SessionSettings, setup: Setup) -> Manifest:
    """The tables that name people stay out, so that erasing someone need not touch the manifest."""
    kept = {"game": settings.game, "decoder": settings.decoder, "calibration": settings.calibration}
    return new_manifest("game", kept, setup)


def new_manifest(program: str, settings: object, setup: Setup | None = None) -> Manifest:
    now = datetime.now().astimezone()
    if setup:
        setup = msgspec.structs.replace(setup, revision=rules_for(setup.game).revision)
    return Manifest(
        id=f"{now:{ID_TIME}}-{secrets.token_hex(3)}",
        created=now,
        coopbci=version("coopbci"),
        program=program,
        settings=msgspec.to_builtins(settings),
        setup=setup,
    )


class Store(msgspec.Struct, frozen=True):
    """Where sessions go: each into a folder under `root`, or, if `single`, one into `root`."""

    root: str
    single: bool = False

    def folder(self, session: str) -> Path:
        return Path(self.root) if self.single else Path(self.root, session)

    def prepare(self) -> None:
        """Fail now, and not in the middle of a match, if nothing can be stored here."""
        root = Path(self.root)
        if self.single and (root / MANIFEST).exists():
            raise InputError(f"{root} holds a session, which is never overwritten. Choose another.")
        try:
            make_private_folder(root)
            tempfile.TemporaryFile(dir=root).close()
        except OSError as error:
            why = "it is a file" if root.is_file() else error.strerror
            raise InputError(
                f"Cannot record into {root}: {why}. Choose another folder with --out."
            ) from None


class SessionWriter:
    """Never raises: when the disk fails, `trouble` says so and play goes on."""

    def __init__(self, folder: Path, manifest: Manifest, *, resume: bool = False) -> None:
        self.folder, self.manifest = folder, manifest
        self._log: JsonLinesWriter[Logged] | None = None
        self._failure = ""
        try:
            if not resume:
                make_private_folder(folder)
                save_document(folder / MANIFEST, manifest)
            self._log = JsonLinesWriter(folder / EVENTS, Text("the event log"), resume=resume)
            log.join_session(folder)
        except OSError as error:
            logger.error("The session cannot be recorded: %s", error.strerror)
            failure = N_("This session is not being recorded: {reason}.")
            self._failure = failure.format(reason=error.strerror)
            disk.note_loss("the session's own record", error.strerror)

    @property
    def trouble(self) -> str:
        return self._log.file.trouble if self._log else self._failure

    def write(self, *events: Logged) -> None:
        if self._log:
            self._log.write(*events)
        for event in events:
            if what := _for_the_log(event):
                logger.info("%s at %.1f s", what, event.t, extra={"folder": self.folder})

    def close(self) -> None:
        if self._log and not self._log.file.closed:
            self._log.file.close()
            log.leave_session(self.folder)


def _for_the_log(event: Logged) -> str:
    match event:
        case Joined():
            return f"A player of the kind {event.kind} joined to {event.role}"
        case Commanded():
            return f"The command {event.action}"
        case PhaseChanged():
            return f"The phase {event.phase}, with {len(event.missing)} missing"
        case Ended():
            return f"The outcome {event.outcome}"
    return ""


@dataclass(frozen=True)
class Session:
    """A stored session, as far as it can be read. `notes` says what could not be."""

    folder: Path
    manifest: Manifest
    events: list[Logged]
    notes: list[str]

    @property
    def result(self) -> Ended | None:
        """None for a match that was cut off."""
        return next((event for event in reversed(self.events) if isinstance(event, Ended)), None)


def load_manifest(folder: Path) -> Manifest:
    manifest: Manifest = load_document(folder / MANIFEST, Manifest, "session", _name_the_game)
    return manifest


def _name_the_game(fields: dict[str, Any]) -> None:
    """The first sessions name no game, since there was only `trail`."""
    if isinstance(setup := fields.get("setup"), dict) and isinstance(setup.get("game"), dict):
        setup["game"].setdefault("game", "trail")


def load_session(folder: Path) -> Session:
    return Session(folder, load_manifest(folder), *read_json_lines(folder / EVENTS, _EVENT))


def load_result(folder: Path) -> Ended | None:
    """Return the session's result. Where that is the log's last line, nothing else is read."""
    damaged = (OSError, IndexError, ValueError, msgspec.DecodeError, RecursionError)
    with contextlib.suppress(*damaged), (folder / EVENTS).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - RESULT_BYTES, 0))
        if isinstance(last := _EVENT.decode(file.read().splitlines()[-1]), Ended):
            return last
    return load_session(folder).result


def find_sessions(roots: Iterable[Path]) -> list[Path]:
    """Return every session's folder at or below `roots`, each once."""
    return sorted(folders_with(MANIFEST, roots, skipping=PLAYERS_FOLDER))


def recent_sessions(store: Store) -> Iterator[tuple[Path, Manifest]]:
    """Yield those of the last day, oldest first. Reports say what is wrong with unreadable ones."""
    since = datetime.now().astimezone() - RECENT
    first = f"{since - RECENT:{ID_TIME}}"  # a folder's name may be in another time zone
    names = [] if store.single else os.listdir(store.root)  # noqa: PTH208 (far quicker)
    for name in sorted(name for name in names if name > first):
        with contextlib.suppress(InputError):
            manifest = load_manifest(store.folder(name))
            if manifest.created.astimezone() > since:
                yield store.folder(name), manifest
