"""The session store: a folder for each session, with a manifest and an event log."""

import secrets
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from coopbci.errors import InputError
from coopbci.files.logs import LogWriter, read_log
from coopbci.files.versioned import folders_with, load_document, save_document
from coopbci.game.events import Ended, Logged
from coopbci.settings.game import Course, GameSettings

MANIFEST = "session.json"
EVENTS = "events.jsonl"

_EVENT = msgspec.json.Decoder[Logged](Logged)


class Setup(msgspec.Struct, frozen=True, kw_only=True):
    """What it takes to play a match again. `port` tells a restarted server which are its own."""

    match: str
    game: GameSettings
    course: Course
    speed: float = 1.0
    port: int = 0
    study: str = ""


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    """Written once, when a session begins. It names nobody: players join through the log.

    `program` is "game", which has a `setup`, or "ask", "drive" or "spell". `settings` is what
    that program ran with, kept as plain values so that it opens whatever settings become.
    """

    id: str
    created: datetime
    coopbci: str
    program: str
    settings: dict[str, Any]
    setup: Setup | None = None


def new_manifest(program: str, settings: object, setup: Setup | None = None) -> Manifest:
    now = datetime.now().astimezone()
    return Manifest(
        id=f"{now:%Y-%m-%d-%H%M%S}-{secrets.token_hex(3)}",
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
            root.mkdir(parents=True, exist_ok=True)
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
        self._log: LogWriter[Logged] | None = None
        self._failure = ""
        try:
            if not resume:
                folder.mkdir(parents=True, exist_ok=True)
                save_document(folder / MANIFEST, manifest)
            self._log = LogWriter(folder / EVENTS, resume=resume)
        except OSError as error:
            self._failure = f"This session is not being recorded: {error.strerror}."

    @property
    def trouble(self) -> str:
        return self._log.file.trouble if self._log else self._failure

    def write(self, *events: Logged) -> None:
        if self._log:
            self._log.write(*events)

    def close(self) -> None:
        if self._log:
            self._log.file.close()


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
    manifest: Manifest = load_document(folder / MANIFEST, Manifest, "session")
    return manifest


def load_session(folder: Path) -> Session:
    return Session(folder, load_manifest(folder), *read_log(folder / EVENTS, _EVENT))


def find_sessions(roots: Iterable[Path]) -> list[Path]:
    """Return every session's folder at or below `roots`, each once."""
    return sorted(folders_with(MANIFEST, roots))
