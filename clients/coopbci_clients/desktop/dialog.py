"""A screen of words, rows and choices in the window."""

import math
from collections.abc import Sequence

import numpy as np

from coopbci.hosting.screen import Choice, Row, Screen
from coopbci.language import _
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import draw_mark
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Area
from coopbci_clients.view.screens import PASTE, heading, hints_of, name_of
from coopbci_clients.web.qr import qr_modules

LEFT, WIDTH, BOTTOM = 110, 1380, 100
ROWS_IN_A_COLUMN = 5
MAX_COLUMNS = 3
MAX_MARKS = 8
ROW_HEIGHT, CHOICE_HEIGHT, CHOICE_LABEL = 118, 72, 330


def paint_dialog(canvas: Canvas, screen: Screen) -> None:
    canvas.text(screen.title, LEFT, 810, 64, bold=True, fit=WIDTH)
    top = 750 - canvas.text(screen.text, LEFT, 750, 31, wrap=WIDTH)[1] - 28
    if screen.advice:
        top -= canvas.text(screen.advice, LEFT, top, 26, style.YELLOW, wrap=WIDTH)[1] + 24
    if screen.link:
        side = top - BOTTOM - 40
        paint_code(canvas, screen.link, Area(800 - side / 2, BOTTOM + 40, side, side))
        canvas.text(screen.link, 800, BOTTOM + 16, 22, style.MUTED, align="center", fit=WIDTH)
    bottom = BOTTOM + CHOICE_HEIGHT * len(screen.choices)
    top = _paint_rows(canvas, screen.rows, Area(LEFT, bottom, WIDTH, top - bottom))
    for place, choice in enumerate(screen.choices, 1):
        _paint_choice(canvas, choice, top - place * CHOICE_HEIGHT)
    paste = {PASTE: _("paste")} if screen.entry and screen.entry.multiline else {}
    canvas.footer({**paste, **hints_of(screen)})


def paint_code(canvas: Canvas, url: str, area: Area) -> None:
    """Paint an address as a QR code."""
    modules = qr_modules(url)
    side = area.w / len(modules)
    canvas.box(*area, (255, 255, 255))
    for row, column in np.argwhere(modules):
        canvas.box(area.x + column * side, area.top - (row + 1) * side, side, side, (0, 0, 0))


def _paint_rows(canvas: Canvas, rows: Sequence[Row], area: Area) -> float:
    """Return the lower edge of the last."""
    if not rows:
        return area.top
    columns = min(math.ceil(len(rows) / ROWS_IN_A_COLUMN), MAX_COLUMNS)
    lines = math.ceil(len(rows) / columns)
    w, h = (area.w + 10) / columns, min(ROW_HEIGHT, area.h / lines)
    gap = min(10, h / 8)
    for index, row in enumerate(rows):
        x, y = area.x + index // lines * w, area.top - (index % lines + 1) * h
        _paint_row(canvas, row, Area(x, y + gap, w - 10, h - gap))
    return area.top - lines * h


def _paint_row(canvas: Canvas, row: Row, box: Area) -> None:
    canvas.box(*box, style.LINE if row.current else style.PANEL, 10)
    canvas.button(*box, name_of(row.action))
    marks, radius = row.contact[:MAX_MARKS], min(box.h / 5.5, box.w / 50)
    for place, contact in enumerate(reversed(marks)):
        draw_mark(canvas, box.right - 34 - 2.4 * radius * place, box.centre[1], radius, contact)
    left, room = box.x + 24, box.w - 60 - 2.4 * radius * len(marks)
    if not row.note:
        canvas.text(heading(row), left, box.centre[1], min(36, 0.55 * box.h), bold=True, fit=room)
        return
    canvas.text(heading(row), left, box.y + 0.68 * box.h, 0.34 * box.h, bold=True, fit=room)
    ink = style.TEXT if row.current else style.MUTED
    canvas.text(row.note, left, box.y + 0.26 * box.h, 0.24 * box.h, ink, fit=room)


def _paint_choice(canvas: Canvas, choice: Choice, y: float) -> None:
    height = CHOICE_HEIGHT - 10
    canvas.text(choice.label, LEFT, y + height / 2, 27, style.MUTED, fit=CHOICE_LABEL - 20)
    each = (WIDTH - CHOICE_LABEL + 10) / max(len(choice.options), 2)
    for place, option in enumerate(choice.options):
        box = Area(LEFT + CHOICE_LABEL + place * each, y, each - 10, height)
        fill, ink = (style.TEXT, style.BACKGROUND) if option.current else (style.PANEL, style.TEXT)
        canvas.box(*box, fill, 10)
        canvas.button(*box, name_of(option.action))
        canvas.text(option.label, *box.centre, 27, ink, align="center", fit=box.w - 24)
