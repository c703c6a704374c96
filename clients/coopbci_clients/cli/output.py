"""What commands print. Results go to standard output; everything else goes to standard error."""

import json
from collections.abc import Iterable, Iterator
from typing import Annotated, TypeVar

import msgspec
import typer
from rich.console import Console
from rich.progress import track

T = TypeVar("T")

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

# Markup is off, so that a name such as "[bold]" stays text.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(markup=False, highlight=False, emoji=False, stderr=True)


def printable(text: str) -> str:
    """Return `text` without the control characters that would command a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(text: str) -> None:
    """Tell the user what is going on."""
    messages.print(printable(text), soft_wrap=True)


def show(text: str) -> None:
    """Print a line of the result."""
    results.print(printable(text), soft_wrap=True)


def show_json(value: object) -> None:
    """Print structs, dataclasses and plain values as JSON, with null for NaN."""
    print(json.dumps(msgspec.json.decode(msgspec.json.encode(value))), flush=True)


def with_progress(items: Iterable[T], total: int, doing: str) -> Iterator[T]:
    yield from track(items, doing, total=total, console=messages)
