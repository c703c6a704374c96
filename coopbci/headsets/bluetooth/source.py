"""`muse://`: one Muse headband over this computer's own Bluetooth."""

import math
from collections.abc import Iterable
from dataclasses import replace
from time import monotonic
from urllib.parse import quote, unquote

import msgspec

from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.files.formats.muse_packets import RATE, MuseParser
from coopbci.headsets.bluetooth.protocol import Headband, LinkState, Notification, Request
from coopbci.headsets.bluetooth.radio import Radio
from coopbci.headsets.buffer import SampleBuffer
from coopbci.headsets.source import Source, Status, flag, options_of, place_of, with_options
from coopbci.language import N_, combined

MUSE = "muse://"

NAMED_SECONDS, UNNAMED_SECONDS = 1.0, 3.0
"""How long a source goes on looking, after the first headband that fits, for a second one."""

HELD_ELSEWHERE = N_(
    "A headband that a phone or another computer is connected to cannot be seen: close the app "
    "there, or switch that phone's Bluetooth off."
)
NONE_IN_SIGHT = combined(
    [N_("No Muse is in sight. Switch it on, and bring it close."), HELD_ELSEWHERE]
)
LINK_ADVICE = {
    LinkState.SEARCHING: N_("{name} is not in sight. Check that it is on and charged."),
    LinkState.CONNECTING: N_("Connecting to {name}."),
    LinkState.STREAMING: N_(
        "The EEG from {name} has stopped. Bring it closer. It resumes by itself."
    ),
    LinkState.REFUSED: N_(
        "{name} is in sight but does not connect. Close any Muse app on phones nearby, bring it "
        "closer, or switch it off and on."
    ),
    LinkState.SILENT: N_(
        "{name} connects but sends no EEG. Unplug its charger, and switch it off and on."
    ),
}


def _link_advice(link: LinkState, name: str) -> str:
    advice = LINK_ADVICE[link].format(name=name)
    return combined([advice, HELD_ELSEWHERE]) if link is LinkState.SEARCHING else advice


class MuseOptions(msgspec.Struct):
    address: str = ""
    aux: bool = False


def url_of(headband: Headband, others: Iterable[Headband], *, aux: bool = False) -> str:
    """Return the source of just this headband: its name, and its address if others share that."""
    twins = [one for one in others if one.name == headband.name and one.address != headband.address]
    address = headband.address if twins else None
    return with_options(MUSE + quote(headband.name), address=address, aux=flag(aux))


class MuseSource(Source):
    """`muse://Muse-1A2B`, by the name printed on the headband, or just `muse://1A2B`.

    With no name it takes a headband only if it sees no other. Once it has one, it stays with that
    one's address, however often the link drops and whatever else comes into sight. Another that
    fits is offered as a newcomer while its own is away.
    """

    def __init__(self, url: str) -> None:
        self.url = url
        self._name = unquote(place_of(url)).strip("/ ")
        options = options_of(url, MuseOptions)
        self._wanted_address, self._aux = options.address, options.aux
        self._address = ""  # of the headband that it has taken
        self._first_fit: float | None = None
        self._begin()
        self._radio = Radio.join(self)
        if any(self._same_wish(other) for other in self._others()):
            self.close()
            raise InputError(
                f"Two players would share the headband {url}. Give each the name printed on "
                "their own, as in muse://Muse-1A2B; coopbci scan lists them."
            )

    def _begin(self) -> None:
        self._parser, self._connection = MuseParser(aux=self._aux), -1
        self._stream = SampleBuffer(self._parser.channels, RATE)
        self._broken, self._arrived = False, 0.0  # whether EEG broke off, and when it last came

    def read(self) -> Recording | None:
        self._radio.pump()
        if not self._address:
            self._choose()
        return self._stream.take()

    def status(self) -> Status:
        headband = self._radio.headbands.get(self._address)
        silence = "" if self._stream.live else self._radio.advice() or self._why_silent(headband)
        if headband is None:
            seen = self._radio.headbands.values()
            details = ", ".join(url_of(one, seen) for one in self._fitting()[:6])
            return replace(self._stream.status(silence, "Muse"), details=details)
        battery, newcomer = self._parser.battery, self._newcomer()
        return replace(
            self._stream.status(silence, headband.model or "Muse"),
            battery=headband.battery if battery is None else battery,
            newcomer=newcomer.name if newcomer else "",
        )

    def accept_newcomer(self) -> None:
        if newcomer := self._newcomer():
            self._take(newcomer)
            self._begin()

    def close(self) -> None:
        self._radio.leave(self)

    def wants(self) -> Request:
        if not self._address:
            return Request(scan=True)
        own = frozenset([self._address])
        return Request(stream=own, aux=own if self._aux else frozenset())

    def hear(self, notification: Notification) -> None:
        if notification.address != self._address:
            return
        if notification.connection != self._connection:
            self._parser, self._connection = MuseParser(aux=self._aux), notification.connection
            self._broken = True
        found = self._parser.feed(notification.uuid, notification.data)
        for lost, rows in found:
            if lost is None:
                self._broken = True
                continue
            if self._broken and self._arrived:  # no counter spans a break, so the clock has to
                came = sum(len(samples.rows) for samples in found)
                lost = max(1, round((notification.arrived - self._arrived) * RATE) - came)
            self._broken, self._arrived = False, notification.arrived
            self._stream.lose(lost)
            self._stream.extend(rows, [math.nan] * len(rows))

    def _others(self) -> list["MuseSource"]:
        listeners = self._radio.listeners
        return [one for one in listeners if isinstance(one, MuseSource) and one is not self]

    def _same_wish(self, other: "MuseSource") -> bool:
        mine = self._name.casefold(), self._wanted_address.casefold()
        return mine == (other._name.casefold(), other._wanted_address.casefold())

    def _is_named(self, headband: Headband) -> bool:
        name, wanted = headband.name.casefold(), self._name.casefold()
        if self._wanted_address and self._wanted_address.casefold() != headband.address.casefold():
            return False
        if not wanted:
            return bool(self._wanted_address)
        return wanted in (name, name.rpartition("-")[2])

    def _fitting(self) -> list[Headband]:
        """Those that have left count too: the one that stays in sight may be a neighbour's."""
        others = self._others()
        free = [
            headband
            for headband in self._radio.headbands.values()
            if all(other._address != headband.address for other in others)
        ]
        if self._name or self._wanted_address:
            return [headband for headband in free if self._is_named(headband)]
        return [one for one in free if not any(other._is_named(one) for other in others)]

    def _choose(self) -> None:
        if len(fitting := self._fitting()) != 1:
            return
        if self._first_fit is None:
            self._first_fit = monotonic()
        patience = NAMED_SECONDS if self._name else UNNAMED_SECONDS
        if self._wanted_address or monotonic() - self._first_fit >= patience:
            self._take(fitting[0])

    def _take(self, headband: Headband) -> None:
        self._address = headband.address
        self.url = url_of(headband, self._radio.headbands.values(), aux=self._aux)

    def _newcomer(self) -> Headband | None:
        own = self._radio.headbands.get(self._address)
        if self._stream.live or not own or own.in_sight or own.link is not LinkState.SEARCHING:
            return None
        return next((one for one in self._fitting() if one.in_sight), None)

    def _why_silent(self, headband: Headband | None) -> str:
        if headband:
            return _link_advice(headband.link or LinkState.CONNECTING, headband.name)
        seen, fitting = list(self._radio.headbands.values()), self._fitting()
        if len(fitting) > 1:
            urls = ", ".join(url_of(one, ()) for one in fitting[:6])
            several = N_("Several headbands are nearby, so none was taken. Name yours: {urls}.")
            return several.format(urls=urls)
        if fitting:
            return _link_advice(LinkState.CONNECTING, fitting[0].name)
        if not self._name:
            return NONE_IN_SIGHT
        advice = _link_advice(LinkState.SEARCHING, self._name)
        if names := [one.name for one in seen if one.in_sight]:
            return combined([advice, N_("In sight: {names}.").format(names=", ".join(names[:6]))])
        return advice
