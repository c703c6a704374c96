"""A live calibration from start to end, in a window or in the terminal."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from rich.text import Text

from coopbci.decoding.cleaning import clean
from coopbci.errors import InputError
from coopbci.net.wearer import Wearer
from coopbci.settings.session import DisplaySettings
from coopbci_clients.cli.front import QUIT_KEYS, Front, Page
from coopbci_clients.cli.output import contact_style, plain, say
from coopbci_clients.desktop.announcer import Announcer
from coopbci_clients.desktop.calibration.guide import METER_RANGE, Guide, figures
from coopbci_clients.desktop.calibration.panel import Panel
from coopbci_clients.desktop.palette import Colour
from coopbci_clients.desktop.window import Window

POLL_SECONDS = 0.005
PATIENCE_SECONDS = 60.0  # with nobody there to mend a signal, before giving up on it
BAR = 40
MOST_ROWS = 4
TRACE_MICROVOLTS = 25  # for each of the LEVELS
LEVELS = "▁▂▃▄▅▆▇█"
STYLES = {"plain": "bold", "good": "bold green", "warning": "bold yellow"}


class Autopilot:
    """Presses Enter where nobody can, and raises InputError where that will not help."""

    def __init__(self, guide: Guide) -> None:
        self._guide = guide
        self._moved_at = time.monotonic()

    def step(self) -> None:
        guide, now = self._guide, time.monotonic()
        who = f"{guide.name}: " if guide.name else ""
        if guide.wearer.problem and not guide.done:
            raise InputError(who + guide.wearer.problem)
        guide.advance()
        if guide.wearer.stage not in ("waiting", "checking") and not guide.troubled:
            self._moved_at = now
        elif now - self._moved_at > PATIENCE_SECONDS or guide.wearer.source.status().ended:
            why = guide.wearer.condition().advice or guide.words().detail
            raise InputError(f"{who}No usable signal came, so calibration was given up.\n{why}")


def run_calibration(
    wearer: Wearer[Any],
    window: Window | None,
    display: DisplaySettings,
    *,
    colours: Mapping[str, Colour] | None = None,
    footer: str = "",
    unattended: bool = False,
) -> bool:
    """Return True once `wearer` is ready, or False if the user quits. No `window`: the terminal.

    If `unattended`, or where no key can be read, it begins and accepts by itself.
    """
    with Announcer(sound=display.sound, speech=display.speech) as announce, Front(window) as front:
        for trouble in announce.troubles:
            say(trouble)
        guide = Guide(wearer, announce)
        panel = Panel(guide, colours, footer or next(iter(announce.troubles), ""))
        autopilot = Autopilot(guide) if unattended or not front.attended else None

        def page() -> Page:
            lines = [*guide_lines(guide), plain(footer, "dim")]
            return Page(lines, guide.hints() | {"Esc": "quit"}, [guide_news(guide)])

        while not guide.done:
            time.sleep(POLL_SECONDS)
            wearer.step()
            guide.update()
            pressed = front.keys()
            if QUIT_KEYS.intersection(pressed):
                return False
            for key in pressed:
                guide.press(key)
            front.show(panel.paint, page)
            if autopilot:
                autopilot.step()
    return True


def guide_news(guide: Guide) -> str:
    words = guide.words()
    return f"{guide.name + ': ' if guide.name else ''}{words.headline}. {words.detail}"


def guide_lines(guide: Guide) -> list[Text]:
    """Return the terminal's form of a panel."""
    wearer, words = guide.wearer, guide.words()
    title = f"{guide.name}: {words.headline}" if guide.name else words.headline
    lines = [plain(title, STYLES[words.mood]), plain(words.detail)]
    if wearer.stage in ("review", "ready") and wearer.profile:
        lines.append(Text(f"On unseen data: {figures(wearer.profile.error, wearer.profile.itr)}"))
    elif wearer.calibrating:
        lines.append(Text(f"{_bar(guide.progress)} {guide.progress:.0%}"))
    elif wearer.stage == "checking":
        ticks = (f"[{'x' if passed else ' '}] {name}" for name, passed in guide.checks.items())
        lines.append(Text("   ".join(ticks)))
    if guide.practising:
        lines.append(_meter(guide))
    return lines + _electrodes(guide)


def _bar(share: float) -> str:
    return ("█" * round(BAR * min(max(share, 0), 1))).ljust(BAR, "░")


def _meter(guide: Guide) -> Text:
    decision, (rest, act) = guide.wearer.decision, guide.wearer.method.tasks
    known = decision.score if decision and decision.state != "unknown" else -METER_RANGE
    bar = _bar(0.5 + known / METER_RANGE / 2)
    line = min(max(round(BAR * (0.5 + guide.threshold / METER_RANGE / 2)), 0), BAR)
    return plain(f"{rest} {bar[:line]}|{bar[line:]} {act}   threshold {guide.threshold:+.2f}")


def _electrodes(guide: Guide) -> list[Text]:
    """While checking, a few electrodes get a row each, with the size of their latest swings."""
    cells = [
        plain(f"{name:>5} {state.value:<9}", contact_style(state))
        for name, state in guide.contact.items()
    ]
    recent = guide.wearer.recent() if guide.wearer.stage == "checking" else None
    if not recent or not 0 < len(cells) <= MOST_ROWS:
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
