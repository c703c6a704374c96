"""Each player's cue, meter and contact: a large card for a few players, a row for many."""

import math
from collections.abc import Sequence

import numpy as np

from coopbci.language import _
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import (
    ALARM,
    BACKGROUND,
    EMPHASIS_COLOURS,
    GAP,
    GREEN,
    MUTED,
    PANEL,
    RADIUS,
    TEXT,
    YELLOW,
    Area,
    Colour,
    player_colour,
)
from coopbci_clients.view.cards import Grade, PlayerCard

LARGE_CARDS = 2
ONE_COLUMN = 10
TALLEST_ROW = 104
SHOWN_ELECTRODES = 8
GRADES: tuple[Grade, ...] = ("bad", "fair", "good")


class PlayerPanels:
    """Shares an area among the cards. Meters are painted apart: they move in every frame."""

    def __init__(self, cards: Sequence[PlayerCard], area: Area) -> None:
        self._cards, self._large = cards, len(cards) <= LARGE_CARDS
        columns = math.ceil(math.sqrt(len(cards) / ONE_COLUMN)) or 1
        rows = max(LARGE_CARDS, math.ceil(len(cards) / columns))
        gap = GAP if self._large else 6
        w, h = (area.w + gap) / columns - gap, (area.h + gap) / rows - gap
        h = h if self._large else min(h, TALLEST_ROW)
        self._areas = [
            Area(area.x + i % columns * (w + gap), area.top - h - i // columns * (h + gap), w, h)
            for i in range(max(LARGE_CARDS, len(cards)))
        ]

    def paint_cards(self, canvas: Canvas, vacancy: str) -> None:
        """`vacancy` is written where a role has no player."""
        for card, area in zip(self._cards, self._areas, strict=False):
            (_paint_card if self._large else _paint_row)(canvas, card, area)
        if self._large:
            for area in self._areas[len(self._cards) :]:
                canvas.box(*area, PANEL, RADIUS)
                canvas.text(vacancy, *area.centre, 28, MUTED, align="center", fit=area.w - 40)

    def paint_meters(self, canvas: Canvas, levels: Sequence[float]) -> None:
        for card, area, level in zip(self._cards, self._areas, levels, strict=False):
            x, y, w, h = _card_meter(area) if self._large else _row_meter(area)
            full = player_colour(card.number) if card.focused or card.threshold is None else MUTED
            canvas.box(x, y, w * level, h, full, h / 4 if self._large else 0)
            if card.threshold is not None:
                mark, out = x + w * card.threshold, h / 4
                canvas.box(mark - 4, y - out, 8, h + 2 * out, PANEL)
                canvas.box(mark - 2, y - out, 4, h + 2 * out, TEXT)


def _card_meter(area: Area) -> Area:
    return Area(area.x + 276, area.y + area.h * 0.35, area.w - 300, 30)


def _row_meter(area: Area) -> Area:
    left = _plate(area).right + 10
    return Area(left, area.y + area.h * 0.14, (area.right - left) * 0.36, area.h * 0.2)


def _plate(area: Area) -> Area:
    return Area(area.x, area.y, area.w * 0.23, area.h)


def _inks(card: PlayerCard) -> tuple[Colour, Colour]:
    """Return the colours of the plate and of its word. Only the cued player's plate is lit."""
    if card.emphasis == "focus":
        return player_colour(card.number), BACKGROUND
    return (40, 50, 68), EMPHASIS_COLOURS[card.emphasis]


def _paint_card(canvas: Canvas, card: PlayerCard, area: Area) -> None:
    canvas.box(*area, PANEL, RADIUS)
    plate, (fill, ink) = Area(area.x, area.y, 252, area.h), _inks(card)
    canvas.box(*plate, fill, RADIUS)
    x, y = plate.centre
    if card.emphasis in ("focus", "relax"):
        paint_eye(canvas, x, y + 38, card.emphasis == "focus", ink)
        y -= 36
    canvas.text(card.word, x, y, 56, ink, align="center", bold=True, fit=plate.w - 36)
    canvas.text(str(card.number), area.x + 16, area.top - 24, 20, ink, bold=True)

    meter = _card_meter(area)
    name = canvas.shortened(f"{card.mark} {card.name}", 22, meter.w, bold=True)
    canvas.text(
        name, meter.x, area.top - 34, 42, player_colour(card.number), bold=True, fit=meter.w
    )
    canvas.text(
        card.about, meter.x, area.top - 76, 24, player_colour(card.number), fit=meter.w - 170
    )
    canvas.text(card.figure, meter.right, area.top - 76, 26, align="right", bold=True)
    canvas.box(*meter, BACKGROUND, meter.h / 4)
    contact = _paint_contact(canvas, card, meter.right, area.y + 38, 11)
    room, colour = meter.w - contact - 10, MUTED if card.word in (_("READY"), _("DONE")) else TEXT
    if canvas.shortened(card.status, 22, room) == card.status:
        canvas.text(card.status, meter.x, area.y + 38, 22, colour)
    else:
        size = 20 if canvas.shortened(card.status, 20, room * 1.7) == card.status else 16
        status = canvas.shortened(card.status, 16, room * 2.5)
        canvas.text(status, meter.x, area.y + 63, size, colour, wrap=room)


def _paint_row(canvas: Canvas, card: PlayerCard, area: Area) -> None:
    plate, (fill, ink), meter = _plate(area), _inks(card), _row_meter(area)
    canvas.box(*area, PANEL, 8)
    canvas.box(*plate, fill, 8)
    size = min(area.h * 0.44, area.w / 17)
    canvas.text(card.word, *plate.centre, size, ink, align="center", bold=True, fit=plate.w - 12)
    upper, lower, right = area.y + area.h * 0.68, meter.centre[1], area.right - 8
    small, dot = size * 0.72, size * 0.24
    used, _ = canvas.text(card.figure, right, upper, small, align="right")
    name = f"{card.number} {card.mark} {card.name}"
    name = canvas.shortened(name, size * 0.85, right - used - 8 - meter.x, bold=True)
    canvas.text(name, meter.x, upper, size * 0.85, bold=True)
    canvas.box(*meter, BACKGROUND)
    room = right - _paint_contact(canvas, card, right, lower, dot, most=1) - meter.right - 12
    canvas.text(card.about, meter.right + 8, lower, small, player_colour(card.number), fit=room)


def paint_eye(canvas: Canvas, x: float, y: float, is_open: bool, ink: Colour) -> None:
    across = np.linspace(-1, 1, 17)
    lid = np.column_stack([46 * across, 25 * (across**2 - 1)])
    if is_open:
        canvas.line(np.vstack([lid, -lid]) + np.array([x, y]), 6, ink)
        canvas.circle(x, y, 15, ink)
        return
    lid += [x, y + 12]
    canvas.line(lid, 6, ink)
    for index in (2, 5, 8, 11, 14):
        canvas.line([lid[index], lid[index] + [14 * across[index], -15]], 5, ink)


def _paint_contact(
    canvas: Canvas,
    card: PlayerCard,
    right: float,
    y: float,
    r: float,
    most: int = SHOWN_ELECTRODES,
) -> float:
    """Paint a dot, a triangle or a cross for each electrode, or for the worst. Return the width."""
    grades = [grade for _name, grade in card.contact]
    if len(grades) > most:
        grades = sorted(grades, key=GRADES.index)[:most]
    pitch = 2.6 * r
    if grades and most > 1:
        y += r
        middle = right - pitch * len(grades) / 2 + 0.3 * r
        canvas.text(_("contact"), middle, y - 2.2 * r, 15, MUTED, align="center")
    for index, grade in enumerate(reversed(grades)):
        x = right - r - index * pitch
        if grade == "good":
            canvas.circle(x, y, r * 0.9, GREEN)
        elif grade == "fair":
            canvas.polygon([(x - r, y - r * 0.9), (x + r, y - r * 0.9), (x, y + r)], YELLOW)
        else:
            for rise in (r * 0.8, -r * 0.8):
                canvas.line([(x - r * 0.8, y - rise), (x + r * 0.8, y + rise)], r / 2, ALARM)
    return max(pitch * len(grades), 60 if grades and most > 1 else 0)
