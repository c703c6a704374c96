"""The log that goes to a maintainer. It holds no names, no paths of users and no EEG.

Each process keeps its latest lines in memory, and writes them to `PROGRAM.log` in the folder of
every session that it takes part in. So a log says nothing that its author did not choose to: of an
exception, it gives the type and the lines of code, but not the message.
"""

import contextlib
import logging
import os
import platform
import sys
import traceback
from collections import Counter, deque
from collections.abc import Iterable
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any

LEVEL_VARIABLE = "COOPBCI_LOG_LEVEL"  # by which helper processes learn of --log-level
LEVELS = ("debug", "info", "warning", "error")
SUFFIX = ".log"
MAX_BYTES = 256 * 2**10  # in each of a program's two files
KEPT_LINES = 200
LOGGERS = ("coopbci", "coopbci_clients")


class _Formatter(logging.Formatter):
    def formatException(self, ei: Any) -> str:
        lines, error = [], ei[1]
        while error:
            for place in traceback.extract_tb(error.__traceback__):
                file = "/".join(Path(place.filename).parts[-2:])
                lines.append(f"  {file}:{place.lineno} in {place.name}: {place.line}")
            lines.append(type(error).__name__)
            error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
        return "\n".join(lines)


_FORMATTER = _Formatter("%(asctime)s %(process)d %(levelname)s %(name)s: %(message)s")


class _LogFile(RotatingFileHandler):
    """Is open only while it writes, so that its folder can be moved or erased at any time."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, maxBytes=MAX_BYTES, backupCount=1, encoding="utf-8", delay=True)
        self.namer = lambda _: str(path.with_suffix(f".older{SUFFIX}"))

    def add(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.emit(logging.makeLogRecord({"msg": line}))
        with contextlib.suppress(OSError):
            self.close()

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported by the writers of the session itself."""


class _SessionLogs(logging.Handler):
    """Sends each line to the sessions that this process takes part in."""

    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(_FORMATTER)
        self.program = ""
        self.lines: deque[str] = deque(maxlen=KEPT_LINES)
        self.folders: Counter[Path] = Counter()
        self.latest: Path | None = None

    def emit(self, record: logging.LogRecord) -> None:
        line, only = self.format(record), getattr(record, "folder", None)
        if only is None:
            self.lines.append(line)
        for folder in [only] if only else list(self.folders):
            self.write(folder, [line])

    def write(self, folder: Path, lines: Iterable[str]) -> Path:
        _LogFile(path := folder / f"{self.program}{SUFFIX}").add(lines)
        return path


_logs = _SessionLogs()
logging.getLogger("coopbci").addHandler(logging.NullHandler())  # a library prints nothing


def start(program: str, level: str = "") -> None:
    """Begin this process's log. With a `level`, it shows on standard error too, as in children."""
    from importlib.metadata import version

    level = os.environ[LEVEL_VARIABLE] = level or os.environ.get(LEVEL_VARIABLE, "")
    _logs.program = program
    handlers: list[logging.Handler] = [_logs]
    if level in LEVELS:
        handlers.append(shown := logging.StreamHandler())
        shown.setLevel(level.upper())
        shown.setFormatter(_FORMATTER)
    for logger in map(logging.getLogger, LOGGERS):
        logger.handlers, logger.propagate = list(handlers), False
        logger.setLevel(logging.DEBUG if level == "debug" else logging.INFO)
    system = f"{platform.system()} {platform.release()} {platform.machine()}"
    logging.getLogger(__name__).info(
        "%s of coopbci %s, Python %s, %s",
        program,
        version("coopbci"),
        sys.version.split()[0],
        system,
    )


def join_session(folder: Path) -> None:
    """Write the latest lines, and all that follow, into a session's folder, if that exists."""
    if _logs.program and folder.is_dir():
        with _logs.lock or contextlib.nullcontext():
            if not _logs.folders[folder]:
                _logs.write(folder, _logs.lines)
            _logs.folders[folder] += 1
            _logs.latest = folder


def leave_session(folder: Path) -> None:
    """Undo one `join_session`."""
    _logs.folders -= Counter([folder])


def sessions() -> list[Path]:
    return list(_logs.folders)


def follow_sessions(folders: Iterable[Path]) -> None:
    """Take part in these sessions and no others. This is for a process that only helps another."""
    wanted, joined = set(folders), set(sessions())
    for folder in wanted - joined:
        join_session(folder)
    for folder in joined - wanted:
        leave_session(folder)


def report_bug(error: BaseException) -> None:
    """Log an exception that nobody expected, and tell the user where that log is."""
    if not sessions() and _logs.latest:  # it was closed on the way here
        _logs.folders[_logs.latest] += 1
    logging.getLogger(__name__).critical("Unexpected exception", exc_info=error)
    if folder := next(filter(Path.is_dir, sessions()), None):
        path = _logs.write(folder, [])
    else:
        import platformdirs

        with contextlib.suppress(OSError):
            (folder := platformdirs.user_log_path("coopbci")).mkdir(parents=True, exist_ok=True)
        path = _logs.write(folder or Path(), _logs.lines)
    traceback.print_exception(error)
    print(
        f"coopbci: this is a bug. Please send a maintainer the log, which holds no names and no "
        f"EEG: {path}",
        file=sys.stderr,
    )
