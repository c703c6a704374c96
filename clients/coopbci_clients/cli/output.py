"""What commands print. Results go to standard output; everything else goes to standard error."""

import json
from collections.abc import Iterable, Iterator
from typing import Annotated, TypeVar

import msgspec
import typer
from rich.console import Console
from rich.live import Live
from rich.progress import track
from rich.text import Text

from coopbci.eeg import Contact
from coopbci.text import printable
from coopbci_clients.cli.interrupts import terminal_may_close

T = TypeVar("T")

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

# Markup is off, so that a name such as "[bold]" stays text.
results = Console(markup=False, highlight=False, emoji=False)
messages = Console(markup=False, highlight=False, emoji=False, stderr=True)


def plain(text: str, style: str = "") -> Text:
    """Return what a user or a sender wrote, safe for a terminal."""
    return Text(printable(text, keep="\n"), style)


def contact_style(contact: Contact) -> str:
    return "green" if contact is Contact.GOOD else "yellow" if contact.usable else "red"


def live_view() -> Live:
    """Return a part of the terminal that is redrawn on request, and cleared at the end."""
    return Live(console=messages, auto_refresh=False, transient=True, redirect_stdout=False)


def say(text: str) -> None:
    """Tell the user what is going on."""
    with terminal_may_close():
        messages.print(plain(text), soft_wrap=True)


def show(text: str) -> None:
    """Print a line of the result."""
    results.print(plain(text), soft_wrap=True)


def show_json(value: object) -> None:
    """Print structs, dataclasses and plain values as JSON, with null for NaN."""
    print(json.dumps(msgspec.json.decode(msgspec.json.encode(value, enc_hook=str))), flush=True)


def with_progress(items: Iterable[T], total: int, doing: str) -> Iterator[T]:
    yield from track(items, doing, total=total, console=messages)
