"""Where each electrode is on the head, and its picture."""

import math
import re
from collections.abc import Mapping

import numpy as np

from coopbci.eeg import Contact
from coopbci.language import _
from coopbci_clients.desktop import style
from coopbci_clients.desktop.canvas import Canvas

RING = 0.8  # of the head's radius: the circle through Fpz, T7, Oz and T8
_ROWS = {"fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0}
_ROWS |= {"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4, "i": -5}
_OLDER_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "a1": "t9", "a2": "t10"}
_SITE = re.compile(rf"({'|'.join(_ROWS)})(z|10|[1-9])")

MAX_NAMED = 8
_TICK = np.array([[-0.5, 0], [-0.15, -0.38], [0.5, 0.4]])
_CROSS = np.array([[-1, -1], [1, 1], [np.nan, np.nan], [-1, 1], [1, -1]]) * 0.4
_WAVE = np.array([[-0.6, -0.15], [-0.25, 0.25], [0.25, -0.25], [0.6, 0.15]])


def position(name: str) -> tuple[float, float] | None:
    """Return a 10-20 site's rough (x, y) on a head of radius 1, seen from above with nose up."""
    plain = name.lower().removeprefix("eeg").strip(" .")
    if not (site := _SITE.fullmatch(_OLDER_NAMES.get(plain, plain))):
        return None
    y = _ROWS[site[1]] * RING / 4
    if site[2] == "z":
        return 0.0, y
    side, outwards = (-1 if int(site[2]) % 2 else 1), math.ceil(int(site[2]) / 2) / 4
    if abs(y) >= RING:
        return side * outwards, 0.95 * y
    return side * outwards * math.sqrt(RING**2 - y**2), y


def draw_mark(canvas: Canvas, x: float, y: float, radius: float, contact: Contact) -> None:
    """The shape says as much as the colour."""
    marks = {Contact.GOOD: (style.GREEN, _TICK), Contact.MAINS: (style.YELLOW, _WAVE)}
    colour, shape = marks.get(contact, (style.RED, _CROSS))
    canvas.circle(x, y, radius, colour)
    canvas.line(shape * radius + (x, y), radius / 4, style.BACKGROUND)


def draw_head(
    canvas: Canvas, x: float, y: float, radius: float, contact: Mapping[str, Contact]
) -> None:
    """Draw it from above, with the wearer's left on the left."""
    canvas.polygon(np.array([[-0.14, 0.97], [0.14, 0.97], [0, 1.17]]) * radius + (x, y), style.LINE)
    for side, letter in ((-1, _("L")), (1, _("R"))):
        canvas.circle(x + side * radius, y + 0.08 * radius, 0.14 * radius, style.LINE)
        canvas.text(letter, x + side * radius, y + radius, 18, style.MUTED, align="center")
    canvas.circle(x, y, radius, style.LINE)
    canvas.circle(x, y, radius - 4, style.BACKGROUND)
    few = len(contact) <= MAX_NAMED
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
