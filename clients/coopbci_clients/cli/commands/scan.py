"""`coopbci scan`: who is sending, with which app, and how well."""

import math
import time
from itertools import zip_longest
from typing import Annotated
from urllib.parse import urlsplit

import typer
from rich.console import Group
from rich.padding import Padding
from rich.text import Text

from coopbci.errors import InputError
from coopbci.headsets.discovery import Discovery, Headset, phone_instructions
from coopbci.hosts import EVERYWHERE, local_addresses
from coopbci.text import printable
from coopbci_clients.cli.interrupts import until_interrupted
from coopbci_clients.cli.output import (
    JsonFlag,
    contact_style,
    live_view,
    messages,
    plain,
    results,
    say,
    show_json,
)

POLL_SECONDS = 0.02
DRAW_SECONDS = 0.25
UNATTENDED_SECONDS = 5.0


def command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="Where to listen: osc://0.0.0.0:5000 for phones, lsl:// for all LSL streams, or "
            "any other source. Default: the usual OSC ports, for this computer's own programs.",
        ),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="How long. Default: until Ctrl-C, or 5 s with no terminal."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what is arriving from headsets, and how good it is."""
    if seconds is None:
        seconds = math.inf if results.is_terminal and not as_json else UNATTENDED_SECONDS
    if not seconds > 0:
        raise InputError("--seconds must be a number above zero.")
    addresses = local_addresses()
    with Discovery(sources or ()) as discovery:
        say(f"Listening on {', '.join(discovery.urls)}. Ctrl-C ends it.")
        if hint := _phone_hint(discovery.urls, addresses):
            say(hint)
        _listen(discovery, seconds)
        if as_json:
            show_json(
                {
                    "listening": discovery.urls,
                    "addresses": addresses,
                    "headsets": [_described(headset) for headset in discovery.headsets()],
                    "advice": discovery.advice(),
                }
            )
        else:
            results.print(_view(discovery))


def _listen(discovery: Discovery, seconds: float) -> None:
    end, drawn = time.monotonic() + seconds, -math.inf
    live = live_view()
    with live:
        for _ in until_interrupted():
            time.sleep(POLL_SECONDS)
            discovery.poll()
            if (now := time.monotonic()) > end:
                return
            if messages.is_terminal and now - drawn > DRAW_SECONDS:
                live.update(_view(discovery), refresh=True)
                drawn = now


def _phone_hint(urls: list[str], addresses: list[str]) -> str:
    ports = [urlsplit(url).port for url in urls if url.startswith("osc://")]
    if (said := phone_instructions(urls, addresses)) or not ports:
        return said
    wider = f"osc://{EVERYWHERE}:{ports[0]}"
    said = phone_instructions([wider], addresses)
    return f"Phones are not heard yet. For them, run: coopbci scan {wider}\n{said}"


def _described(headset: Headset) -> dict[str, object]:
    status = headset.status
    return {
        "url": headset.url,
        "app": status.app,
        "sender": status.sender,
        "live": status.live,
        "rate": headset.rate,
        "measured_rate": status.pace,
        "samples": headset.samples,
        "loss": status.loss,
        "battery": status.battery,
        "channels": headset.channels,
        "contact": headset.contact,
        "headset_contact": status.contact,
        "attention": status.attention,
        "meditation": status.meditation,
        "advice": status.advice,
    }


def _view(discovery: Discovery) -> Group:
    parts: list[Text | Padding] = []
    for headset in discovery.headsets():
        parts += [Text(), plain(headset.url, "bold")]
        lines = [
            _facts(headset),
            _contact(headset),
            plain(headset.status.advice, "yellow"),
        ]
        parts += [Padding.indent(line, 2) for line in lines if line]
    for advice in discovery.advice():
        parts += [Text(), plain(advice, "yellow")]
    return Group(*parts)


def _facts(headset: Headset) -> Text:
    status = headset.status
    rate = f"{headset.rate:g} Hz" if headset.rate else "finding the rate"
    facts = [
        " from ".join(filter(None, [status.app, status.sender])),
        rate + (f" ({status.pace:.0f} arriving)" if status.pace else "")
        if status.live
        else "silent",
        "" if status.loss is None else f"loss {status.loss:.0%}",
        "" if status.battery is None else f"battery {status.battery:.0%}",
        "" if status.attention is None else f"attention {status.attention}",
        "" if status.meditation is None else f"meditation {status.meditation}",
    ]
    return plain(", ".join(filter(None, facts)))


def _contact(headset: Headset) -> Text:
    """Give each electrode's contact by the signal, and in brackets the headset's own opinion."""
    cells = []
    for name, contact, own in zip_longest(
        headset.channels, headset.contact, headset.status.contact
    ):
        if name and contact:
            word = "" if own is None else "good" if own > 0.9 else "fair" if own >= 0.5 else "bad"
            opinion = word and f" (headset: {word})"
            cells.append(
                Text.assemble(
                    printable(name), " ", (contact.value, contact_style(contact)), opinion
                )
            )
    return Text("   ").join(cells)
