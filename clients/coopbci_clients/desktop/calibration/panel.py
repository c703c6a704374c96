"""Calibration on a canvas: one person's panel, and everyone's side by side."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from coopbci.analysis.signal_plots import decibels, short_time_power
from coopbci.dsp.spectra import clean
from coopbci.eeg import Array, Contact, Recording
from coopbci.online.calibration import Blocks
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import draw_head, draw_mark
from coopbci_clients.desktop.calibration.guide import (
    METER_RANGE,
    CalibrationGuide,
    Instruction,
    grounds,
)
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Area, Colour
from coopbci_clients.view.cards import mark_of

TRACE_SECONDS = 5.0
TRACE_MICROVOLTS = 200.0  # from one trace to the next
MAX_TRACES = 8
TOP_HERTZ = 45
SPECTROGRAM_DECIBELS = (-12.0, 22.0)

_HEAT = np.array([style.BACKGROUND, (40, 70, 130), style.GREEN, style.YELLOW])

MARGIN = 24
FOOT, BRIEF_FOOT = 92, 428  # of the page, below which a panel draws nothing
STEPS = {
    "Check": ("waiting", "checking"),
    "Calibrate": ("calibrating", "fitting"),
    "Practise": ("review", "ready"),
}
STYLES_BY_EMPHASIS = {"plain": style.TEXT, "good": style.GREEN, "warning": style.YELLOW}

MAX_WITH_SIGNALS = 4


def draw_traces(canvas: Canvas, box: Area, recent: Recording) -> None:
    x, y, w, h = _titled(
        canvas, box, f"EEG, {TRACE_SECONDS:g} s, {TRACE_MICROVOLTS:g} µV a row", 52
    )
    length = round(TRACE_SECONDS * recent.rate)
    rows = recent.samples[-length:, :MAX_TRACES].T
    if rows.shape[1] < recent.rate / 2:
        return
    shown = np.where(np.isfinite(rows), clean(rows, recent.rate).signal, np.nan)
    step, spacing = max(1, round(length / w)), h / len(rows)
    across = x + w * np.arange(length - rows.shape[1], length, step) / length
    for index, (name, row) in enumerate(zip(recent.channels, shown, strict=False)):
        middle = y + h - (index + 0.5) * spacing
        up = middle + spacing * np.clip(row[::step] / TRACE_MICROVOLTS, -0.6, 0.6)
        canvas.line(np.column_stack([across, up]), 1.5, style.MUTED)
        canvas.text(name, x - 8, middle, 15, style.MUTED, align="right", fit=46)


def draw_spectrogram(canvas: Canvas, box: Area, recent: Recording, channel: str) -> None:
    x, y, w, h = _titled(canvas, box, f"Spectrogram of {channel}, Hz", 52)
    _, hertz, power = short_time_power(recent.pick((channel,)), "hann", 1.0)
    hertz = hertz[hertz <= TOP_HERTZ]
    if len(power) < 2 or len(hertz) < 2:
        return
    levels = np.nan_to_num(decibels(power[:, : len(hertz), 0].T), nan=-np.inf)
    stops = np.linspace(*SPECTROGRAM_DECIBELS, len(_HEAT))
    rgb = np.stack([np.interp(levels, stops, part) for part in _HEAT.T], axis=-1)
    canvas.picture(rgb.astype(np.uint8), x, y, w, h)
    for tick in range(10, int(hertz[-1]), 10 if h > 150 else 30):
        canvas.text(f"{tick}", x - 8, y + h * tick / hertz[-1], 15, style.MUTED, align="right")


def task_spectra(blocks: Blocks, channels: tuple[str, ...]) -> dict[str, Array]:
    """Return each task's (bins, 2) of Hz and dB: the median window, averaged over `channels`."""
    spectra = {}
    for task, recordings in blocks.items():
        parts = [short_time_power(block.pick(channels), "hann", 1.0) for block in recordings]
        if not parts:
            continue
        hertz, power = parts[0][1], np.concatenate([part[2] for part in parts])
        whole = (power[:, :, c][np.isfinite(power[:, 0, c])] for c in range(power.shape[2]))
        levels = [decibels(np.median(windows, axis=0)) for windows in whole if len(windows)]
        shown = (hertz >= 2) & (hertz <= TOP_HERTZ)
        if levels and shown.sum() > 1:
            spectra[task] = np.column_stack([hertz, np.mean(levels, axis=0)])[shown]
    return spectra


def draw_spectra(canvas: Canvas, box: Area, spectra: Mapping[str, Array], own: Colour) -> None:
    """Rest is white, and the task that acts has the player's `own` colour."""
    colours = style.TEXT, own, style.GREEN, style.YELLOW
    x, y, w, h = _titled(canvas, box, "Power by task, dB", 52)
    y, h = y + 22, h - 22
    levels = np.concatenate([curve[:, 1] for curve in spectra.values()])
    low, high = 5 * int(np.floor(levels.min() / 5)), 5 * int(levels.max() // 5 + 1)
    for level in range(low, high + 1, 5 * ((high - low) // 30 + 1)):
        up = y + h * (level - low) / (high - low)
        canvas.line([(x, up), (x + w, up)], 1, style.LINE)
        canvas.text(f"{level}", x - 8, up, 15, style.MUTED, align="right")
    for tick in range(10, TOP_HERTZ, 10):
        at = x + w * tick / TOP_HERTZ
        canvas.text(f"{tick} Hz", at, y - 14, 15, style.MUTED, align="center")
    for index, (task, curve) in enumerate(spectra.items()):
        colour = colours[index % len(colours)]
        canvas.line((curve - (0, low)) * (w / TOP_HERTZ, h / (high - low)) + (x, y), 3.5, colour)
        canvas.text(task, x + w, y + h - 16 - 26 * index, 21, colour, align="right", bold=True)


def _titled(canvas: Canvas, box: Area, title: str, margin: float) -> Area:
    """Write the title, and return what is left beside a `margin` for labels."""
    left = box.x + margin
    canvas.text(title, left, box.y + box.h - 10, 17, style.MUTED, fit=box.w - margin)
    return Area(left, box.y, box.w - margin, box.h - 28)


class Panel:
    """One person's calibration. `colours` fills the cue area while a task is cued."""

    def __init__(
        self, guide: CalibrationGuide, colours: Mapping[str, Colour] | None = None
    ) -> None:
        self.guide, self._colour = guide, style.player_colour(guide.number)
        self._colours = colours or {}
        self._spectra: tuple[object, dict[str, Array]] = (None, {})

    def draw(self, canvas: Canvas, width: float) -> None:
        """Draw all but the foot of the page."""
        inner = width - 2 * MARGIN
        self._draw_instruction(canvas, Area(MARGIN, 440, inner, 380))
        self._draw_steps(canvas, width)
        canvas.box(MARGIN, 100, inner, 324, style.PANEL, 14)
        draw_head(canvas, MARGIN + 150, 252, 112, self.guide.contact)
        self._draw_signals(canvas, Area(MARGIN + 300, 114, inner - 320, 296))

    def draw_brief(self, canvas: Canvas, width: float) -> None:
        """Draw only above BRIEF_FOOT, where there are too many panels for their signals."""
        self._draw_instruction(canvas, Area(MARGIN, 440, width - 2 * MARGIN, 380))
        for place, contact in enumerate(reversed([*self.guide.contact.values()][:8])):
            draw_mark(canvas, width - MARGIN - 30 - 52 * place, 856, 23, contact)

    def _draw_steps(self, canvas: Canvas, width: float) -> None:
        right = width - MARGIN - 6
        for step, stages in reversed(STEPS.items()):
            now = self.guide.pipeline.stage in stages
            colour = style.TEXT if now else style.MUTED
            taken, _ = canvas.text(step, right, 856, 21, colour, align="right")
            if now:
                canvas.box(right - taken, 836, taken, 4, self._colour)
            right -= taken + 26

    def _draw_instruction(self, canvas: Canvas, box: Area) -> None:
        guide, words = self.guide, self.guide.words()
        number = f"{guide.repeat_key}  " * guide.repeat_key.isdigit()
        title = number + (f"{mark_of(guide.number)} {guide.name}" if guide.name else "Calibration")
        canvas.text(
            title, box.x + 6, box.y + box.h + 38, 38, self._colour, bold=True, fit=box.w - 430
        )
        fill = self._colours.get(guide.cue, style.PANEL)
        canvas.box(*box, fill, 14)
        ink = style.BACKGROUND if _brightness(fill) > 100 else style.TEXT
        _draw_words(canvas, box, words, ink)
        strip = Area(box.x + 30, box.y + 22, box.w - 60, 60)
        if guide.practising:
            _draw_meter(canvas, strip, guide)
        elif guide.pipeline.calibrating:
            _draw_run(
                canvas,
                strip,
                guide.progress,
                guide.pipeline.calibrating.schedule.expected,
                self._colour,
            )
        elif guide.pipeline.stage == "checking":
            _draw_checks(canvas, strip, guide.checks)

    def _draw_signals(self, canvas: Canvas, box: Area) -> None:
        pipeline, (x, y, w, h) = self.guide.pipeline, box
        if pipeline.stage in ("review", "ready") and pipeline.profile:
            if self._spectra[0] is not pipeline.blocks:
                used = getattr(pipeline.profile, "used", pipeline.profile.channels)
                self._spectra = pipeline.blocks, task_spectra(pipeline.blocks, used)
            canvas.text(grounds(pipeline.profile), x + 52, y + h - 14, 26, bold=True, fit=w - 52)
            if self._spectra[1]:
                draw_spectra(canvas, Area(x, y, w, h - 40), self._spectra[1], self._colour)
        elif recent := pipeline.recent():
            traces, colours = Area(x, y + 0.4 * h, w, 0.6 * h), Area(x, y, w, 0.39 * h)
            if w > 800:
                traces, colours = Area(x, y, 0.6 * w, h), Area(x + 0.61 * w, y, 0.39 * w, h)
            draw_traces(canvas, traces, recent)
            sound = (name for name, contact in pipeline.contact.items() if contact.usable)
            draw_spectrogram(canvas, colours, recent, next(sound, recent.channels[0]))


def _draw_words(canvas: Canvas, box: Area, words: Instruction, ink: Colour) -> None:
    middle, top, room = box.x + box.w / 2, box.y + box.h, box.w - 60
    colour = ink if words.emphasis == "plain" else STYLES_BY_EMPHASIS[words.emphasis]
    canvas.text(words.headline, middle, top - 62, 64, colour, align="center", bold=True, fit=room)
    # The text has 150 of height, and a letter takes about 0.8 of its size squared.
    size = min(36, int((150 * room / (0.8 * max(len(words.detail), 1))) ** 0.5))
    canvas.text(words.detail, middle, top - 116, size, ink, align="center", wrap=room)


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
    left, y = strip.x + strip.w / 2 - 310, strip.y + 24
    for index, (name, passed) in enumerate(checks.items()):
        x = left + 225 * index
        if passed:
            draw_mark(canvas, x, y, 17, Contact.GOOD)
        else:
            canvas.ring(x, y, 15, 3, style.MUTED)
        canvas.text(name, x + 28, y, 25)


def _draw_meter(canvas: Canvas, strip: Area, guide: CalibrationGuide) -> None:
    def place(score: float) -> float:
        return strip.w * min(max(0.5 + score / METER_RANGE / 2, 0), 1)

    (x, y, w, _), decision = strip, guide.pipeline.decision
    (rest, act), own = guide.pipeline.paradigm.tasks, style.player_colour(guide.number)
    canvas.box(x, y, w, 30, style.BACKGROUND, 6)
    if decision and decision.state != "unknown":
        colour = own if decision.score > guide.threshold else style.MUTED
        canvas.box(x, y, max(place(decision.score), 12), 30, colour, 6)
    canvas.box(x + place(guide.threshold) - 3, y - 8, 6, 46, style.TEXT)
    canvas.text(rest, x, y + 56, 21, style.TEXT, bold=True, fit=w / 6)
    canvas.text(act, x + w, y + 56, 21, own, align="right", bold=True, fit=w / 6)
    hint = f"Try it: get past the line at {guide.threshold:+.2f}"
    canvas.text(hint, x + w / 2, y + 56, 21, style.MUTED, align="center")


def _brightness(colour: Colour) -> float:
    return 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2]


class Panels:
    """The calibration screen, with a panel for each person.

    Enter moves everyone on, and a digit repeats one. The arrows and R reach the chosen one.
    """

    def __init__(
        self,
        guides: Sequence[CalibrationGuide],
        footer: str = "",
        colours: Mapping[str, Colour] | None = None,
        more_keys: Mapping[str, str] | None = None,
    ) -> None:
        self.guides, self._footer = guides, footer
        self.question = ""  # that the host has to answer, in place of the footer
        self._tab_used = False
        self._more_keys = {**(more_keys or {}), "Esc": "quit"}
        self._panels = [Panel(guide, colours) for guide in guides]
        self._tabbed = next((i for i, guide in enumerate(guides) if not guide.done), 0)

    def update(self) -> None:
        """Ask one person at a time to blink, since that shows whose signal is whose."""
        asked = next((guide for guide in self.guides if guide.has_to_blink), None)
        for guide in self.guides:
            guide.waits_for = asked.name if asked and guide is not asked else ""
            guide.update()

    def press(self, key: str) -> None:
        chosen = self.guides[self._chosen]
        if key == "tab":
            self._tabbed, self._tab_used = (self._chosen + 1) % len(self.guides), True
        elif key == "enter" or key.isdigit():
            for guide in self.guides:
                guide.press(key)
        else:
            chosen.press(chosen.repeat_key if key == "r" else key)

    def hints(self) -> dict[str, str]:
        guides, chosen = self.guides, self.guides[self._chosen]
        if len(guides) == 1 and not chosen.repeat_key.isdigit():
            return chosen.hints() | self._more_keys
        moves = dict.fromkeys(guide.hints().get("Enter") for guide in guides)
        hints = {"Enter": " or ".join(filter(None, moves))} if any(moves) else {}
        begun = [g.repeat_key.upper() for g in guides if g.repeat_key.upper() in g.hints()]
        if begun:
            hints[" ".join(dict.fromkeys(begun))] = "repeat that player"
        if chosen.practising:
            hints["← →"] = f"threshold of {chosen.name[:12]}"
        for key in "JEB":
            if key in chosen.hints():
                hints[key] = chosen.hints()[key]
        if self._choosing:
            hints["Tab"] = "choose player"
        return hints | self._more_keys

    def paint(self, canvas: Canvas) -> None:
        count = len(self._panels)
        brief = count > MAX_WITH_SIGNALS
        rows = math.ceil(math.sqrt(count if brief else count / 2))
        columns, foot = math.ceil(count / rows), BRIEF_FOOT if brief else FOOT
        width, height = 1600 / columns, (900 - FOOT) / rows
        scale = min(height / (900 - foot), width / 800)
        for index, panel in enumerate(self._panels):
            x, y = index % columns * width, 900 - (index // columns + 1) * height
            if index == self._chosen and self._choosing:
                canvas.box(x + 8 * scale, y, width - 16 * scale, height - 8 * scale, style.LINE, 14)
            with canvas.within(x, y + height - 900 * scale, scale):
                (panel.draw_brief if brief else panel.draw)(canvas, width / scale)
        canvas.footer(self.hints(), self.question or self._footer, urgent=bool(self.question))

    @property
    def _chosen(self) -> int:
        """The first, from where Tab has got to, who has a meter to adjust."""
        order = [*range(self._tabbed, len(self.guides)), *range(self._tabbed)]
        if not self._tab_used:  # whoever most needs the keys
            order.sort(
                key=lambda i: getattr(self.guides[i].pipeline.profile, "verdict", "") != "poor"
            )
        return next((index for index in order if self.guides[index].practising), self._tabbed)

    @property
    def _choosing(self) -> bool:
        return sum(guide.practising for guide in self.guides) > 1
