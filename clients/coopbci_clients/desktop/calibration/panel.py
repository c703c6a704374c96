"""Calibration on a canvas: one person's panel, and everyone's side by side."""

import math
from collections.abc import Mapping, Sequence

from coopbci.eeg import Array, Contact
from coopbci.language import N_, _
from coopbci_clients.desktop import style
from coopbci_clients.desktop.calibration.electrodes import draw_head, draw_mark
from coopbci_clients.desktop.calibration.guide import (
    CalibrationGuide,
    Instruction,
    meter_share,
)
from coopbci_clients.desktop.calibration.signals import (
    draw_spectra,
    draw_spectrogram,
    draw_traces,
    task_spectra,
)
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.desktop.style import Area, Colour
from coopbci_clients.view.cards import mark_of
from coopbci_clients.view.dialog import Dialog, DialogRow

MARGIN = 24
FOOT, BRIEF_FOOT = 92, 428  # of the page, below which a panel draws nothing
STEPS = {
    N_("Check"): ("waiting", "checking"),
    N_("Calibrate"): ("calibrating", "fitting"),
    N_("Practise"): ("review", "ready"),
}
STYLES_BY_EMPHASIS = {"plain": style.TEXT, "good": style.GREEN, "warning": style.YELLOW}

MAX_WITH_SIGNALS = 4


class Panel:
    """One person's calibration. `colours` fills the cue area while a task is cued."""

    def __init__(
        self, guide: CalibrationGuide, colours: Mapping[str, Colour] | None = None
    ) -> None:
        self.guide, self._colour = guide, style.player_colour(guide.number)
        self._colours = colours or {}
        self._spectra: tuple[object, dict[str, Array]] = (None, {})

    def draw(self, canvas: Canvas, width: float, *, details: bool = False) -> None:
        """Draw all but the foot of the page. The host's `details` take the signals' place."""
        inner = width - 2 * MARGIN
        self._draw_instruction(canvas, Area(MARGIN, 440, inner, 380))
        self._draw_steps(canvas, width)
        canvas.box(MARGIN, 100, inner, 324, style.PANEL, 14)
        if details and (text := self.guide.details()):
            size = _size_to_fit(text, inner - 48, 280, 28)
            canvas.text(text, MARGIN + 24, 404, size, wrap=inner - 48)
            return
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
            taken = canvas.text(_(step), right, 856, 21, colour, align="right")[0]
            if now:
                canvas.box(right - taken, 836, taken, 4, self._colour)
            right -= taken + 26

    def _draw_instruction(self, canvas: Canvas, box: Area) -> None:
        guide, words = self.guide, self.guide.words()
        number = f"{guide.repeat_key}  " * guide.repeat_key.isdigit()
        title = number + (
            f"{mark_of(guide.number)} {guide.name}" if guide.name else _("Calibration")
        )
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
            if self._spectra[1]:
                draw_spectra(canvas, box, self._spectra[1], self._colour)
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
    size = _size_to_fit(words.detail, room, 150, 36)
    canvas.text(words.detail, middle, top - 116, size, ink, align="center", wrap=room)


def _size_to_fit(text: str, width: float, height: float, largest: int) -> int:
    """A letter takes about 0.8 of its size squared."""
    return min(largest, int((width * height / (0.8 * max(len(text), 1))) ** 0.5))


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


def _draw_meter(canvas: Canvas, strip: Area, guide: CalibrationGuide) -> None:
    def place(score: float) -> float:
        return strip.w * meter_share(score)

    (x, y, w), decision = strip[:3], guide.pipeline.decision
    (rest, act), own = guide.pipeline.paradigm.tasks, style.player_colour(guide.number)
    canvas.box(x, y, w, 30, style.BACKGROUND, 6)
    if decision and decision.state != "unknown":
        colour = own if decision.score > guide.threshold else style.MUTED
        canvas.box(x, y, max(place(decision.score), 12), 30, colour, 6)
    canvas.box(x + place(guide.threshold) - 3, y - 8, 6, 46, style.TEXT)
    canvas.text(_(rest), x, y + 56, 21, style.TEXT, bold=True, fit=w / 3)
    canvas.text(_(act), x + w, y + 56, 21, own, align="right", bold=True, fit=w / 3)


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
    ) -> None:
        self.guides, self._footer = guides, footer
        self.question = ""  # that the host has to answer, in place of the footer
        self._tab_used = False
        self.more_keys = {"Esc": _("quit")}
        self.details = False  # the host's figures are shown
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
        if key == "d":
            self.details = not self.details
        elif key == "tab":
            self._tabbed, self._tab_used = (self._chosen + 1) % len(self.guides), True
        elif key == "enter" or key.isdigit():
            for guide in self.guides:
                guide.press(key)
        else:
            chosen.press(chosen.repeat_key if key == "r" else key)

    def hints(self) -> dict[str, str]:
        guides, chosen = self.guides, self.guides[self._chosen]
        judged = any(guide.pipeline.stage == "review" for guide in guides)
        more = ({"D": _("details")} if judged else {}) | self.more_keys
        if len(guides) == 1:
            return chosen.hints() | more
        moves = dict.fromkeys(guide.hints().get("Enter") for guide in guides)
        hints = {"Enter": " / ".join(filter(None, moves))} if any(moves) else {}
        begun = [g.repeat_key.upper() for g in guides if g.repeat_key.upper() in g.hints()]
        if begun:
            hints[" ".join(dict.fromkeys(begun))] = _("repeat that player")
        hints |= {key: words for key, words in chosen.hints().items() if key in "←→JEB"}
        if self._choosing:
            hints["Tab"] = _("other player")
        return hints | more

    def dialog(self) -> Dialog:
        """Return the same in words, for the host's page."""
        rows = []
        for index, guide in enumerate(self.guides):
            words = guide.words()
            rows.append(
                DialogRow(
                    f"{guide.number}  {guide.name}: {words.headline}",
                    words.detail,
                    tuple(guide.contact.values()),
                    current=self._choosing and index == self._chosen,
                    level=guide.level,
                    details=guide.details(),
                )
            )
        hints = {key: words for key, words in self.hints().items() if key != "D"}
        return Dialog(
            name="calibration?" if self.question else "calibration",
            title=_("Calibration"),
            text=self._footer,
            advice=self.question,
            rows=tuple(rows),
            keys=hints,
        )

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
                if brief:
                    panel.draw_brief(canvas, width / scale)
                else:
                    panel.draw(canvas, width / scale, details=self.details)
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
