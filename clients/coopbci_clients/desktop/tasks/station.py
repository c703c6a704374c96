"""What asking and driving share: a wearer, their record, a voice, and the loop of the window."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from coopbci.assist.record import Record
from coopbci.decoding.tasks.profile import TaskProfile
from coopbci.eeg import Contact
from coopbci.files.takes import Cued
from coopbci.game.events import Selection
from coopbci.headsets.simulated import SimulatedSource
from coopbci.headsets.source import Status
from coopbci.net.wearer import Wearer
from coopbci_clients.desktop.announcer import Announcer
from coopbci_clients.desktop.calibration.guide import Guide
from coopbci_clients.desktop.calibration.panel import Panel
from coopbci_clients.desktop.palette import Colour
from coopbci_clients.desktop.window import Window

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

CAUTION = "Not a medical device. Do not rely on it for decisions about care, or to move a person."
FRAMES_PER_SECOND = 20
REST_SECONDS = 0.01
POOR = "The calibration is poor. Press R to repeat it."


@dataclass(kw_only=True)
class Station:
    """`announce` sounds and speaks, and `tell` writes to the terminal."""

    wearer: Wearer[TaskProfile]
    record: Record
    announce: Announcer
    tell: Callable[[str], None]
    contact: Mapping[str, Contact] = field(default_factory=dict)
    began: float = field(default_factory=time.monotonic)

    @property
    def t(self) -> float:
        return time.monotonic() - self.began

    @property
    def simulated(self) -> bool:
        """Whether the wearer is made up, and does what `intend` says."""
        return isinstance(self.wearer.source, SimulatedSource)

    def notice(self) -> str:
        """Return the most pressing thing that is wrong, if anything is."""
        poor = self.wearer.profile and self.wearer.profile.verdict == "poor"
        advice = self.wearer.condition().advice
        notices = (advice, self.record.trouble, POOR if poor else "", *self.announce.troubles)
        return next(filter(None, notices), "")

    def intend(self, task: str | None) -> None:
        """Note the task that the wearer is known to be doing from now on."""
        self.wearer.source.cue(task or "")
        take = self.record.take
        take.write(Cued(sample=take.samples, label=task, t=self.t if task else None))

    def select(self, chosen: str | None, target: str | None, seconds: float, choices: int) -> None:
        self.record.session.write(
            Selection(t=self.t, chosen=chosen, target=target, seconds=seconds, choices=choices)
        )


class Program(ABC):
    """What runs at a station once its wearer is calibrated. It may hold back the calibration."""

    colours: Mapping[str, Colour] = {}
    """The colour that cues each task, where colours do."""

    def gate(self, status: Status) -> str:
        """Return why the headset cannot be used just now, if so."""
        return ""

    @abstractmethod
    def begin(self, station: Station, profile: TaskProfile) -> None:
        """Start afresh, as after every calibration."""

    @abstractmethod
    def press(self, key: str) -> None: ...

    @abstractmethod
    def step(self) -> None:
        """Act on what the wearer's last step read."""

    @abstractmethod
    def paint(self, canvas: "Canvas") -> None: ...

    def stand_by(self) -> None:  # noqa: B027
        """Take the place of `step` during calibration, and once at the end."""

    @abstractmethod
    def summary(self) -> dict[str, object]:
        """Return the keys that --json prints."""


def frames(window: Window, station: Station, program: Program) -> Iterator[None]:
    """Calibrate, then run `program`, a step for each item, until the window is left."""
    wearer = station.wearer
    guide = Guide(wearer, station.announce, name=station.record.take.header.player)
    panel = Panel(guide, program.colours, CAUTION)
    running, told = False, ""
    while not window.closed:
        keys = window.keys()
        if "escape" in keys:
            return
        for key in keys:
            (program if running and key != guide.repeat_key else guide).press(key)
            running = running and guide.done
        wearer.step()
        guide.update()
        station.contact = guide.contact
        if guide.done and wearer.profile and not running:
            station.record.log_calibration(wearer.profile, station.t)
            program.begin(station, wearer.profile)
        if running := guide.done:
            program.step()
        else:
            program.stand_by()
        if (now := _progress(guide)) != told:
            station.tell(told := now)
        if window.due(FRAMES_PER_SECOND):
            window.show(program.paint if running else panel.paint)
        time.sleep(REST_SECONDS)
        yield


def _progress(guide: Guide) -> str:
    """Return a line for the terminal that changes only with the stage."""
    wearer = guide.wearer
    if wearer.stage == "review" and wearer.profile:
        verdict = f"The calibration is {wearer.profile.verdict}."
        return " ".join([verdict, *wearer.profile.advice, "Enter accepts it, and R repeats it."])
    if wearer.stage == "checking" and (wearer.usable or wearer.problem):
        return f"{wearer.problem} Check the electrodes, then press Enter in the window.".strip()
    if wearer.stage in ("waiting", "checking"):
        return "Waiting for a usable signal."
    return "Ready. The window shows the keys; Esc ends." if guide.done else "Calibrating."
