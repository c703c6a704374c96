"""The players along the foot of the screen: a card each for two, and a chip each for more."""

import math
from collections.abc import Sequence

import numpy as np

from coopbci.language import _
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.spectator.playfield import paint_layers
from coopbci_clients.desktop.style import ALARM, GLASS, INK, PAPER, SOFT, Area, Colour, colour_of
from coopbci_clients.view.cards import PlayerCard
from coopbci_clients.view.sprites import ALPHA, CORAL, GOLD, MINT, SPRITES

LARGE_CARDS = 2
CARD_WIDTH, CARD_HEIGHT = 740, 132
CONTACT = {"bad": ("×", CORAL), "fair": ("▲", GOLD), "good": ("●", MINT)}  # the worst first


class PlayerPanels:
    """Shares an area among the cards. Meters and glows are painted apart, since they move."""

    def __init__(self, cards: Sequence[PlayerCard], area: Area, *, figures: bool) -> None:
        self._cards, self._large, self._figures = cards, len(cards) <= LARGE_CARDS, figures
        count = max(len(cards), 1)
        rows = 1 if self._large else math.ceil(math.sqrt(count / 4))
        columns, gap = math.ceil(count / rows), 60 if self._large else 6
        w, h = min((area.w + gap) / columns, CARD_WIDTH + gap), (area.h + gap) / rows
        left = area.centre[0] - (columns * w - gap) / 2
        self._areas = [
            Area(left + n % columns * w, area.top + gap - (n // columns + 1) * h, w - gap, h - gap)
            for n in range(len(cards))
        ]

    def paint_cards(self, canvas: Canvas) -> None:
        for card, area in zip(self._cards, self._areas, strict=True):
            lit = card.emphasis == "focus"
            canvas.box(*area, colour_of(card.colour) if lit else GLASS, min(area.h / 2, 66))
            paint_layers(canvas, card.head, *self._head(area))
            figure = card.figure if self._figures else ""
            (_paint_card if self._large else _paint_chip)(canvas, card, self._words(area), figure)

    def paint_levels(self, canvas: Canvas, levels: Sequence[float], glows: Sequence[float]) -> None:
        for card, area, level, glow in zip(self._cards, self._areas, levels, glows, strict=True):
            canvas.sprite(SPRITES["alpha"], *self._head(area), opacity=glow)
            if not card.shows_meter:
                continue
            room, lit = self._words(area), card.emphasis == "focus"
            x, y, w, h = room.x, room.y + room.h * 0.1, room.w, room.h * 0.08
            full = colour_of(card.colour) if card.focused or card.threshold is None else SOFT
            canvas.box(x, y, w, h, (*INK[:3], 70) if lit else (*SOFT[:3], 50))
            canvas.box(x, y, w * level, h, INK if lit else full)
            if card.threshold is not None:
                canvas.box(x + w * card.threshold - h / 4, y - h / 2, h / 2, 2 * h, PAPER)

    def _head(self, area: Area) -> tuple[float, float, float]:
        side = min(area.h * (1.15 if self._large else 1), area.w / 3.6)
        return area.x + side / 2 - 4, area.centre[1], side / 124

    def _words(self, area: Area) -> Area:
        x, _y, scale = self._head(area)
        left = x + 72 * scale
        return Area(left, area.y, area.right - left - min(area.h / 3, area.w / 16), area.h)


def _inks(card: PlayerCard) -> tuple[Colour, Colour]:
    """Return the colours of the name and of the word."""
    if card.emphasis == "focus":
        return INK, INK
    return colour_of(card.colour), ALARM if card.emphasis == "bad" else PAPER


def _paint_name(canvas: Canvas, card: PlayerCard, room: Area, size: float) -> None:
    name = canvas.shortened(f"{card.mark} {card.name}", min(size * 0.7, 17), room.w, bold=True)
    canvas.text(name, room.x, room.y, size, _inks(card)[0], bold=True, fit=room.w)


def _paint_card(canvas: Canvas, card: PlayerCard, room: Area, figure: str) -> None:
    ink, top, right = _inks(card)[1], room.top - 30, room.right
    lit = card.emphasis == "focus"
    grades = [grade for _name, grade in card.contact if card.shows_contact]
    for grade in sorted(grades, key=list(CONTACT).index)[:8] if len(grades) > 8 else grades[::-1]:
        mark, colour = CONTACT[grade]
        right -= canvas.text(
            mark, right, top, 20, INK if lit else colour_of(colour), align="right"
        )[0]
    aside, faint = " · ".join(filter(None, [card.about, figure])), INK if lit else SOFT
    right -= canvas.text(aside, right - 6, top, 20, faint, align="right", fit=260)[0] + 20
    _paint_name(canvas, card, Area(room.x, top, right - room.x, 0), 40)
    if card.waves:
        caption = card.status or _("Your brain's alpha waves")
        canvas.text(caption, room.x, top - 46, 26, PAPER, fit=room.w)
        _paint_waves(canvas, card.waves, Area(room.x, room.y + 58, room.w, room.h - 162))
        for share, words in ((0.25, _("Eyes closed")), (0.75, _("Eyes open"))):
            x, fit = room.x + share * room.w, room.w / 2 - 10
            canvas.text(words, x, room.y + 32, 26, PAPER, align="center", bold=True, fit=fit)
        return
    y = top - 46
    x = room.x + canvas.text(card.word, room.x, y, 44, ink, bold=True, fit=180)[0] + 18
    if canvas.shortened(card.status, 20, room.right - x) == card.status:
        canvas.text(card.status, x, y, 30, ink, fit=room.right - x)
    else:
        lines = 1.8 * (room.right - x)
        size = 19 if canvas.shortened(card.status, 19, lines) == card.status else 15
        canvas.text(
            canvas.shortened(card.status, size, lines),
            x,
            y + size + 6,
            size,
            ink,
            wrap=room.right - x,
        )


def _paint_chip(canvas: Canvas, card: PlayerCard, room: Area, figure: str) -> None:
    size, y = min(room.h * 0.34, room.w / 7), room.y + room.h * 0.38
    _paint_name(canvas, card, Area(room.x, room.y + room.h * 0.76, room.w, 0), size)
    if card.waves:
        _paint_waves(canvas, card.waves, Area(room.x, room.y + room.h / 10, room.w, room.h / 2.2))
        return
    worst = next((CONTACT[g][0] for g in ("bad", "fair") if g in dict(card.contact).values()), "")
    words = " ".join(filter(None, [card.word, figure, worst]))
    canvas.text(words, room.x, y, size * 0.85, _inks(card)[1], fit=room.w)


def _paint_waves(canvas: Canvas, waves: tuple[float, float], area: Area) -> None:
    along = np.linspace(0, 1, 120)
    wave = np.sin(12 * np.pi * along) * np.sin(np.pi * along) ** 0.5 * area.h / 2
    for index, (height, ink) in enumerate(zip(waves, (colour_of(ALPHA), SOFT), strict=True)):
        x = area.x + (index + 0.04 + 0.92 * along) * area.w / 2
        canvas.line(np.column_stack([x, area.centre[1] + height * wave]), area.w / 130 + 1, ink)
