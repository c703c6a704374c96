"""Calibration on a canvas: one person's panel, and everyone's side by side."""

import math
from collections.abc import Mapping

from coopbci.eeg import Array, Contact
from coopbci.hosting.screen import Panel, Row, Screen
from coopbci.language import N_, _
from coopbci.online.wearer import Signal
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import draw_head, draw_mark
from coopbci_clients.desktop.calibration.signals import (
    draw_spectra,
    draw_spectrogram,
    draw_traces,
    task_spectra,
)
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Area, Colour
from coopbci_clients.view.cards import mark_of
from coopbci_clients.view.screens import hints_of, name_of

MARGIN = 24
FOOT, BRIEF_FOOT = 92, 428  # of the page, below which a panel draws nothing
STEPS = {
    N_("Check"): ("waiting", "checking"),
    N_("Calibrate"): ("calibrating", "fitting"),
    N_("Practise"): ("review", "ready"),
}
STYLES_BY_EMPHASIS = {"plain": style.TEXT, "good": style.GREEN, "warning": style.YELLOW}

MAX_WITH_SIGNALS = 4


class Panels:
    """Draws the calibration screen. It keeps the spectra, which are slow to work out."""

    def __init__(self) -> None:
        self._spectra: dict[int, tuple[object, dict[str, Array]]] = {}

    def paint(
        self,
        canvas: Canvas,
        screen: Screen,
        signals: Mapping[int, Signal],
        colours: Mapping[str, Colour],
    ) -> None:
        """`colours` fills a panel while its task is cued."""
        count = max(len(screen.rows), 1)
        brief = count > MAX_WITH_SIGNALS
        lines = math.ceil(math.sqrt(count if brief else count / 2))
        columns, foot = math.ceil(count / lines), BRIEF_FOOT if brief else FOOT
        width, height = 1600 / columns, (900 - FOOT) / lines
        scale = min(height / (900 - foot), width / 800)
        for place, row in enumerate(screen.rows):
            assert row.panel
            x, y = place % columns * width, 900 - (place // columns + 1) * height
            canvas.button(x, y, width, height, name_of(row.action))
            if row.current:
                canvas.box(x + 8 * scale, y, width - 16 * scale, height - 8 * scale, style.LINE, 14)
            with canvas.within(x, y + height - 900 * scale, scale):
                box = Area(MARGIN, 440, width / scale - 2 * MARGIN, 380)
                _draw_instruction(
                    canvas, box, row, row.panel, colours.get(row.panel.cue, style.PANEL)
                )
                if brief:
                    for number, contact in enumerate(reversed(row.contact[:8])):
                        draw_mark(canvas, box.right - 30 - 52 * number, 856, 23, contact)
                else:
                    _draw_steps(canvas, box.right - 6, row.panel)
                    details = row.details if screen.details else ""
                    self._draw_lower(
                        canvas, box.w, row.panel, signals.get(row.panel.index), details
                    )
        canvas.footer(hints_of(screen), screen.advice or screen.text, urgent=bool(screen.advice))

    def _draw_lower(
        self, canvas: Canvas, width: float, panel: Panel, signal: Signal | None, details: str
    ) -> None:
        """Draw the head and the signals, or the host's `details` in their place."""
        canvas.box(MARGIN, 100, width, 324, style.PANEL, 14)
        if details:
            size = _size_to_fit(details, width - 48, 280, 28)
            canvas.text(details, MARGIN + 24, 404, size, wrap=width - 48)
            return
        draw_head(canvas, MARGIN + 150, 252, 112, panel.contact)
        x, y, w, h = box = Area(MARGIN + 300, 114, width - 320, 296)
        if signal and (recent := signal.recent):
            traces, heat = Area(x, y + 0.4 * h, w, 0.6 * h), Area(x, y, w, 0.39 * h)
            if w > 800:
                traces, heat = Area(x, y, 0.6 * w, h), Area(x + 0.61 * w, y, 0.39 * w, h)
            draw_traces(canvas, traces, recent)
            usable = (name for name, contact in panel.contact.items() if contact.usable)
            draw_spectrogram(canvas, heat, recent, next(usable, recent.channels[0]))
        elif signal:
            if self._spectra.get(panel.index, (None,))[0] is not signal.blocks:
                self._spectra[panel.index] = signal.blocks, task_spectra(signal.blocks, signal.used)
            if spectra := self._spectra[panel.index][1]:
                draw_spectra(canvas, box, spectra, style.player_colour(panel.index + 1))


def _draw_steps(canvas: Canvas, right: float, panel: Panel) -> None:
    for step, stages in reversed(STEPS.items()):
        now = panel.stage in stages
        colour = style.TEXT if now else style.MUTED
        taken = canvas.text(_(step), right, 856, 21, colour, align="right")[0]
        if now:
            canvas.box(right - taken, 836, taken, 4, style.player_colour(panel.index + 1))
        right -= taken + 26


def _draw_instruction(canvas: Canvas, box: Area, row: Row, panel: Panel, fill: Colour) -> None:
    own = style.player_colour(panel.index + 1)
    title = f"{mark_of(panel.index + 1)} {row.label}" if row.label else _("Calibration")
    canvas.text(title, box.x + 6, box.top + 38, 38, own, bold=True, fit=box.w - 430)
    canvas.box(*box, fill, 14)
    _draw_words(canvas, box, row, style.BACKGROUND if _brightness(fill) > 100 else style.TEXT)
    strip = Area(box.x + 30, box.y + 22, box.w - 60, 60)
    if row.threshold is not None:
        _draw_meter(canvas, strip, row.level or 0, row.threshold, panel)
    elif row.level is not None:
        _draw_run(canvas, strip, row.level, panel.blocks, own)
    else:
        _draw_checks(canvas, strip, dict(panel.checks))


def _draw_words(canvas: Canvas, box: Area, words: Row, ink: Colour) -> None:
    middle, top, room = box.x + box.w / 2, box.y + box.h, box.w - 60
    colour = ink if words.emphasis == "plain" else STYLES_BY_EMPHASIS[words.emphasis]
    canvas.text(words.headline, middle, top - 62, 64, colour, align="center", bold=True, fit=room)
    size = _size_to_fit(words.note, room, 150, 36)
    canvas.text(words.note, middle, top - 116, size, ink, align="center", wrap=room)


def _size_to_fit(text: str, width: float, height: float, largest: int) -> int:
    """A letter takes about 0.8 of its size squared."""
    return min(
        largest, int((width * height / (0.8 * max(len(text) + 30 * text.count("\n"), 1))) ** 0.5)
    )


def _draw_run(canvas: Canvas, strip: Area, progress: float, blocks: int, own: Colour) -> None:
    """Show progress as the game will: a ball that rolls through a gate at the end of each block."""
    y, ball = strip.y + 24, strip.x + strip.w * progress
    canvas.box(strip.x, y - 4, strip.w, 8, style.LINE, 4)
    canvas.box(strip.x, y - 4, ball - strip.x, 8, style.YELLOW, 4)
    for block in range(1, blocks + 1):
        x = strip.x + strip.w * block / blocks
        for low in (y - 34, y + 20):
            canvas.box(x - 3, low, 6, 14, style.GREEN if x <= ball else style.MUTED, 3)
    canvas.circle(ball, y, 16, own)


def _draw_checks(canvas: Canvas, strip: Area, checks: Mapping[str, bool]) -> None:
    left, y = strip.x + strip.w / 2 - 112 * len(checks) + 26, strip.y + 24
    for index, (name, passed) in enumerate(checks.items()):
        x = left + 225 * index
        if passed:
            draw_mark(canvas, x, y, 17, Contact.GOOD)
        else:
            canvas.ring(x, y, 15, 3, style.MUTED)
        canvas.text(name, x + 28, y, 25, fit=172)


def _draw_meter(canvas: Canvas, strip: Area, level: float, threshold: float, panel: Panel) -> None:
    (x, y, w), (rest, act), own = strip[:3], panel.tasks, style.player_colour(panel.index + 1)
    canvas.box(x, y, w, 30, style.BACKGROUND, 6)
    if level:
        canvas.box(x, y, max(w * level, 12), 30, own if level > threshold else style.MUTED, 6)
    canvas.box(x + w * threshold - 3, y - 8, 6, 46, style.TEXT)
    canvas.text(_(rest), x, y + 56, 21, style.TEXT, bold=True, fit=w / 3)
    canvas.text(_(act), x + w, y + 56, 21, own, align="right", bold=True, fit=w / 3)


def _brightness(colour: Colour) -> float:
    return 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2]
