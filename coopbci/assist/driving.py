"""From EEG to a driving command, and the car on the screen. Anything but certainty means stop."""

import math
from dataclasses import dataclass

from coopbci.assist.switch import Scanner, Switch
from coopbci.decoding.tasks.decoder import Evidence, TaskDecoder
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Array
from coopbci.headsets.source import Status
from coopbci.language import N_, _
from coopbci.settings.tasks import DriveCommand, DriveSettings

MEMORY_SECONDS = 2.5
VETO_SECONDS = 0.75  # clear evidence against a command stops it before the memory has turned
MIN_CONTACT = 0.75  # a NeuroSky's poor-signal value of 50, out of 200
FLOOR = (16.0, 10.0)  # width and depth, in car lengths
SPEED = 1.2  # car lengths a second
TURN_RATE = math.radians(45)  # a second

NOT_SURE = N_("Not sure")
BAD_SIGNAL = N_("Bad signal. Check the contact.")
STEERED: tuple[DriveCommand, ...] = ("forward", "left", "right", "reverse")


def why_wait(status: Status, least_attention: int) -> str:
    """Return why a headset that reports attention, as a NeuroSky does, cannot be used just now."""
    if status.attention is None:
        overdue = status.app == "NeuroSky" and least_attention
        return N_("Waiting for the headset to report attention.") if overdue else ""
    if min(status.contact, default=1.0) < MIN_CONTACT:
        return N_("The headset reports poor contact. Adjust its sensor and ear clip.")
    if status.attention < least_attention:
        words = N_("Attention is {attention}, and has to reach {least}.")
        return words.format(attention=status.attention, least=least_attention)
    return ""


class Driver:
    """Holds the `command` that the latest EEG supports. With stop, `reason` says why."""

    def __init__(self, profile: TaskProfile, settings: DriveSettings) -> None:
        by_name: dict[str, DriveCommand] = {
            cue.command: cue.command for cue in settings.cues_in_use
        }
        self._commands = [by_name[task] for task in profile.tasks]
        self._profile, self._certainty = profile, settings.certainty
        self._decoder = TaskDecoder(profile)
        self._evidence = Evidence(profile, max(MEMORY_SECONDS, profile.settings.window_seconds))
        self._latest = Evidence(profile, VETO_SECONDS)
        self.command: DriveCommand = "stop"
        self.reason = NOT_SURE

    def probabilities(self) -> dict[DriveCommand, float]:
        return dict(zip(self._commands, self._evidence.probabilities().tolist(), strict=True))

    def push(self, samples: Array) -> None:
        """Take (n, channels) in µV, with NaN for a loss."""
        for reading in self._decoder.push(samples):
            if reading.evidence is None:
                self.halt(BAD_SIGNAL)
                continue
            self._evidence.add(reading)
            self._latest.add(reading)
            task = self._evidence.sure_of(self._certainty)
            if task is not None and self._latest.probabilities()[task] < 1 - self._certainty:
                task = None
            self.command = "stop" if task is None else self._commands[task]
            self.reason = NOT_SURE if task is None else ""

    def halt(self, reason: str) -> None:
        """Stop, and forget the evidence so far: moving again takes new evidence."""
        self._evidence.clear()
        self._latest.clear()
        self.command, self.reason = "stop", reason


class SwitchDriver:
    """A driver whose car moves while a switch is pressed, in the `direction` that is on offer."""

    def __init__(self, switch: Switch, *, steer: bool) -> None:
        self.switch, self.directions = switch, STEERED if steer else STEERED[:1]
        self.halt("")

    @property
    def direction(self) -> DriveCommand:
        return next((one for one in self.directions if one == self._scanner.item), "forward")

    def follow(self) -> str:
        """Call it after each push of the switch. Return a new direction's words, to be spoken."""
        switch, heard = self.switch, self._scanner.follow(self.switch)
        self.command: DriveCommand = self.direction if switch.pressed else "stop"
        self.reason = "" if switch.usable else BAD_SIGNAL
        return self._scanner.words if heard == "offered" and self.directions[1:] else ""

    def halt(self, reason: str) -> None:
        """Stop. Moving again takes rest, and then a new press."""
        self.switch.release()
        words: dict[str, str] = {one: _(one) for one in self.directions}
        self._scanner = Scanner(words, self.switch.scan_seconds, math.inf)
        self.command, self.reason = "stop", reason


@dataclass(frozen=True, slots=True)
class Car:
    """On a walled floor. `heading` is in radians, anticlockwise from the right."""

    x: float = FLOOR[0] / 2
    y: float = FLOOR[1] / 2
    heading: float = math.pi / 2

    def after(self, command: DriveCommand, seconds: float) -> "Car":
        """Return the car `seconds` later. Left and right turn it on the spot."""
        turn = {"left": 1, "right": -1}.get(command, 0) * TURN_RATE * seconds
        step = {"forward": 1, "reverse": -1}.get(command, 0) * SPEED * seconds
        return Car(
            min(max(self.x + step * math.cos(self.heading), 0.6), FLOOR[0] - 0.6),
            min(max(self.y + step * math.sin(self.heading), 0.6), FLOOR[1] - 0.6),
            (self.heading + turn) % math.tau,
        )
