"""Everyone's calibration at once, side by side in one window."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from coopbci_clients.desktop import palette
from coopbci_clients.desktop.calibration.guide import Guide
from coopbci_clients.desktop.calibration.panel import BRIEF_FOOT, FOOT, Panel
from coopbci_clients.desktop.legend import draw_legend

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

MOST_WITH_SIGNALS = 4


class Panels:
    """Enter moves everyone on, and a digit repeats one. The arrows and R reach the chosen one."""

    def __init__(self, guides: Sequence[Guide], footer: str) -> None:
        self._guides, self._footer = guides, footer
        self._panels = [Panel(guide) for guide in guides]
        self._tabbed = next((i for i, guide in enumerate(guides) if not guide.done), 0)

    def press(self, key: str) -> None:
        chosen = self._guides[self._chosen]
        if key == "tab":
            self._tabbed = (self._chosen + 1) % len(self._guides)
        elif key == "enter" or key.isdigit():
            for guide in self._guides:
                guide.press(key)
        else:
            chosen.press(chosen.repeat_key if key == "r" else key)

    def hints(self) -> dict[str, str]:
        guides, chosen = self._guides, self._guides[self._chosen]
        moves = dict.fromkeys(guide.hints().get("Enter") for guide in guides)
        hints = {"Enter": " or ".join(filter(None, moves))} if any(moves) else {}
        begun = [g.repeat_key.upper() for g in guides if g.repeat_key.upper() in g.hints()]
        if begun:
            hints[" ".join(dict.fromkeys(begun))] = "repeat that player"
        if chosen.practising:
            hints["← →"] = f"threshold of {chosen.name[:12]}"
        if self._choosing:
            hints["Tab"] = "choose player"
        return hints | {"N": "next pair", "Esc": "quit"}

    def paint(self, canvas: "Canvas") -> None:
        count = len(self._panels)
        brief = count > MOST_WITH_SIGNALS
        rows = math.ceil(math.sqrt(count if brief else count / 2))
        columns, foot = math.ceil(count / rows), BRIEF_FOOT if brief else FOOT
        width, height = 1600 / columns, (900 - FOOT) / rows
        scale = min(height / (900 - foot), width / 800)
        for index, panel in enumerate(self._panels):
            x, y = index % columns * width, 900 - (index // columns + 1) * height
            if index == self._chosen and self._choosing:
                canvas.box(
                    x + 8 * scale, y, width - 16 * scale, height - 8 * scale, palette.LINE, 14
                )
            with canvas.within(x, y + height - 900 * scale, scale):
                (panel.draw_brief if brief else panel.draw)(canvas, width / scale)
        draw_legend(canvas, self.hints(), self._footer)

    @property
    def _chosen(self) -> int:
        """The first, from where Tab has got to, who has a meter to adjust."""
        order = [*range(self._tabbed, len(self._guides)), *range(self._tabbed)]
        return next((index for index in order if self._guides[index].practising), self._tabbed)

    @property
    def _choosing(self) -> bool:
        return sum(guide.practising for guide in self._guides) > 1
