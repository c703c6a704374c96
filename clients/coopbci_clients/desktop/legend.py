"""The foot of a page: which keys do what."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from coopbci_clients.desktop import palette

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas


def legend(keys: Mapping[str, str]) -> str:
    return "     ".join(f"[{key}] {action}" for key, action in keys.items())


def draw_legend(canvas: "Canvas", keys: Mapping[str, str], footer: str = "") -> None:
    """Fill the lowest 90 of the page."""
    canvas.text(legend(keys), 800, 64 if footer else 50, 27, align="center", fit=1552)
    canvas.text(footer, 800, 24, 19, palette.MUTED, align="center", fit=1552)
