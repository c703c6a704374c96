"""What surrounds the stage of both programs: title, contact, notice, keys and caution."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from coopbci.eeg import Contact
from coopbci_clients.desktop import palette
from coopbci_clients.desktop.area import Area
from coopbci_clients.desktop.calibration.head import draw_head
from coopbci_clients.desktop.legend import draw_legend
from coopbci_clients.desktop.tasks.station import CAUTION

if TYPE_CHECKING:
    from coopbci_clients.desktop.canvas import Canvas

STAGE = Area(24, 128, 1180, 692)
SIDE = Area(1220, 128, 356, 392)
HEAD = Area(1220, 536, 356, 284)


def draw_frame(
    canvas: "Canvas",
    title: str,
    remark: str,
    contact: Mapping[str, Contact],
    notice: str,
    keys: Mapping[str, str],
) -> None:
    canvas.text(title, 30, 858, 38, bold=True, fit=760)
    canvas.text(remark, 1570, 856, 25, palette.MUTED, align="right", fit=760)
    for box in (STAGE, SIDE, HEAD):
        canvas.box(*box, palette.PANEL, 14)
    draw_head(canvas, HEAD.x + HEAD.w / 2, HEAD.y + 132, 112, contact)
    canvas.text(notice, 800, 106, 24, palette.YELLOW, align="center", fit=1552)
    draw_legend(canvas, keys, CAUTION)
