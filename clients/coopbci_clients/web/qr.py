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
