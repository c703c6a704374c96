"""A screen that shows new players as their heads, and tells them what to do."""

from coopbci.hosting.screen import Screen
from coopbci_clients.desktop.calibration.electrodes import draw_mark
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.spectator.playfield import paint_backdrop, paint_layers
from coopbci_clients.desktop.style import GLASS, PAPER, SOFT, player_colour
from coopbci_clients.view.scenery import head_of
from coopbci_clients.view.screens import hints_of
from coopbci_clients.view.sprites import LILAC, colour_of_player

MAX_HEADS, MAX_MARKS = 8, 8


def paint_lesson(canvas: Canvas, screen: Screen) -> None:
    paint_backdrop(canvas, 0)
    canvas.text(screen.title, 800, 810, 72, PAPER, align="center", bold=True, fit=1500)
    canvas.text(screen.text, 800, 745, 38, PAPER, align="center", wrap=1400)
    rows = screen.rows[:MAX_HEADS]
    width = min(1540 / max(len(rows), 1), 700)
    for place, row in enumerate(rows):
        x, room = 800 + width * (place - (len(rows) - 1) / 2), width - 70
        ink = player_colour(row.number) if row.number else SOFT
        if row.current:
            canvas.box(x - width / 2 + 10, 125, width - 20, 490, GLASS, 40)
        colour = colour_of_player(row.number) if row.number else LILAC
        head = head_of(colour, "asleep" if row.eyes_closed or not row.number else "awake")
        paint_layers(canvas, head, x, 455, min(width / 160, 2.6 if row.current else 1.9))
        canvas.text(row.label, x, 285, 40, ink, align="center", bold=True, fit=room)
        canvas.text(row.note, x, 250, min(30, width / 12), PAPER, align="center", wrap=room)
        marks = row.contact[:MAX_MARKS]
        for number, contact in enumerate(marks):
            draw_mark(
                canvas, x + width / 14 * (number - (len(marks) - 1) / 2), 152, width / 38, contact
            )
    canvas.footer(hints_of(screen), screen.advice, urgent=True)
