"""Write the picture that a command's --plot names."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from coopbci.errors import InputError
from coopbci_clients.cli.named_files import check_new
from coopbci_clients.cli.output import messages, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_KINDS = ("png", "svg", "pdf")


def check_picture_path(path: Path | None) -> None:
    """Refuse a name that `save_picture` could not use, before any long work."""
    if path and path.suffix[1:].casefold() not in PICTURE_KINDS:
        raise InputError(f"Cannot draw to {path}. Give --plot a name ending in .png, .svg or .pdf.")
    if path:
        check_new(path, "--plot")


def save_picture(draw: Callable[[], "Figure"], path: Path) -> None:
    picture = io.BytesIO()
    with messages.status("Drawing..."), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks is drawn as a box
        draw().savefig(picture, format=path.suffix[1:].casefold(), dpi=110)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(picture.getvalue())
    say(f"Drew {path}")
