"""A live calibration from start to end, in a window or in the terminal."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from rich.text import Text

from coopbci.dsp.spectra import clean
from coopbci.errors import InputError
from coopbci.language import _
from coopbci_clients.cli.output import contact_style, plain
from coopbci_clients.cli.ui import Page, Ui
from coopbci_clients.desktop.calibration.guide import CalibrationGuide, meter_share
from coopbci_clients.desktop.calibration.panel import Panels
from coopbci_clients.desktop.canvas import Canvas
from coopbci_clients.view.cards import CONTACT_WORDS
from coopbci_clients.view.dialog import Dialog

MAX_TERMINAL_PANELS = 2  # that fit 24 rows
PATIENCE_SECONDS = 60.0  # with nobody there to mend a signal, before giving up on it
BAR = 40
MAX_ROWS = 4
TRACE_MICROVOLTS = 25  # for each of the LEVELS
LEVELS = "▁▂▃▄▅▆▇█"
STYLES = {"plain": "bold", "good": "bold green", "warning": "bold yellow"}


class AutoAdvance:
    """Presses Enter where nobody can, and raises InputError where that will not help."""

    def __init__(self, guide: CalibrationGuide) -> None:
        self._guide = guide
        self._moved_at = time.monotonic()

    def step(self) -> None:
        guide, now = self._guide, time.monotonic()
        who = f"{guide.name}: " if guide.name else ""
        if guide.pipeline.problem and not guide.done:
            raise InputError(who + guide.pipeline.problem)
        guide.advance()
        if guide.pipeline.stage not in ("waiting", "checking") and not guide.troubled:
            self._moved_at = now
        elif now - self._moved_at > PATIENCE_SECONDS or guide.pipeline.source.status().ended:
            why = guide.pipeline.condition().advice or guide.words().detail
            raise InputError(f"{who}No usable signal came, so calibration was given up.\n{why}")


def run_calibration(
    panels: Panels,
    ui: Ui,
    tend: Callable[[Sequence[str]], bool],
    *,
    note: str = "",
    unattended: bool = False,
    lock: AbstractContextManager[object] | None = None,
) -> None:
    """Drive the calibration screen until everyone on it is ready.

    `tend` gets the keys of each turn of the loop. It paces the loop, feeds the pipelines, raises
    to leave, and says whether calibration may begin. If `unattended`, calibration begins and is
    accepted by itself. `lock` guards pipelines that another thread feeds.
    """
    guides, guarded = panels.guides, lock or nullcontext()
    automatic = [AutoAdvance(guide) for guide in guides if unattended]
    pressed: list[str] = []

    def paint(canvas: Canvas) -> None:
        with guarded:  # this only lists what to draw; the slow part comes after
            panels.paint(canvas)

    def dialog() -> Dialog:
        with guarded:
            return panels.dialog()

    def page() -> Page:
        with guarded:
            news = [guide_news(guide) for guide in guides]
            if len(guides) > MAX_TERMINAL_PANELS:
                lines = [plain(line) for line in news]
            else:
                lines = [
                    line
                    for guide in guides
                    for line in (*guide_lines(guide, panels.details), Text())
                ]
            foot = panels.question or note
            return Page([*lines, plain(foot)], panels.hints(), [foot, *news])

    while not all(guide.done for guide in guides):
        pressed += (keys := ui.keys())
        may_begin = tend(keys)
        with guarded:
            panels.update()
            while may_begin and pressed:
                panels.press(pressed.pop(0))
            for one in automatic if may_begin else ():
                one.step()
        ui.mirror(dialog)
        ui.show(paint, page)


def guide_news(guide: CalibrationGuide) -> str:
    words = guide.words()
    return f"{guide.name + ': ' if guide.name else ''}{words.headline.rstrip('.')}. {words.detail}"


def guide_lines(guide: CalibrationGuide, details: bool = False) -> list[Text]:
    """Return the terminal's form of a panel."""
    pipeline, words = guide.pipeline, guide.words()
    title = f"{guide.name}: {words.headline}" if guide.name else words.headline
    lines = [plain(title, STYLES[words.emphasis]), plain(words.detail)]
    if details and guide.details():
        lines.append(plain(guide.details()))
    elif pipeline.calibrating:
        lines.append(Text(f"{_bar(guide.progress)} {guide.progress:.0%}"))
    elif pipeline.stage == "checking":
        ticks = (f"[{'x' if passed else ' '}] {name}" for name, passed in guide.checks.items())
        lines.append(Text("   ".join(ticks)))
    if guide.practising:
        lines.append(_meter(guide))
    return lines + _electrodes(guide)


def _bar(share: float) -> str:
    return ("█" * round(BAR * min(max(share, 0), 1))).ljust(BAR, "░")


def _meter(guide: CalibrationGuide) -> Text:
    rest, act = guide.pipeline.paradigm.tasks
    bar, line = _bar(guide.level or 0), round(BAR * meter_share(guide.threshold))
    return plain(f"{_(rest)} {bar[:line]}|{bar[line:]} {_(act)}")


def _electrodes(guide: CalibrationGuide) -> list[Text]:
    """While checking, a few electrodes get a row each, with the size of their latest swings."""
    cells = [
        plain(f"{name:>5} {_(CONTACT_WORDS[state]):<9}", contact_style(state))
        for name, state in guide.contact.items()
    ]
    recent = guide.pipeline.recent() if guide.pipeline.stage == "checking" else None
    if not recent or not 0 < len(cells) <= MAX_ROWS:
        return [Text(" ").join(cells)]
    piece = max(round(recent.rate / 8), 2)
    count = min(len(recent.samples) // piece, BAR)
    signal = clean(recent.samples[-count * piece :].T, recent.rate).signal
    swings = np.ptp(signal.reshape(len(signal), count, piece), axis=2) / TRACE_MICROVOLTS
    levels = np.minimum(swings, len(LEVELS) - 1).astype(int)
    return [
        Text.assemble(cell, " ", "".join(LEVELS[level] for level in row))
        for cell, row in zip(cells, levels, strict=True)
    ]
