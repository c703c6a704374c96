"""The page's address, for a phone's camera."""

import io

import numpy as np
import segno

from coopbci.eeg import Flags

BORDER = 3  # modules of white around the code


def qr_modules(url: str) -> Flags:
    """Return (n, n), from the top row down, true where the code is dark."""
    return np.pad(np.array(segno.make_qr(url).matrix, dtype=bool), BORDER)


def qr_svg(url: str) -> bytes:
    file = io.BytesIO()
    segno.make_qr(url).save(file, kind="svg", border=BORDER, light="#fff", omitsize=True)
    return file.getvalue()


def qr_text(url: str) -> str:
    """Return the code in block letters, two rows to a line, to be shown dark on light."""
    modules = qr_modules(url)
    rows = np.pad(modules, ((0, len(modules) % 2), (0, 0)))
    cells = rows[::2] + 2 * rows[1::2]
    return "\n".join("".join(" ▀▄█"[cell] for cell in line) for line in cells)
