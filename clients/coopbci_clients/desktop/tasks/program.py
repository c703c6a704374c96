"""What `ask` and `drive` share: their context, their interface, and the frame of their screens."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from coopbci.assist.record import ProgramRecorder
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Contact
from coopbci.game.events import Selection
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.headsets.source import Status
from coopbci.hosting.screen import Row
from coopbci.language import N_, _
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.tasks import BUILT_IN_PROMPTS
from coopbci.store.player_recordings import CueEntry
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import draw_head
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.style import Area, Colour

CAUTION = N_(
    "Not a medical device. Do not rely on it for decisions about care, or to move a person."
)
POOR = N_("The calibration is poor. Press R to repeat it.")
TASKS = (N_("no"), N_("yes"), N_("forward"), N_("reverse"), N_("left"), N_("right"), N_("stop"))
"""For the catalogues."""

STAGE = Area(24, 128, 1180, 692)
SIDE = Area(1220, 128, 356, 392)
HEAD = Area(1220, 536, 356, 284)


@dataclass(kw_only=True)
class ProgramContext:
    """What a program works with. `announce` sounds and speaks, and `tell` writes to the terminal.

    While the host is asked a `question`, its `keys` take the place of the program's.
    """

    pipeline: OnlinePipeline[TaskProfile]
    record: ProgramRecorder
    announce: Announcer
    tell: Callable[[str], None]
    keys: Mapping[str, str] = field(default_factory=dict)
    question: str = ""
    began: float = field(default_factory=time.monotonic)

    @property
    def t(self) -> float:
        return time.monotonic() - self.began

    @property
    def contact(self) -> dict[str, Contact]:
        """A silent headset has none, however good its last samples were."""
        contact = self.pipeline.contact
        return (
            contact if self.pipeline.source.status().live else dict.fromkeys(contact, Contact.OFF)
        )

    @property
    def simulated(self) -> bool:
        """Whether the wearer is made up, and does what `intend` says."""
        return isinstance(self.pipeline.source, SimulatedSource)

    def notice(self) -> str:
        """Return the most pressing thing that is wrong, if anything is."""
        poor = self.pipeline.profile and self.pipeline.profile.verdict == "poor"
        advice = self.pipeline.condition().advice
        notices = (advice, self.record.trouble, POOR if poor else "", *self.announce.troubles)
        return _(next(filter(None, notices), ""))

    def intend(self, task: str | None) -> None:
        """Note the task that the wearer is known to be doing from now on."""
        self.pipeline.source.cue(task or "")
        recorder = self.record.recorder
        recorder.write(CueEntry(sample=recorder.samples, label=task, t=self.t if task else None))

    def select(self, chosen: str | None, target: str | None, seconds: float, choices: int) -> None:
        self.record.session.write(
            Selection(t=self.t, chosen=chosen, target=target, seconds=seconds, choices=choices)
        )


class Program(ABC):
    """What runs once the wearer is calibrated. It may hold back the calibration."""

    colours: Mapping[str, Colour] = {}
    """The colour that cues each task, where colours do."""

    def why_wait(self, status: Status) -> str:
        """Return why the headset cannot be used just now, if so."""
        return ""

    def ports_sent_to(self) -> set[int]:
        """Return the UDP ports of this computer on which no headset may be looked for."""
        return set()

    @abstractmethod
    def notice_row(self) -> Row:
        """Say what the notice has to add for this program."""

    @abstractmethod
    def begin(self, context: ProgramContext, profile: TaskProfile) -> None:
        """Start afresh, as after every calibration."""

    @abstractmethod
    def press(self, key: str) -> None: ...

    @abstractmethod
    def step(self) -> None:
        """Act on what the wearer's last step read."""

    @abstractmethod
    def paint(self, canvas: Canvas) -> None: ...

    def stand_by(self) -> None:  # noqa: B027
        """Take the place of `step` until the wearer is ready, at Esc, and at the end."""

    def outcome(self) -> str:
        """Return a sentence for the terminal at the end, if there is one."""
        return ""

    @abstractmethod
    def summary(self) -> dict[str, object]:
        """Return the keys that --json prints."""


def draw_frame(
    canvas: Canvas,
    context: ProgramContext,
    *,
    title: str,
    remark: str,
    notice: str,
    keys: Mapping[str, str],
) -> None:
    canvas.text(title, 30, 858, 38, bold=True, fit=760)
    canvas.text(remark, 1570, 856, 25, style.MUTED, align="right", fit=760)
    for box in (STAGE, SIDE, HEAD):
        canvas.box(*box, style.PANEL, 14)
    draw_head(canvas, HEAD.x + HEAD.w / 2, HEAD.y + 132, 112, context.contact)
    canvas.text(notice, 800, 106, 24, style.YELLOW, align="center", fit=1552)
    canvas.footer(
        context.keys or keys, context.question or _(CAUTION), urgent=bool(context.question)
    )


def task_name(task: str) -> str:
    return _(task).capitalize()


def shown_prompt(prompt: str) -> str:
    """Translate one of our own prompts. The user's stay as they were typed."""
    return _(prompt) if prompt in BUILT_IN_PROMPTS else prompt


def what_is_meant(intent: str) -> str:
    return _("The simulated person means: {intent}").format(intent=intent) if intent else ""
