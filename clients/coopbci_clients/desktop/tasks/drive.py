"""Driving's window: the switch that allows movement, the outputs, the record and the screen."""

import math
import random
import time
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from coopbci.assist.driving import FLOOR, STEERED, Driver, SwitchDriver, why_wait
from coopbci.assist.goals import GOAL_RADIUS, NEAREST, Field
from coopbci.assist.outputs import Transmitter
from coopbci.assist.switch import Switch
from coopbci.decoding.tasks.model import TaskProfile
from coopbci.hosting.screen import Row
from coopbci.language import N_, _, decimal, ngettext
from coopbci.settings.tasks import DriveCommand, DriveSettings
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Area, Colour
from coopbci_clients.desktop.tasks.program import (
    SIDE,
    STAGE,
    Program,
    ProgramContext,
    draw_frame,
    draw_meter,
    shown_prompt,
    task_name,
    what_is_meant,
)

DOUBLE_PRESS_SECONDS = 0.5  # stopping twice in a fright must not start the car again
SIMULATED_TURN_SECONDS = 6.0
NO_STOP_TASK = N_("Resting can be taken for a direction. Space stops.")
PARKED = N_("Press Space to drive.")
SILENT = N_("No signal from the headset.")

SCALE = 58  # of the page, to a car length
CORNER = np.array([STAGE.x + 20, STAGE.y + 16])
SCORE_X, SCORE_WIDTH = STAGE.right - 116, 200
# In car lengths, facing right.
BODY = np.array([(-0.5, -0.28), (0.3, -0.28), (0.6, 0), (0.3, 0.28), (-0.5, 0.28)])
WINDSCREEN = np.array([(0.05, -0.2), (0.25, -0.14), (0.25, 0.14), (0.05, 0.2)])
AXLES = np.array([(-0.3, -0.38), (-0.3, 0.38), (np.nan, np.nan), (0.18, -0.38), (0.18, 0.38)])


class DriveProgram(Program):
    """Nothing moves until Space is pressed, and Space stops it again."""

    title = "drive"
    topics = ("drive",)
    settings: DriveSettings

    def __init__(self, settings: DriveSettings) -> None:
        super().__init__(settings)
        self._why_wait = partial(why_wait, least_attention=settings.least_attention)
        paradigm = replace(self.controls.paradigm, why_wait=self._why_wait)
        self.controls, self.colours = (
            self.controls._replace(paradigm=paradigm),
            cue_colours(settings),
        )
        commands = [cue.command for cue in settings.cues_in_use]
        if not self.controls.by_tasks:
            commands = [*STEERED] if settings.steer else ["forward"]
        self.field = Field(commands, random.Random())
        self.command: DriveCommand = "stop"
        self._enabled, self._parked_at = False, -math.inf
        self._counts: Counter[DriveCommand] = Counter()

    def notice_row(self) -> Row:
        return Row(_("Driving commands, with no name or EEG"))

    def begin(self, context: ProgramContext) -> None:
        self._context, profile, settings = context, context.profile, self.settings
        self._driver: Driver | SwitchDriver
        if self.controls.by_tasks and isinstance(profile, TaskProfile):
            self._driver, self._tasks = Driver(profile, settings), profile.tasks
        else:
            self._driver = SwitchDriver(Switch(profile, settings), steer=settings.steer)
            self._tasks = (*self._driver.directions, "stop")
        self._stepped_at = self._changed_at = context.t
        self._untried = list(self._tasks)
        self._intent, self._intent_left = "", 0.0
        context.intend(None)

    def press(self, key: str) -> None:
        if key != "space":
            return
        if self._enabled:
            self._enabled, self._parked_at = False, self._context.t
        elif self._context.t - self._parked_at > DOUBLE_PRESS_SECONDS:
            self._enabled = True

    def step(self) -> None:
        context, driver, now = self._context, self._driver, self._context.t
        if isinstance(driver, SwitchDriver):
            for _decision in context.follow(driver.switch):
                context.announce(None, driver.follow() if self._enabled else "")
            context.act(self._enabled and self._would_press(driver))
        elif chunk := context.pipeline.chunk:
            driver.push(chunk.pick(context.profile.channels).samples)
            self._simulate_intent(chunk.seconds)
        silent, parked = SILENT if context.silent else "", "" if self._enabled else PARKED
        if reason := silent or self._why_wait(context.pipeline.source.status()) or parked:
            driver.halt(reason)
        context.out.drive(driver.command, time.monotonic())
        if self._enabled and self.field.advance(self.command, now - self._stepped_at):
            self._announce_goal()
        self._stepped_at = now
        self._change_to(driver.command, driver.reason)

    def stand_by(self, out: Transmitter) -> None:
        out.drive("stop", time.monotonic())
        self._enabled = False
        self._change_to("stop", N_("Driving has ended."))

    def paint(self, canvas: Canvas) -> None:
        context, driver = self._context, self._driver
        caveat = "" if "stop" in self._tasks else _(NO_STOP_TASK)
        title = _("Drive to the goal") if self.field.rolls else _("Point the car at the goal")
        space = _("stop") if self._enabled else _("drive")
        keys = {"Space": space, "R": _("recalibrate"), "Esc": _("stop and quit")}
        draw_frame(canvas, context, title, what_is_meant(task_name(self._intent)) or caveat, keys)
        colour = style.RED if driver.command == "stop" else style.GREEN
        command, reason = task_name(driver.command).upper(), _(driver.reason)
        width = canvas.text(command, CORNER[0], 772, 64, colour, bold=True)[0]
        canvas.text(reason, CORNER[0] + width + 28, 768, 30, fit=STAGE.w - width - 70)
        _draw_field(canvas, self.field, colour)
        _draw_score(canvas, self.field)
        if isinstance(driver, SwitchDriver):
            _draw_switch(canvas, driver, context.prompts)
        else:
            _draw_cues(canvas, driver, self.settings)

    def outcome(self) -> list[str]:
        count = len(self.field.times)
        words = ngettext("{count} goal was reached.", "{count} goals were reached.", count)
        return [words.format(count=count)]

    def summary(self) -> dict[str, object]:
        times = [round(seconds, 1) for seconds in self.field.times]
        return {"commands": dict(self._counts), "goals": len(times), "goal_seconds": times}

    def _announce_goal(self) -> None:
        words = _("The goal was reached in {seconds} seconds.")
        words = words.format(seconds=decimal(self.field.times[-1], 1))
        self._context.announce("prize", "")  # speech would disturb the task that goes on
        self._context.tell(words)
        self._untried = list(self._tasks)

    def _change_to(self, command: DriveCommand, reason: str) -> None:
        """Record a new command. A stop that the wearer did not choose is an abstention."""
        if command == self.command:
            return
        context, choices = self._context, len(self._tasks)
        context.select(None if reason else command, None, context.t - self._changed_at, choices)
        context.tell(f"{task_name(command)}. {_(reason)}".strip())
        self.command, self._changed_at = command, context.t
        self._counts[command] += 1

    def _would_press(self, driver: SwitchDriver) -> bool:
        """A simulated person rests until they can press for the way to the goal."""
        switch = driver.switch
        rested = switch.armed and switch.held_seconds < SIMULATED_TURN_SECONDS
        return rested and driver.direction == self.field.way_to_goal()

    def _simulate_intent(self, seconds: float) -> None:
        """Have a simulated person try each task in turn, and then make for the goal."""
        if not (self._context.simulated and self._enabled):
            return
        self._intent_left -= seconds
        if self._intent_left > 0:
            return
        if self._untried:
            intent, self._intent_left = self._untried.pop(0), SIMULATED_TURN_SECONDS
        else:
            intent = self.field.way_to_goal()
        if intent != self._intent:
            self._intent = intent
            self._context.intend(intent)


def cue_colours(settings: DriveSettings) -> dict[str, Colour]:
    """Return each command's colour, or nothing unless colours are the cues."""
    return {
        cue.command: style.colour_of(cue.colour)
        for cue in settings.cues_in_use
        if cue.colour and settings.mode == "colours"
    }


def _draw_field(canvas: Canvas, field: Field, colour: Colour) -> None:
    width, depth = FLOOR
    canvas.box(CORNER[0], CORNER[1], SCALE * width, SCALE * depth, style.BACKGROUND, 10)
    for x in range(2, int(width), 2):
        canvas.box(CORNER[0] + SCALE * x - 1, CORNER[1], 2, SCALE * depth, style.PANEL)
    for y in range(2, int(depth), 2):
        canvas.box(CORNER[0], CORNER[1] + SCALE * y - 1, SCALE * width, 2, style.PANEL)
    car, goal = field.car, CORNER + SCALE * np.array(field.goal)
    for share, ink in ((1, style.YELLOW), (0.7, style.BACKGROUND), (0.4, style.YELLOW)):
        canvas.circle(goal[0], goal[1], share * SCALE * GOAL_RADIUS, ink)
    cos, sin = math.cos(car.heading), math.sin(car.heading)
    turned, at = (
        SCALE * np.array([[cos, sin], [-sin, cos]]),
        CORNER + SCALE * np.array([car.x, car.y]),
    )
    if not field.rolls:
        canvas.line([at, at + NEAREST * turned[0]], 4, style.MUTED)
    canvas.line(at + AXLES @ turned, SCALE / 4, style.MUTED)
    canvas.polygon(at + BODY @ turned, colour)
    canvas.polygon(at + WINDSCREEN @ turned, style.BACKGROUND)


def _draw_score(canvas: Canvas, field: Field) -> None:
    figures = {
        _("Goals"): str(len(field.times)),
        _("Time"): _("{seconds} s").format(seconds=int(field.seconds)),
    }
    if field.times:
        for label, seconds in ((_("Last goal"), field.times[-1]), (_("Fastest"), min(field.times))):
            figures[label] = _("{seconds} s").format(seconds=decimal(seconds, 1))
    for place, (label, figure) in enumerate(figures.items()):
        y = 696 - 144 * place
        canvas.text(label, SCORE_X, y, 26, style.MUTED, align="center", fit=SCORE_WIDTH)
        canvas.text(figure, SCORE_X, y - 52, 54, align="center", bold=True, fit=SCORE_WIDTH)


def _draw_switch(canvas: Canvas, driver: SwitchDriver, prompts: dict[str, str]) -> None:
    x, width = SIDE.x + 18, SIDE.w - 36
    for index, direction in enumerate(driver.directions):
        cell = Area(x + index % 2 * width / 2, 456 - index // 2 * 52, width / 2 - 6, 46)
        offered = direction == driver.direction
        canvas.box(*cell, style.SKY if offered else style.BACKGROUND, 8)
        ink = style.BACKGROUND if offered else style.TEXT
        canvas.text(task_name(direction), *cell.centre, 25, ink, align="center", fit=cell.w - 12)
    draw_meter(canvas, Area(x, 360, width, 18), driver.switch)
    for (label, prompt), y in zip(prompts.items(), (320, 222), strict=True):
        canvas.text(_(label), x, y, 23, bold=True)
        canvas.text(prompt, x, y - 16, 21, style.MUTED, wrap=width)


def _draw_cues(canvas: Canvas, driver: Driver, settings: DriveSettings) -> None:
    """Draw each cue with a bar of its probability, and a line where that is enough."""
    x, width, colours = SIDE.x + 18, SIDE.w - 36, cue_colours(settings)
    probabilities = driver.probabilities()
    pitch = 94 if len(probabilities) < 5 else 75
    for index, (command, probability) in enumerate(probabilities.items()):
        top = SIDE.y + SIDE.h - 0.3 * pitch - pitch * index
        canvas.text(task_name(command), x, top, 25, bold=True, fit=130)
        if command in colours:
            canvas.box(x + 138, top - 36, width - 138, 52, style.MUTED, 8)
            canvas.box(x + 140, top - 34, width - 142, 48, colours[command], 7)
        else:
            prompt = shown_prompt(settings.prompts[command])
            canvas.text(prompt, x, top - 28, 21, style.MUTED, fit=width)
        fill = style.GREEN if probability >= settings.certainty else style.SKY
        canvas.box(x, top - 57, width, 12, style.BACKGROUND)
        canvas.box(x, top - 57, width * probability, 12, fill)
        canvas.box(x + width * settings.certainty - 1, top - 61, 3, 20, style.TEXT)
