"""Driving at a station: the switch that allows movement, the outputs and the record."""

import itertools
import time
from collections import Counter
from typing import TYPE_CHECKING

from coopbci.assist.driving import Car, Driver, gate
from coopbci.assist.outputs import Transmitter
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.headsets.source import Status
from coopbci.settings.drive import Command, DriveSettings
from coopbci_clients.desktop.tasks.drive_screen import cue_colours, paint_driving
from coopbci_clients.desktop.tasks.station import Program, Station

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

SILENT_SECONDS = 0.5  # a source takes longer than this to call itself silent
SIMULATED_TURN_SECONDS = 6.0
NO_STOP_TASK = "Resting can be taken for a direction. Space stops."
PARKED = "Press Space to drive."


class Driving(Program):
    """Nothing moves until Space is pressed, and Space stops it again."""

    def __init__(self, settings: DriveSettings, transmitter: Transmitter) -> None:
        self._settings, self._transmitter = settings, transmitter
        self.colours = cue_colours(settings)
        self.car = Car()
        self.command: Command = "stop"
        self._enabled = False
        self._counts: Counter[Command] = Counter()

    def gate(self, status: Status) -> str:
        return gate(status, self._settings.least_attention)

    def begin(self, station: Station, profile: TaskProfile) -> None:
        self._station, self._profile = station, profile
        self._driver = Driver(profile, self._settings)
        self._stepped_at = self._heard_at = self._changed_at = station.t
        self._script = itertools.cycle(profile.tasks)
        self._intent: str | None = None
        self._intent_left = 0.0
        station.intend(None)

    def press(self, key: str) -> None:
        if key == "space":
            self._enabled = not self._enabled

    def step(self) -> None:
        station, now = self._station, self._station.t
        if chunk := station.wearer.chunk:
            self._heard_at = now
            self._driver.push(chunk.pick(self._profile.channels).samples)
            self._follow_script(chunk.seconds)
        silent = "No signal from the headset." if now - self._heard_at > SILENT_SECONDS else ""
        parked = "" if self._enabled else PARKED
        if reason := silent or self.gate(station.wearer.source.status()) or parked:
            self._driver.halt(reason)
        self._transmitter.send(self._driver.command, time.monotonic())
        self.car = self.car.after(self.command, min(now - self._stepped_at, SILENT_SECONDS))
        self._stepped_at = now
        self._change_to(self._driver.command, self._driver.reason)

    def stand_by(self) -> None:
        self._transmitter.send("stop", time.monotonic())
        self._enabled = False
        self._change_to("stop", "Driving has ended.")

    def paint(self, canvas: "Canvas") -> None:
        station = self._station
        caveat = "" if "stop" in self._profile.tasks else NO_STOP_TASK
        paint_driving(
            canvas,
            self.car,
            self._driver,
            self._settings,
            enabled=self._enabled,
            contact=station.contact,
            notice=self._transmitter.trouble or station.notice(),
            remark=f"The simulated person means: {self._intent}" if self._intent else caveat,
        )

    def summary(self) -> dict[str, object]:
        return {"commands": dict(self._counts)}

    def _change_to(self, command: Command, reason: str) -> None:
        """Record a new command. A stop that the wearer did not choose is an abstention."""
        if command == self.command:
            return
        station, choices = self._station, len(self._profile.tasks)
        station.select(None if reason else command, None, station.t - self._changed_at, choices)
        station.tell(f"{command.capitalize()}. {reason}".strip())
        self.command, self._changed_at = command, station.t
        self._counts[command] += 1

    def _follow_script(self, seconds: float) -> None:
        """Have a simulated person do each task in turn."""
        if self._station.simulated and self._enabled:
            self._intent_left -= seconds
            if self._intent_left <= 0:
                self._intent, self._intent_left = next(self._script), SIMULATED_TURN_SECONDS
                self._station.intend(self._intent)
