"""`coopbci scan`: who is sending, with which app, and how well."""

import math
import time
from collections.abc import Sequence
from itertools import zip_longest
from typing import Annotated
from urllib.parse import urlsplit

import typer
from rich.console import Group
from rich.padding import Padding
from rich.text import Text

from coopbci.errors import InputError
from coopbci.headsets.bluetooth.source import MUSE
from coopbci.headsets.discovery import Discovery, Headset, phone_instructions
from coopbci.headsets.nearby import NearbyHeadband, NearbyHeadbands
from coopbci.headsets.source import Status
from coopbci.system.hosts import EVERYWHERE, local_addresses
from coopbci.system.processes import Closing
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
from coopbci_clients.cli.terminal.keys import TerminalKeys

POLL_SECONDS = 0.02
DRAW_SECONDS = 0.25
UNATTENDED_SECONDS = 5.0
HEADBAND_KEYS = "123456789"


class Scan(Closing):
    """All that one scan listens to: the senders at its sources, and the headbands nearby.

    With no sources it lists headbands too. Only `muse://` has each asked for its battery.
    """

    def __init__(self, sources: Sequence[str]) -> None:
        others = [url for url in sources if url.lower() != MUSE]
        self._muse_expected = len(others) < len(sources)
        self._discovery = Discovery(others) if others or not sources else None
        self._nearby = None
        if self._muse_expected or not sources:
            self._nearby = NearbyHeadbands(ask_batteries=self._muse_expected)
        self.urls = list(self._discovery.urls) if self._discovery else []
        if self._muse_expected:
            self.urls.append(MUSE)

    def poll(self, keys: Sequence[str]) -> None:
        if self._discovery:
            self._discovery.poll()
        if self._nearby:
            self._nearby.poll()
            for key, headband in zip(HEADBAND_KEYS, self.headbands(), strict=False):
                if key in keys:
                    self._nearby.toggle(headband.address)

    def headsets(self) -> list[Headset]:
        """Return those whose signal is read."""
        heard = self._discovery.headsets() if self._discovery else []
        return heard + (self._nearby.headsets() if self._nearby else [])

    def headbands(self) -> list[NearbyHeadband]:
        return self._nearby.headbands() if self._nearby else []

    def advice(self) -> list[str]:
        said = self._discovery.advice() if self._discovery else []
        if self.headbands():
            said = [line for line in said if not line.startswith("Nothing arrives")]
        if self._nearby and (self._muse_expected or not self.headsets()):
            said.append(self._nearby.advice(expected=self._muse_expected))
        return list(filter(None, said))

    def close(self) -> None:
        if self._discovery:
            self._discovery.close()
        if self._nearby:
            self._nearby.close()


def command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="Where to listen: osc://0.0.0.0:5000 for phones, muse:// for the headbands nearby "
            "and their batteries, lsl:// for all LSL streams, or any other source. Default: the "
            "headbands nearby, and the usual OSC ports for this computer's own programs.",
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
    with Scan(sources or ()) as scan:
        say(f"Listening on {', '.join(scan.urls)}. Ctrl-C ends it.")
        if hint := _phone_hint(scan.urls, addresses):
            say(hint)
        _listen(scan, seconds)
        if as_json:
            unread = [_unread(one) for one in scan.headbands() if not one.headset]
            show_json(
                {
                    "listening": scan.urls,
                    "addresses": addresses,
                    "headsets": [_described(headset) for headset in scan.headsets() + unread],
                    "advice": scan.advice(),
                }
            )
        else:
            results.print(_view(scan, keys=False))


def _listen(scan: Scan, seconds: float) -> None:
    end, drawn = time.monotonic() + seconds, -math.inf
    with live_view() as live, TerminalKeys() as terminal:
        for _ in until_interrupted():
            time.sleep(POLL_SECONDS)
            scan.poll(terminal.keys())
            if (now := time.monotonic()) > end:
                return
            if messages.is_terminal and now - drawn > DRAW_SECONDS:
                live.update(_view(scan, keys=terminal.active), refresh=True)
                drawn = now


def _phone_hint(urls: list[str], addresses: list[str]) -> str:
    ports = [urlsplit(url).port for url in urls if url.startswith("osc://")]
    if (said := phone_instructions(urls, addresses)) or not ports:
        return said
    wider = f"osc://{EVERYWHERE}:{ports[0]}"
    said = phone_instructions([wider], addresses)
    return f"Phones are not heard yet. For them, run: coopbci scan {wider}\n{said}"


def _unread(headband: NearbyHeadband) -> Headset:
    status = Status(live=False, app=headband.model or "Muse", battery=headband.battery)
    return Headset(url=headband.url, status=status, rate=None, channels=(), contact=(), samples=0)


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
        "advice": f"{status.advice} {status.details}".strip(),
    }


def _view(scan: Scan, *, keys: bool) -> Group:
    parts: list[Text | Padding] = []
    for headset in scan.headsets():
        parts += [Text(), plain(headset.url, "bold")]
        lines = [
            _facts(headset),
            _contact(headset),
            plain(headset.status.advice, "yellow"),
            plain(headset.status.details),
        ]
        parts += [Padding.indent(line, 2) for line in lines if line]
    parts += _headbands(scan.headbands(), keys=keys)
    for advice in scan.advice():
        parts += [Text(), plain(advice, "yellow")]
    return Group(*parts)


def _headbands(headbands: list[NearbyHeadband], *, keys: bool) -> list[Text]:
    if not headbands:
        return []
    how = " Press a number to take one and see its signal, or to let go." if keys else ""
    lines = [Text(), plain(f"Headbands nearby.{how}", "bold")]
    for key, headband in zip_longest(HEADBAND_KEYS[: len(headbands)] if keys else "", headbands):
        facts = [
            headband.url,
            headband.model,
            "" if headband.battery is None else f"battery {headband.battery:.0%}",
            "taken" if headband.headset else "",
            "" if headband.in_sight else "out of sight",
        ]
        lines.append(plain(f"  {key or ' '}  {', '.join(filter(None, facts))}"))
    if all(headband.battery is None for headband in headbands):
        lines.append(plain(f"Batteries are asked for by: coopbci scan {MUSE}"))
    return lines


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
    return plain("   ").join(cells)
