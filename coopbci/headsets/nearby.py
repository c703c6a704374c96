"""The Muse headbands in range of this computer's Bluetooth, for a person to choose from."""

from dataclasses import dataclass

from coopbci.headsets.bluetooth.protocol import LinkState, Notification, RadioState, Request
from coopbci.headsets.bluetooth.radio import Radio
from coopbci.headsets.bluetooth.source import NONE_IN_SIGHT, MuseSource, url_of
from coopbci.headsets.discovery import Headset, SourceMonitor
from coopbci.headsets.source import with_options
from coopbci.system.processes import Closing

NOT_WORTH_TELLING = (RadioState.STARTING, RadioState.ABSENT, RadioState.FAILED)


@dataclass(frozen=True, slots=True, kw_only=True)
class NearbyHeadband:
    """A headband that has been seen. `headset` is its signal if it is taken, and otherwise None.

    `battery` is from 0 to 1. A headband tells that, and its `model`, only over a connection.
    """

    name: str
    address: str
    url: str
    in_sight: bool
    connecting: bool
    model: str
    battery: float | None
    headset: Headset | None


class NearbyHeadbands(Closing):
    """Lists headbands, and streams those that are taken. It never blocks: call `poll` often.

    Listing connects to none, since a headband that is connected is hidden from its own wearer's
    computer. With `ask_batteries` set, each is connected to once, for as long as it takes to ask.
    """

    def __init__(self, *, ask_batteries: bool = False) -> None:
        self.ask_batteries = ask_batteries
        self._taken: dict[str, SourceMonitor] = {}  # by address, in the order of taking
        self._radio = Radio.join(self)

    @property
    def state(self) -> RadioState:
        return self._radio.state

    def poll(self) -> None:
        self._radio.pump()
        for monitor in self._taken.values():
            monitor.follow()

    def headbands(self) -> list[NearbyHeadband]:
        """Return all that were ever seen, in that order, so that none moves under a finger."""
        seen, listed = list(self._radio.headbands.values()), []
        for one in seen:
            headset = self._taken[one.address].headset() if one.address in self._taken else None
            listed.append(
                NearbyHeadband(
                    name=one.name,
                    address=one.address,
                    url=url_of(one, seen),
                    in_sight=one.in_sight or one.link is not None,
                    connecting=one.link in (None, LinkState.CONNECTING) and one.in_sight,
                    model=one.model,
                    battery=headset.status.battery if headset else one.battery,
                    headset=headset,
                )
            )
        return listed

    def headsets(self) -> list[Headset]:
        """Return those that are taken, in the order in which they were."""
        return [monitor.headset() for monitor in self._taken.values()]

    def toggle(self, address: str) -> None:
        """Take a headband, or let go of it if it is taken."""
        if monitor := self._taken.pop(address, None):
            monitor.source.close()
            return
        url = url_of(self._radio.headbands[address], self._radio.headbands.values())
        source = MuseSource(with_options(url.partition("?")[0], address=address))
        source.url = url
        self._taken[address] = SourceMonitor(source)

    def advice(self, *, expected: bool) -> str:
        """Say why none is listed. Unless one is `expected`, only what a switch would mend."""
        if not expected:
            return "" if self.state in NOT_WORTH_TELLING else self._radio.advice()
        return self._radio.advice() or ("" if self._radio.headbands else NONE_IN_SIGHT)

    def close(self) -> None:
        while self._taken:
            self._taken.popitem()[1].source.close()
        self._radio.leave(self)

    def wants(self) -> Request:
        asked = self._radio.headbands if self.ask_batteries else ()
        return Request(scan=True, batteries=frozenset(asked))

    def hear(self, notification: Notification) -> None:
        """The sources of those that are taken hear for themselves."""
