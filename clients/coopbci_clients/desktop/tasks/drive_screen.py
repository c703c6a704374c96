"""The screen of driving: the car on its floor, the command, and the evidence for each cue."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from coopbci.assist.driving import FLOOR, Car, Driver
from coopbci.eeg import Contact
from coopbci.settings.drive import DriveSettings
from coopbci_clients.desktop import palette
from coopbci_clients.desktop.palette import Colour
from coopbci_clients.desktop.tasks.frame import SIDE, STAGE, draw_frame

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

SCALE = 58  # of the page, to a car length
CORNER = np.array([STAGE.x + (STAGE.w - SCALE * FLOOR[0]) / 2, STAGE.y + 16])
# In car lengths, facing right.
BODY = np.array([(-0.5, -0.28), (0.3, -0.28), (0.6, 0), (0.3, 0.28), (-0.5, 0.28)])
WINDSCREEN = np.array([(0.05, -0.2), (0.25, -0.14), (0.25, 0.14), (0.05, 0.2)])
AXLES = np.array([(-0.3, -0.38), (-0.3, 0.38), (np.nan, np.nan), (0.18, -0.38), (0.18, 0.38)])


def cue_colours(settings: DriveSettings) -> dict[str, Colour]:
    """Return each command's colour, or nothing unless colours are the cues."""
    return {
        cue.command: palette.colour_of(cue.colour)
        for cue in settings.cues_in_use
        if cue.colour and settings.mode == "colours"
    }


def paint_driving(
    canvas: "Canvas",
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
    colour = palette.RED if driver.command == "stop" else palette.GREEN
    width, _ = canvas.text(driver.command.upper(), CORNER[0], 772, 64, colour, bold=True)
    canvas.text(driver.reason, CORNER[0] + width + 28, 768, 30, fit=STAGE.w - width - 190)
    _draw_floor(canvas, car, colour)
    _draw_cues(canvas, driver, settings)


def _draw_floor(canvas: "Canvas", car: Car, colour: Colour) -> None:
    width, depth = FLOOR
    canvas.box(CORNER[0], CORNER[1], SCALE * width, SCALE * depth, palette.BACKGROUND, 10)
    for x in range(2, int(width), 2):
        canvas.box(CORNER[0] + SCALE * x - 1, CORNER[1], 2, SCALE * depth, palette.PANEL)
    for y in range(2, int(depth), 2):
        canvas.box(CORNER[0], CORNER[1] + SCALE * y - 1, SCALE * width, 2, palette.PANEL)
    cos, sin = math.cos(car.heading), math.sin(car.heading)
    turned, at = (
        SCALE * np.array([[cos, sin], [-sin, cos]]),
        CORNER + SCALE * np.array([car.x, car.y]),
    )
    canvas.line(at + AXLES @ turned, SCALE / 4, palette.MUTED)
    canvas.polygon(at + BODY @ turned, colour)
    canvas.polygon(at + WINDSCREEN @ turned, palette.BACKGROUND)


def _draw_cues(canvas: "Canvas", driver: Driver, settings: DriveSettings) -> None:
    """Draw each cue with a bar of its probability, and a line where that is enough."""
    x, width, colours = SIDE.x + 18, SIDE.w - 36, cue_colours(settings)
    for index, (command, probability) in enumerate(driver.probabilities().items()):
        top = SIDE.y + SIDE.h - 28 - 94 * index
        canvas.text(command.capitalize(), x, top, 25, bold=True)
        if command in colours:
            canvas.box(x + 138, top - 36, width - 138, 52, palette.MUTED, 8)
            canvas.box(x + 140, top - 34, width - 142, 48, colours[command], 7)
        else:
            canvas.text(settings.prompts[command], x, top - 28, 21, palette.MUTED, fit=width)
        fill = palette.GREEN if probability >= settings.certainty else palette.SKY
        canvas.box(x, top - 57, width, 12, palette.BACKGROUND)
        canvas.box(x, top - 57, width * probability, 12, fill)
        canvas.box(x + width * settings.certainty - 1, top - 61, 3, 20, palette.TEXT)
