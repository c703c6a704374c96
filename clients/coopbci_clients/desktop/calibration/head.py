"""The picture of a head, with each electrode's contact."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from coopbci.eeg import Contact
from coopbci_clients.desktop import palette
from coopbci_clients.desktop.calibration.electrodes import position

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

MOST_NAMED = 8
_TICK = np.array([[-0.5, 0], [-0.15, -0.38], [0.5, 0.4]])
_CROSS = np.array([[-1, -1], [1, 1], [np.nan, np.nan], [-1, 1], [1, -1]]) * 0.4
_WAVE = np.array([[-0.6, -0.15], [-0.25, 0.25], [0.25, -0.25], [0.6, 0.15]])


def draw_mark(canvas: "Canvas", x: float, y: float, radius: float, contact: Contact) -> None:
    """The shape says as much as the colour."""
    marks = {Contact.GOOD: (palette.GREEN, _TICK), Contact.MAINS: (palette.YELLOW, _WAVE)}
    colour, shape = marks.get(contact, (palette.RED, _CROSS))
    canvas.circle(x, y, radius, colour)
    canvas.line(shape * radius + (x, y), radius / 4, palette.BACKGROUND)


def draw_head(
    canvas: "Canvas", x: float, y: float, radius: float, contact: Mapping[str, Contact]
) -> None:
    """Draw it from above, with the wearer's left on the left."""
    canvas.polygon(
        np.array([[-0.14, 0.97], [0.14, 0.97], [0, 1.17]]) * radius + (x, y), palette.LINE
    )
    for side, letter in ((-1, "L"), (1, "R")):
        canvas.circle(x + side * radius, y + 0.08 * radius, 0.14 * radius, palette.LINE)
        canvas.text(letter, x + side * radius, y + radius, 18, palette.MUTED, align="center")
    canvas.circle(x, y, radius, palette.LINE)
    canvas.circle(x, y, radius - 4, palette.BACKGROUND)
    few = len(contact) <= MOST_NAMED
    size = radius * (0.16 if few else 0.075)
    for (name, state), (across, up) in zip(contact.items(), _places(list(contact)), strict=True):
        at = x + across * radius, y + up * radius
        draw_mark(canvas, *at, size, state)
        if few:
            inwards = at[0] - 0.36 * across**3 * radius
            canvas.text(name, inwards, at[1] - size - 12, 17, align="center", fit=0.6 * radius)


def _places(names: list[str]) -> list[tuple[float, float]]:
    """Unless every name is a place on the head, they stand in rows."""
    known = [place for name in names if (place := position(name))]
    if len(known) == len(names):
        return known
    columns = math.ceil(math.sqrt(len(names)))
    step, middle = 1.4 / columns, (columns - 1) / 2
    return [
        ((index % columns - middle) * step, (middle - index // columns) * step)
        for index in range(len(names))
    ]
