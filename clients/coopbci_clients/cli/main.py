"""The entry point: finds the command, and turns users' mistakes into one or two lines."""

import contextlib
import functools
import io
import os
import re
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

import coopbci
from coopbci.errors import InputError
from coopbci.text import printable
from coopbci_clients.cli.interrupts import handling, stop_signals, stop_when_console_closes

if TYPE_CHECKING:
    import typer  # loaded later, once Ctrl-C is looked after

COMMANDS = {
    "demo": "Watch two simulated people calibrate and play.",
    "play": "Host a real session on this machine, from signal check to report.",
    "scan": "Show what is arriving from headsets, and how good it is.",
    "doctor": "Check this machine before an event.",
    "calibrate": "Make a player's profile, live or from files.",
    "serve": "Run the game server on its own.",
    "join": "Connect one or more players' headsets to a server.",
    "watch": "Show a match in a window, a terminal or a browser.",
    "record": "Save a source to a CSV file.",
    "inspect": "Say what a recording holds, and plot it.",
    "report": "Write the report of a session or a study.",
    "replay": "Play a recorded session again.",
    "export": "Write sessions as EDF+ and tidy tables, or as a BIDS data set.",
    "erase": "Remove one person's data from the recordings.",
    "simulate": "Estimate how often recorded players would finish.",
    "evaluate": "Score the task, P300 or SSVEP decoder on annotated recordings.",
    "datasets": "List and fetch the public recordings behind the measured figures.",
    "switch": "Turn focus, the jaw or blinks into a switch for any program.",
    "ask": "Call a carer, pick a phrase, and answer yes or no.",
    "drive": "Drive a car with a switch, or by mental tasks.",
    "spell": "Type by scanning with a switch, or by P300 or SSVEP.",
}
SESSIONS = {
    "demo",
    "play",
    "calibrate",
    "serve",
    "join",
    "watch",
    "record",
    "switch",
    "ask",
    "drive",
    "spell",
}
"""The commands that keep the computer awake."""
INTERRUPTED = 130
OPEN_FILES = 2048


def build(chosen: str) -> "typer.Typer":
    """Return the command line. Only the `chosen` command is imported, to keep help quick.

    A command's module has either a function `command` or, for subcommands, a Typer `group`.
    """
    import typer
    from typer.core import TyperCommand

    class Command(TyperCommand):
        def get_help(self, ctx: Any) -> str:
            """Leave out Python's names for the types, which mean nothing to a host."""
            return re.sub(r" <[\w\[\] ]+>", lambda name: " " * len(name[0]), super().get_help(ctx))

    app = typer.Typer(
        help="A cooperative brain-computer-interface game. Start with: coopbci demo",
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )

    @app.callback(invoke_without_command=True)
    def options(
        version: bool = typer.Option(False, "--version", help="Print the version."),
    ) -> None:
        if version:
            print("coopbci", coopbci.__version__)
            raise typer.Exit

    for name, summary in COMMANDS.items():
        if name != chosen:
            app.command(name, help=summary)(lambda: None)
            continue
        module = import_module(f"coopbci_clients.cli.commands.{name}")
        if hasattr(module, "group"):
            for command in module.group.registered_commands:
                command.callback, command.cls = _with_log(name, command.callback), Command
            app.add_typer(module.group, name=name, help=summary)
        else:
            app.command(name, cls=Command)(_with_log(name, module.command))
    return app


def _with_log(name: str, command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` with the option --log-level, which every command has."""
    import inspect

    import typer

    from coopbci.system import log
    from coopbci_clients.cli.awake import kept_awake

    signature = inspect.signature(command)
    if "log_level" in signature.parameters:
        return command

    @functools.wraps(command)
    def logged(log_level: str, **options: object) -> None:
        if (level := log_level.lower()) not in ("", *log.LEVELS):
            raise typer.BadParameter(f"--log-level takes {', '.join(log.LEVELS)}.")
        log.start(name, level)
        with kept_awake() if name in SESSIONS else contextlib.nullcontext():
            command(**options)

    option = typer.Option(
        metavar="LEVEL", help="Show the log: debug, info, warning or error.", show_default=False
    )
    kind = Annotated[str, option]
    added = inspect.Parameter(
        "log_level", inspect.Parameter.KEYWORD_ONLY, default="", annotation=kind
    )
    vars(logged)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), added]
    )
    logged.__annotations__ = {**command.__annotations__, "log_level": kind}
    return logged


def run(arguments: list[str]) -> int:
    """Run one command and return its exit status, which is 1 if anything was not saved."""
    from coopbci.system import disk

    disk.take_losses()  # any from before are not this command's
    status = _run_command(arguments)
    if losses := disk.take_losses():
        return _complain(disk.explain(losses))
    return status


def _run_command(arguments: list[str]) -> int:
    import typer

    chosen = next((word for word in arguments if word in COMMANDS), "")
    try:
        status = build(chosen)(arguments or ["--help"], "coopbci", standalone_mode=False)
    except typer.TyperException as error:
        remedy = f"See: coopbci {chosen} --help".replace("  ", " ")
        return _complain(f"{error.format_message()}\n{remedy}", status=2)
    except InputError as error:
        return _complain(str(error))
    except UnicodeEncodeError as error:
        return _complain(
            f"{error.object[:60]!r} cannot be read or written in this system's encoding.\n"
            "Set PYTHONUTF8=1 in the environment, or use a name of plain letters."
        )
    except MemoryError:
        return _complain("The memory ran out. Close other programs, or give it less at once.")
    except BrokenPipeError:
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _complain(f"{place}{error.strerror or error}.")
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    return status if isinstance(status, int) else 0


def _complain(message: str, status: int = 1) -> int:
    print("coopbci:", printable(message, keep="\n"), file=sys.stderr)
    return status


def _allow_open_files() -> None:
    """Make room, here and in children, for a whole event's sockets. macOS starts with 256."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, OPEN_FILES), hard))


def _run_until_interrupted(arguments: list[str]) -> int:
    """Compiled libraries turn a Ctrl-C that strikes inside them into any other exception."""
    struck = []

    def interrupt(number: int) -> None:
        struck.append(number)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # later, no traceback while Python tidies up
        with handling(stop_signals(), interrupt):
            stop_when_console_closes()
            return run(arguments)
    except BaseException as error:
        if struck:
            return INTERRUPTED
        if not isinstance(error, Exception):
            raise
        from coopbci.system import log

        log.report_bug(error)
        return 1


def main() -> None:
    # The matrices are small: more threads only spin, and take the cores from other players.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.umask(0o077)  # all that we and our libraries write is personal data, or made from it
    _allow_open_files()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console may lack µ
    status = _run_until_interrupted(sys.argv[1:])
    try:
        print(end="", flush=True)
    except OSError:  # the reader has gone, and Python's own last flush would complain of it
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
