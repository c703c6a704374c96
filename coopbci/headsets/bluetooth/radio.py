"""This computer's Bluetooth, shared by all that use it in a process, and why it may not work."""

import signal
import sys
import time
from collections.abc import Generator
from typing import ClassVar, Protocol

from coopbci.headsets.bluetooth.protocol import (
    Headband,
    Notification,
    RadioState,
    Report,
    Request,
)
from coopbci.headsets.connections import POLL_SECONDS, DeviceConnection
from coopbci.headsets.device_process import HelperStopped, helper_session
from coopbci.language import N_

HELPER = "coopbci.headsets.bluetooth.helper"

ADVICE = {
    RadioState.WORKING: "",
    RadioState.STARTING: N_(
        "Waiting for Bluetooth. If the system asks whether to allow it, say yes."
    ),
    RadioState.ABSENT: N_(
        "This computer has no Bluetooth adapter that works. Plug in a USB adapter for Bluetooth "
        "Low Energy (on Linux, install bluez too), or stream from a phone."
    ),
    RadioState.OFF: N_(
        "Bluetooth is off. Switch it on in the system's settings, and flight mode off."
    ),
    RadioState.DENIED: N_(
        "This program has no permission to use Bluetooth. Ask the computer's administrator; on "
        "Linux, join the group bluetooth."
    ),
    RadioState.FAILED: N_(
        "Bluetooth does not answer. Switch it off and on again, or restart the computer."
    ),
}
DENIED_ON_A_MAC = N_(
    "macOS gives this terminal no permission to use Bluetooth. Allow it in System Settings, "
    "Privacy & Security, Bluetooth, or use Apple's Terminal, and then start again."
)


class Listener(Protocol):
    def wants(self) -> Request: ...

    def hear(self, notification: Notification) -> None: ...


class Radio:
    """Runs the Bluetooth helper while it has listeners, and hands them what the helper says.

    `headbands` holds all that have been seen, by address, in the order of their first sighting.
    """

    _open: ClassVar["Radio | None"] = None

    def __init__(self) -> None:
        self.state = RadioState.STARTING
        self.headbands: dict[str, Headband] = {}
        self.listeners: list[Listener] = []
        self._request = Request()
        self._link = DeviceConnection(self._session)

    @classmethod
    def join(cls, listener: Listener) -> "Radio":
        radio = cls._open = cls._open or cls()
        radio.listeners.append(listener)
        return radio

    def leave(self, listener: Listener) -> None:
        if listener in self.listeners:
            self.listeners.remove(listener)
            self._ask()
            if not self.listeners:
                Radio._open = None
                self._link.close()

    def pump(self) -> None:
        for messages in self._link.take():
            for message in messages:
                if isinstance(message, Report):
                    self._note(message)
                else:
                    for listener in self.listeners:
                        listener.hear(message)
        self._ask()

    def advice(self) -> str:
        """Say why Bluetooth cannot be used, if it cannot."""
        if self.state is RadioState.DENIED and _on_a_mac():
            return DENIED_ON_A_MAC
        return ADVICE[self.state]

    def _note(self, report: Report) -> None:
        self.state = report.radio
        for headband in self.headbands.values():  # a helper that started again knows of none
            headband.in_sight, headband.link = False, None
        self.headbands |= {headband.address: headband for headband in report.headbands}

    def _ask(self) -> None:
        wishes = [listener.wants() for listener in self.listeners]
        self._request = Request(
            scan=any(wish.scan for wish in wishes),
            stream=frozenset().union(*(wish.stream for wish in wishes)),
            batteries=frozenset().union(*(wish.batteries for wish in wishes)),
            aux=frozenset().union(*(wish.aux for wish in wishes)),
        )

    def _session(self) -> Generator[list[Report | Notification], None, None]:
        try:
            yield from helper_session(HELPER, lambda: self._request, Report | Notification)
        except HelperStopped as stopped:
            # macOS aborts a program whose terminal does not declare that it uses Bluetooth. Each
            # further try would open another crash report.
            while _on_a_mac() and stopped.status == -signal.SIGABRT:
                yield [Report(RadioState.DENIED)]
                time.sleep(5 * POLL_SECONDS)
            yield [Report(RadioState.FAILED)]
            raise


def _on_a_mac() -> bool:
    return sys.platform == "darwin"
