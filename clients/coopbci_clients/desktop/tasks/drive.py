"""Driving's window: the switch that allows movement, the outputs, the record and the screen."""

import itertools
import math
import time
from collections import Counter
from collections.abc import Mapping

import numpy as np

from coopbci.assist.driving import FLOOR, Car, Driver, why_wait
from coopbci.assist.outputs import Transmitter
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.eeg import Contact
from coopbci.headsets.source import Status
from coopbci.settings.tasks import DriveCommand, DriveSettings
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Colour
from coopbci_clients.desktop.tasks.program import SIDE, STAGE, Program, ProgramContext, draw_frame

SILENT_SECONDS = 0.5  # a source takes longer than this to call itself silent
SIMULATED_TURN_SECONDS = 6.0
NO_STOP_TASK = "Resting can be taken for a direction. Space stops."
PARKED = "Press Space to drive."

SCALE = 58  # of the page, to a car length
CORNER = np.array([STAGE.x + (STAGE.w - SCALE * FLOOR[0]) / 2, STAGE.y + 16])
# In car lengths, facing right.
BODY = np.array([(-0.5, -0.28), (0.3, -0.28), (0.6, 0), (0.3, 0.28), (-0.5, 0.28)])
WINDSCREEN = np.array([(0.05, -0.2), (0.25, -0.14), (0.25, 0.14), (0.05, 0.2)])
AXLES = np.array([(-0.3, -0.38), (-0.3, 0.38), (np.nan, np.nan), (0.18, -0.38), (0.18, 0.38)])


class DriveProgram(Program):
    """Nothing moves until Space is pressed, and Space stops it again."""

    def __init__(self, settings: DriveSettings, transmitter: Transmitter) -> None:
        self._settings, self._transmitter = settings, transmitter
        self.colours = cue_colours(settings)
        self.car = Car()
        self.command: DriveCommand = "stop"
        self._enabled = False
        self._counts: Counter[DriveCommand] = Counter()

    def why_wait(self, status: Status) -> str:
        return why_wait(status, self._settings.least_attention)

    def begin(self, context: ProgramContext, profile: TaskProfile) -> None:
        self._context, self._profile = context, profile
        self._driver = Driver(profile, self._settings)
        self._stepped_at = self._heard_at = self._changed_at = context.t
        self._script = itertools.cycle(profile.tasks)
        self._intent: str | None = None
        self._intent_left = 0.0
        context.intend(None)

    def press(self, key: str) -> None:
        if key == "space":
            self._enabled = not self._enabled

    def step(self) -> None:
        context, now = self._context, self._context.t
        if chunk := context.pipeline.chunk:
            self._heard_at = now
            self._driver.push(chunk.pick(self._profile.channels).samples)
            self._follow_script(chunk.seconds)
        silent = "No signal from the headset." if now - self._heard_at > SILENT_SECONDS else ""
        parked = "" if self._enabled else PARKED
        if reason := silent or self.why_wait(context.pipeline.source.status()) or parked:
            self._driver.halt(reason)
        self._transmitter.send(self._driver.command, time.monotonic())
        self.car = self.car.after(self.command, min(now - self._stepped_at, SILENT_SECONDS))
        self._stepped_at = now
        self._change_to(self._driver.command, self._driver.reason)

    def stand_by(self) -> None:
        self._transmitter.send("stop", time.monotonic())
        self._enabled = False
        self._change_to("stop", "Driving has ended.")

    def paint(self, canvas: Canvas) -> None:
        context = self._context
        caveat = "" if "stop" in self._profile.tasks else NO_STOP_TASK
        paint_driving(
            canvas,
            self.car,
            self._driver,
            self._settings,
            enabled=self._enabled,
            contact=context.contact,
            notice=self._transmitter.trouble or context.notice(),
            remark=f"The simulated person means: {self._intent}" if self._intent else caveat,
        )

    def summary(self) -> dict[str, object]:
        return {"commands": dict(self._counts)}

    def _change_to(self, command: DriveCommand, reason: str) -> None:
        """Record a new command. A stop that the wearer did not choose is an abstention."""
        if command == self.command:
            return
        context, choices = self._context, len(self._profile.tasks)
        context.select(None if reason else command, None, context.t - self._changed_at, choices)
        context.tell(f"{command.capitalize()}. {reason}".strip())
        self.command, self._changed_at = command, context.t
        self._counts[command] += 1

    def _follow_script(self, seconds: float) -> None:
        """Have a simulated person do each task in turn."""
        if self._context.simulated and self._enabled:
            self._intent_left -= seconds
            if self._intent_left <= 0:
                self._intent, self._intent_left = next(self._script), SIMULATED_TURN_SECONDS
                self._context.intend(self._intent)


def cue_colours(settings: DriveSettings) -> dict[str, Colour]:
    """Return each command's colour, or nothing unless colours are the cues."""
    return {
        cue.command: style.colour_of(cue.colour)
        for cue in settings.cues_in_use
        if cue.colour and settings.mode == "colours"
    }


def paint_driving(
    canvas: Canvas,
    car: Car,
    driver: Driver,
    settings: DriveSettings,
    *,
    enabled: bool,
    contact: Mapping[str, Contact],
    notice: str,
    remark: str,
) -> None:
    keys = {"Space": "stop" if enabled else "drive", "R": "recalibrate", "Esc": "stop and quit"}
    draw_frame(canvas, "Drive", remark, contact, notice, keys)
    colour = style.RED if driver.command == "stop" else style.GREEN
    width, _ = canvas.text(driver.command.upper(), CORNER[0], 772, 64, colour, bold=True)
    canvas.text(driver.reason, CORNER[0] + width + 28, 768, 30, fit=STAGE.w - width - 190)
    _draw_floor(canvas, car, colour)
    _draw_cues(canvas, driver, settings)


def _draw_floor(canvas: Canvas, car: Car, colour: Colour) -> None:
    width, depth = FLOOR
    canvas.box(CORNER[0], CORNER[1], SCALE * width, SCALE * depth, style.BACKGROUND, 10)
    for x in range(2, int(width), 2):
        canvas.box(CORNER[0] + SCALE * x - 1, CORNER[1], 2, SCALE * depth, style.PANEL)
    for y in range(2, int(depth), 2):
        canvas.box(CORNER[0], CORNER[1] + SCALE * y - 1, SCALE * width, 2, style.PANEL)
    cos, sin = math.cos(car.heading), math.sin(car.heading)
    turned, at = (
        SCALE * np.array([[cos, sin], [-sin, cos]]),
        CORNER + SCALE * np.array([car.x, car.y]),
    )
    canvas.line(at + AXLES @ turned, SCALE / 4, style.MUTED)
    canvas.polygon(at + BODY @ turned, colour)
    canvas.polygon(at + WINDSCREEN @ turned, style.BACKGROUND)


def _draw_cues(canvas: Canvas, driver: Driver, settings: DriveSettings) -> None:
    """Draw each cue with a bar of its probability, and a line where that is enough."""
    x, width, colours = SIDE.x + 18, SIDE.w - 36, cue_colours(settings)
    for index, (command, probability) in enumerate(driver.probabilities().items()):
        top = SIDE.y + SIDE.h - 28 - 94 * index
        canvas.text(command.capitalize(), x, top, 25, bold=True)
        if command in colours:
            canvas.box(x + 138, top - 36, width - 138, 52, style.MUTED, 8)
            canvas.box(x + 140, top - 34, width - 142, 48, colours[command], 7)
        else:
            canvas.text(settings.prompts[command], x, top - 28, 21, style.MUTED, fit=width)
        fill = style.GREEN if probability >= settings.certainty else style.SKY
        canvas.box(x, top - 57, width, 12, style.BACKGROUND)
        canvas.box(x, top - 57, width * probability, 12, fill)
        canvas.box(x + width * settings.certainty - 1, top - 61, 3, 20, style.TEXT)
