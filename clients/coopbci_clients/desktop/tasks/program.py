"""What the assistive programs share: their context, their interface, and their screens' frame."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from msgspec.structs import replace

from coopbci.assist.controls import Controls, controls_of
from coopbci.assist.outputs import Topic, Transmitter
from coopbci.assist.record import ProgramRecorder
from coopbci.assist.switch import Switch
from coopbci.decoding.decoders import GameProfile
from coopbci.dsp.wearing import WearMonitor
from coopbci.eeg import Contact, Decision
from coopbci.game.events import Selection
from coopbci.headsets.simulated.source import SimulatedSource
from coopbci.hosting.screen import Row, Screen
from coopbci.language import N_, _
from coopbci.messages import PlayerKind
from coopbci.online.calibration import PROMPTS
from coopbci.online.pipeline import OnlinePipeline
from coopbci.settings.programs import ProgramSettings
from coopbci.settings.session import RecordingSettings
from coopbci.settings.tasks import BUILT_IN_PROMPTS
from coopbci.store.player_recordings import CueEntry
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import draw_head
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.sounds import Announcer
from coopbci_clients.desktop.style import Area, Colour
from coopbci_clients.desktop.window import Window

CAUTION = N_(
    "Not a medical device. Do not rely on it for decisions about care, or to move a person."
)
POOR = N_("The calibration is poor. Press R to repeat it.")
TASKS = (N_("no"), N_("yes"), N_("forward"), N_("reverse"), N_("left"), N_("right"), N_("stop"))
"""For the catalogues."""
USUAL_PROMPTS = PROMPTS | {"focus": N_("Open your eyes and count down in threes.")}
SILENT_SECONDS = 0.5  # a source takes longer than this to call itself silent
UNWORN_SECONDS = 10.0  # the longest press without EEG: the hiss of a headband on a table can press
WARNING_SECONDS = 5.0  # without a usable signal
FRAMES_PER_SECOND, TURN_SECONDS = 20, 0.01

STAGE = Area(24, 128, 1180, 692)
SIDE = Area(1220, 128, 356, 392)
HEAD = Area(1220, 536, 356, 284)


@dataclass(kw_only=True)
class ProgramContext:
    """What a program works with. `announce` sounds and speaks, and `tell` writes to the terminal.

    While the host is asked a `question`, its `keys` take the place of the program's. `problem` is
    the program's own, if it has one.
    """

    pipeline: OnlinePipeline[Any]
    record: ProgramRecorder
    announce: Announcer
    out: Transmitter
    tell: Callable[[str], None]
    keys: Mapping[str, str] = field(default_factory=dict)
    question: str = ""
    problem: str = ""
    began: float = field(default_factory=time.monotonic)
    _decisions: deque[Decision] = field(default_factory=deque)
    _heard_at: float = 0.0
    _warn_at: float = WARNING_SECONDS
    _wear: WearMonitor | None = None

    @property
    def t(self) -> float:
        return time.monotonic() - self.began

    @property
    def profile(self) -> GameProfile:
        profile: GameProfile | None = self.pipeline.profile
        assert profile
        return profile

    @property
    def prompts(self) -> dict[str, str]:
        """What the wearer does to press the switch, and to release it."""
        rest, act = (
            _(prompt or USUAL_PROMPTS.get(task, task))
            for task, prompt in [*self.pipeline.paradigm.tasks.items()][:2]
        )
        return {N_("To press"): act, N_("To rest"): rest}

    @property
    def silent(self) -> bool:
        return self.t - self._heard_at > SILENT_SECONDS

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

    def begin(self) -> None:
        """Start afresh, with a signal that may have another rate or other channels."""
        signal = self.pipeline.signal
        self._wear = WearMonitor(signal.rate, len(signal.channels)) if signal.rate else None
        self._warn_at = self.t + WARNING_SECONDS
        if self.pipeline.profile:
            self.record.log_calibration(self.pipeline.profile, self.t)

    def listen(self) -> None:
        """Read the headset. Decisions are kept from the moment that the wearer is ready."""
        self._decisions += self.pipeline.step()
        if self.pipeline.stage != "ready":
            self._decisions.clear()
        if self.pipeline.chunk:
            self._heard_at = self.t

    def follow(self, switch: Switch, warn_every: float = math.inf) -> Iterator[None]:
        """Push each new decision to `switch`, and yield after each.

        A lost signal is sounded, since the wearer's eyes may be closed.
        """
        assert self._wear
        if chunk := self.pipeline.chunk:
            self._wear.push(chunk.samples, by_jaw="jaw" in self.pipeline.paradigm.tasks)
        while self._decisions:
            switch.push(self._decisions.popleft())
            if switch.held_seconds > UNWORN_SECONDS and not self._wear.worn:
                switch.release()
            yield
        if self.silent:
            switch.lose_signal()
        if switch.usable:
            self._warn_at = self.t + WARNING_SECONDS
        elif self.t > self._warn_at:
            self._warn_at = self.t + warn_every
            self.announce("signal lost", _("No signal"))

    def notice(self) -> str:
        """Return the most pressing thing that is wrong, if anything is."""
        poor = self.pipeline.profile and self.pipeline.profile.verdict == "poor"
        advice = self.pipeline.condition().advice
        troubles = self.problem, self.out.trouble, advice, self.record.trouble
        notices = (*troubles, POOR if poor else "", *self.announce.troubles)
        return _(next(filter(None, notices), ""))

    def intend(self, task: str | None) -> None:
        """Note the task that the wearer is known to be doing from now on."""
        self.pipeline.source.cue(task or "")
        recorder = self.record.recorder
        recorder.write(CueEntry(sample=recorder.samples, label=task, t=self.t if task else None))

    def act(self, pressing: bool) -> None:
        """Have a simulated person press the switch, or rest."""
        if isinstance(source := self.pipeline.source, SimulatedSource):
            source.steered = True
            source.cue([*self.pipeline.paradigm.tasks][pressing])

    def select(self, chosen: str | None, target: str | None, seconds: float, choices: int) -> None:
        self.record.session.write(
            Selection(t=self.t, chosen=chosen, target=target, seconds=seconds, choices=choices)
        )


class Program:
    """What runs once the wearer is calibrated. Its methods have nothing to do by default.

    `title` is its command, `topics` what it sends, and `colours` cues each task, where colours do.
    """

    title: str
    topics: tuple[Topic, ...]
    colours: Mapping[str, Colour] = {}
    calibrates_itself = False
    _context: ProgramContext

    def __init__(self, settings: ProgramSettings, controls: Controls | None = None) -> None:
        self.settings, self.controls = settings, controls or controls_of(settings)

    @property
    def finished(self) -> bool:
        return False

    def notice_row(self) -> Row:
        """Say what the notice has to add for this program."""
        raise NotImplementedError

    def open_record(self, recording: RecordingSettings, kind: PlayerKind) -> ProgramRecorder:
        return ProgramRecorder(self.title, replace(self.settings, recording=recording), kind)

    def begin(self, context: ProgramContext) -> None:
        """Start afresh, as after every calibration."""

    def press(self, key: str) -> None:
        """Take a key of the carer's."""

    def turn(self, window: Window | None) -> None:
        time.sleep(TURN_SECONDS)
        self._context.listen()
        self.step()
        if window and window.due(FRAMES_PER_SECOND):
            window.show(self.paint)

    def step(self) -> None:
        """Act on what has just been read."""

    def paint(self, canvas: Canvas) -> None:
        """Draw the window."""

    def in_terminal(self, screen: Screen, *, live: bool) -> Screen:
        """Return what stands for the window. Only a `live` terminal can show what moves."""
        return screen

    def stand_by(self, out: Transmitter) -> None:
        """Take the place of `step` until the wearer is ready, at Esc, and at the end."""

    def end(self) -> None:
        """Store the last things, before the record is closed."""

    def outcome(self) -> list[str]:
        """Return sentences for the terminal at the end."""
        return []

    def summary(self) -> dict[str, object]:
        """Return the keys that --json prints."""
        raise NotImplementedError


def draw_frame(
    canvas: Canvas, context: ProgramContext, title: str, remark: str, keys: Mapping[str, str]
) -> None:
    canvas.text(title, 30, 858, 38, bold=True, fit=760)
    canvas.text(remark, 1570, 856, 25, style.MUTED, align="right", fit=760)
    for box in (STAGE, SIDE, HEAD):
        canvas.box(*box, style.PANEL, 14)
    draw_head(canvas, HEAD.x + HEAD.w / 2, HEAD.y + 132, 112, context.contact)
    canvas.text(context.notice(), 800, 106, 24, style.YELLOW, align="center", fit=1552)
    canvas.footer(
        context.keys or keys, context.question or _(CAUTION), urgent=bool(context.question)
    )


def switch_state(switch: Switch) -> str:
    if not switch.usable:
        return _("No signal")
    if switch.pressed:
        return _("Pressed")
    return _("Released") if switch.armed else _("Rest first")


def draw_meter(canvas: Canvas, area: Area, switch: Switch) -> None:
    """Draw the switch's state, and its level with a line where a press begins."""
    label = min(0.4 * area.w, 190)
    x, width, colour = area.x + label, area.w - label, style.GREEN if switch.pressed else style.SKY
    canvas.text(switch_state(switch), area.x, area.centre[1], 26, bold=True, fit=label - 14)
    canvas.box(x, area.y, width, area.h, style.LINE)
    canvas.box(x, area.y, width * switch.level, area.h, colour)
    canvas.box(x + width * switch.pressing_level - 2, area.y - 6, 4, area.h + 12, style.TEXT)


def draw_switch(
    canvas: Canvas,
    context: ProgramContext,
    switch: Switch,
    prompts: Mapping[str, str] | None = None,
) -> None:
    """Fill the foot of the stage with the meter, and with what the wearer has to do."""
    x, width = STAGE.x + 34, STAGE.w - 68
    draw_meter(canvas, Area(x, 236, width, 22), switch)
    rows = zip(
        (prompts or context.prompts).items(), (198, 158), (style.SKY, style.ORANGE), strict=True
    )
    for (label, prompt), y, colour in rows:
        canvas.text(_(label), x, y, 26, colour, bold=True, fit=176)
        canvas.text(prompt, x + 190, y, 26, fit=width - 190)


def task_name(task: str) -> str:
    return _(task).capitalize()


def shown_prompt(prompt: str) -> str:
    """Translate one of our own prompts. The user's stay as they were typed."""
    return _(prompt) if prompt in BUILT_IN_PROMPTS else prompt


def what_is_meant(intent: str) -> str:
    return _("The simulated person means: {intent}").format(intent=intent) if intent else ""
