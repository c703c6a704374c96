"""One wearer's calibration on a canvas, at the page's full width or at half of it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from coopbci.eeg import Array, Contact
from coopbci_clients.desktop import palette
from coopbci_clients.desktop.area import Area
from coopbci_clients.desktop.calibration import plots
from coopbci_clients.desktop.calibration.guide import METER_RANGE, Guide, Words, figures
from coopbci_clients.desktop.calibration.head import draw_head, draw_mark
from coopbci_clients.desktop.legend import draw_legend
from coopbci_clients.desktop.palette import Colour

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

MARGIN = 24
FOOT, BRIEF_FOOT = 92, 428  # of the page, below which a panel draws nothing
STEPS = {
    "Check": ("waiting", "checking"),
    "Calibrate": ("calibrating", "fitting"),
    "Practise": ("review", "ready"),
}
MOODS = {"plain": palette.TEXT, "good": palette.GREEN, "warning": palette.YELLOW}


class Panel:
    """`colours` fills the cue area while a task is cued. `paint` makes a whole screen of it."""

    def __init__(
        self, guide: Guide, colours: Mapping[str, Colour] | None = None, footer: str = ""
    ) -> None:
        self.guide, self.footer = guide, footer
        self._colours = colours or {}
        self._spectra: tuple[object, dict[str, Array]] = (None, {})

    def paint(self, canvas: "Canvas") -> None:
        self.draw(canvas, 1600)
        draw_legend(canvas, self.guide.hints() | {"Esc": "quit"}, self.footer)

    def draw(self, canvas: "Canvas", width: float) -> None:
        """Draw all but the foot of the page."""
        inner = width - 2 * MARGIN
        self._draw_instruction(canvas, Area(MARGIN, 440, inner, 380))
        self._draw_steps(canvas, width)
        canvas.box(MARGIN, 100, inner, 324, palette.PANEL, 14)
        draw_head(canvas, MARGIN + 150, 252, 112, self.guide.contact)
        self._draw_signals(canvas, Area(MARGIN + 300, 114, inner - 320, 296))

    def draw_brief(self, canvas: "Canvas", width: float) -> None:
        """Draw only above BRIEF_FOOT, where there are too many panels for their signals."""
        self._draw_instruction(canvas, Area(MARGIN, 440, width - 2 * MARGIN, 380))
        for place, contact in enumerate(reversed([*self.guide.contact.values()][:8])):
            draw_mark(canvas, width - MARGIN - 30 - 52 * place, 856, 23, contact)

    def _draw_steps(self, canvas: "Canvas", width: float) -> None:
        right = width - MARGIN - 6
        for step, stages in reversed(STEPS.items()):
            now = self.guide.wearer.stage in stages
            colour = palette.TEXT if now else palette.MUTED
            taken, _ = canvas.text(step, right, 856, 21, colour, align="right")
            if now:
                canvas.box(right - taken, 836, taken, 4, palette.SKY)
            right -= taken + 26

    def _draw_instruction(self, canvas: "Canvas", box: Area) -> None:
        guide, words = self.guide, self.guide.words()
        number = f"{guide.repeat_key}  " * guide.repeat_key.isdigit()
        title = number + (guide.name or "Calibration")
        canvas.text(title, box.x + 6, box.y + box.h + 38, 38, bold=True, fit=box.w - 430)
        fill = self._colours.get(guide.cue, palette.PANEL)
        canvas.box(*box, fill, 14)
        ink = palette.BACKGROUND if _brightness(fill) > 100 else palette.TEXT
        _draw_words(canvas, box, words, ink)
        strip = Area(box.x + 30, box.y + 22, box.w - 60, 60)
        if guide.practising:
            _draw_meter(canvas, strip, guide)
        elif guide.wearer.calibrating:
            canvas.box(strip.x, strip.y + 10, strip.w, 20, palette.LINE, 10)
            canvas.box(strip.x, strip.y + 10, max(20, strip.w * guide.progress), 20, ink, 10)
        elif guide.wearer.stage == "checking":
            _draw_checks(canvas, strip, guide.checks)

    def _draw_signals(self, canvas: "Canvas", box: Area) -> None:
        wearer, (x, y, w, h) = self.guide.wearer, box
        if wearer.stage in ("review", "ready") and wearer.profile:
            if self._spectra[0] is not wearer.blocks:
                used = getattr(wearer.profile, "used", wearer.profile.channels)
                self._spectra = wearer.blocks, plots.task_spectra(wearer.blocks, used)
            tested = figures(wearer.profile.error, wearer.profile.itr)
            tested = f"On unseen data: {tested}" if w > 800 else tested
            canvas.text(tested, x + 52, y + h - 14, 26, bold=True, fit=w - 52)
            if self._spectra[1]:
                plots.draw_spectra(canvas, Area(x, y, w, h - 40), self._spectra[1])
        elif recent := wearer.recent():
            traces, colours = Area(x, y + 0.4 * h, w, 0.6 * h), Area(x, y, w, 0.39 * h)
            if w > 800:
                traces, colours = Area(x, y, 0.6 * w, h), Area(x + 0.61 * w, y, 0.39 * w, h)
            plots.draw_traces(canvas, traces, recent)
            sound = (name for name, contact in wearer.contact.items() if contact.usable)
            plots.draw_spectrogram(canvas, colours, recent, next(sound, recent.channels[0]))


def _draw_words(canvas: "Canvas", box: Area, words: Words, ink: Colour) -> None:
    middle, top, room = box.x + box.w / 2, box.y + box.h, box.w - 60
    colour = ink if words.mood == "plain" else MOODS[words.mood]
    canvas.text(words.headline, middle, top - 62, 64, colour, align="center", bold=True, fit=room)
    # The text has 150 of height, and a letter takes about 0.8 of its size squared.
    size = min(36, int((150 * room / (0.8 * max(len(words.detail), 1))) ** 0.5))
    canvas.text(words.detail, middle, top - 116, size, ink, align="center", wrap=room)


def _draw_checks(canvas: "Canvas", strip: Area, checks: Mapping[str, bool]) -> None:
    left, y = strip.x + strip.w / 2 - 310, strip.y + 24
    for index, (name, passed) in enumerate(checks.items()):
        x = left + 225 * index
        if passed:
            draw_mark(canvas, x, y, 17, Contact.GOOD)
        else:
            canvas.ring(x, y, 15, 3, palette.MUTED)
        canvas.text(name, x + 28, y, 25)


def _draw_meter(canvas: "Canvas", strip: Area, guide: Guide) -> None:
    def place(score: float) -> float:
        return strip.w * min(max(0.5 + score / METER_RANGE / 2, 0), 1)

    (x, y, w, _), decision = strip, guide.wearer.decision
    rest, act = guide.wearer.method.tasks
    canvas.box(x, y, w, 30, palette.BACKGROUND, 6)
    if decision and decision.state != "unknown":
        colour = palette.ORANGE if decision.score > guide.threshold else palette.SKY
        canvas.box(x, y, max(place(decision.score), 12), 30, colour, 6)
    canvas.box(x + place(guide.threshold) - 3, y - 8, 6, 46, palette.TEXT)
    canvas.text(rest, x, y + 56, 21, palette.SKY, bold=True, fit=w / 6)
    canvas.text(act, x + w, y + 56, 21, palette.ORANGE, align="right", bold=True, fit=w / 6)
    hint = f"Try it: get past the line at {guide.threshold:+.2f}"
    canvas.text(hint, x + w / 2, y + 56, 21, palette.MUTED, align="center")


def _brightness(colour: Colour) -> float:
    return 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2]
