"""A screen that asks the host one thing."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from coopbci.eeg import Contact
from coopbci_clients.desktop import palette
from coopbci_clients.desktop.calibration.head import draw_mark
from coopbci_clients.desktop.legend import draw_legend

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

LEFT, WIDTH = 110, 1380
ROWS_IN_A_COLUMN = 5
MOST_MARKS = 8


class Row(NamedTuple):
    label: str
    note: str = ""
    contact: tuple[Contact, ...] = ()
    current: bool = False


class Card(NamedTuple):
    """`text` says what to do, and `advice` what is wrong."""

    title: str
    text: str
    rows: tuple[Row, ...]
    keys: Mapping[str, str]
    advice: str = ""

    def paint(self, canvas: "Canvas") -> None:
        canvas.text(self.title, LEFT, 810, 64, bold=True, fit=WIDTH)
        _, taken = canvas.text(self.text, LEFT, 750, 31, wrap=WIDTH)
        top = 750 - taken - 28
        _, taken = canvas.text(self.advice, LEFT, top, 24, palette.YELLOW, wrap=WIDTH)
        self._paint_rows(canvas, top - (taken + 24 if self.advice else 0))
        draw_legend(canvas, self.keys)

    def _paint_rows(self, canvas: "Canvas", top: float) -> None:
        columns = min(math.ceil(len(self.rows) / ROWS_IN_A_COLUMN), 3) or 1
        lines = math.ceil(len(self.rows) / columns)
        for index, row in enumerate(self.rows):
            w, h = (WIDTH + 10) / columns, max(min(118, (top - 100) / lines), 24)
            x, y = LEFT + index // lines * w, top - (index % lines + 1) * h
            canvas.box(
                x, y + 10, w - 10, h - 10, palette.LINE if row.current else palette.PANEL, 10
            )
            marks, radius = row.contact[:MOST_MARKS], min(h / 6, w / 50)
            for place, contact in enumerate(reversed(marks)):
                draw_mark(canvas, x + w - 44 - 2.4 * radius * place, y + 5 + h / 2, radius, contact)
            room = w - 70 - 2.4 * radius * len(marks)
            canvas.text(
                row.label,
                x + 24,
                y + (0.69 if row.note else 0.54) * h,
                0.31 * h,
                bold=True,
                fit=room,
            )
            canvas.text(row.note, x + 24, y + 0.32 * h, 0.22 * h, palette.MUTED, fit=room)
