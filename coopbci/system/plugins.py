"""Decoders, games and headsets that other installed packages offer through entry points.

A settings file, a profile or a peer can give only a name, and only an installed package can say
what code that name stands for. Callers try their built-in names first, so that a plug-in cannot
take one over, and so that nobody waits for the search who uses none.
"""

import contextlib
import logging
import re
import sys
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

from coopbci.errors import InputError
from coopbci.language import Text, combined

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Kind = Literal["decoder", "game", "headset"]
"""The entry points of each are in the group `coopbci.decoders`, and so on."""

NAME_PATTERN = r"^[a-z][a-z0-9_-]{0,31}\Z"
MAX_REASON = 200

logger = logging.getLogger(__name__)


@cache
def _offered(kind: Kind) -> tuple["EntryPoint", ...]:
    from importlib.metadata import entry_points

    try:
        found = entry_points(group=f"coopbci.{kind}s")
    except (TypeError, ValueError) as error:  # any package's damaged list spoils the whole search
        raise InputError(
            f"Plug-ins cannot be looked up, because a package's entry_points.txt is damaged: "
            f"{_reason(error)}. Install that package again."
        ) from error
    return tuple(entry for entry in found if re.match(NAME_PATTERN, entry.name))


def names(kind: Kind) -> list[str]:
    """Return the names of the installed plug-ins, without importing any."""
    return sorted({entry.name for entry in _offered(kind)})


def package_of(kind: Kind, name: str) -> str:
    """Return the name and version of the package that offers a plug-in."""
    return _package(_entry(kind, name))


@cache
def load(kind: Kind, name: str) -> Any:
    """Import the function or class that `name` stands for, or raise InputError."""
    entry = _entry(kind, name)
    failure = f"The {kind} {name!r} of {_package(entry)} cannot be loaded"
    with guarded(failure, "Repair that package, or install it again."):
        target = entry.load()
        if not callable(target):
            raise TypeError(f"{entry.value} is not a function or a class")
    return target


@contextlib.contextmanager
def guarded(failure: str, remedy: str, between: str = "\n") -> Iterator[None]:
    """Run other people's code, and turn whatever it raises into an InputError.

    What it prints goes to standard error, since standard output carries JSON.
    """
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        logger.debug("%s", failure, exc_info=True)
        said = Text("{failure}: {reason}.", failure=Text(failure), reason=_reason(error))
        raise InputError(combined([said, remedy], between)) from error


def _entry(kind: Kind, name: str) -> "EntryPoint":
    found = [entry for entry in _offered(kind) if entry.name == name]
    if not found:
        raise InputError(
            f"The {kind} {name[:40]!r} is neither built in nor installed. "
            "Install the package that offers it, in the same Python as coopbci."
        )
    if len(found) > 1:
        packages = " and ".join(sorted(map(_package, found)))
        raise InputError(f"{packages} each offer a {kind} called {name!r}. Keep only one of them.")
    return found[0]


def _package(entry: "EntryPoint") -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module


def _reason(error: BaseException) -> str:
    words = " ".join(str(error).split())[:MAX_REASON].rstrip(".")
    return f"{type(error).__name__}: {words}" if words else type(error).__name__
