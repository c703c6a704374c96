"""The step that hands a pair their page, by QR code or through this computer's browser."""

import webbrowser
from collections.abc import Sequence
from pathlib import Path

from coopbci.errors import InputError
from coopbci.language import _
from coopbci_clients.cli.display import Display
from coopbci_clients.view.dialog import Dialog, DialogRow


class TakeHomeStep:
    """With no `page`, it shows only the `problem`."""

    def __init__(self, page: Path | None, display: Display, problem: str = "") -> None:
        self.done = False
        self._page, self._display, self._problem = page, display, problem
        self._link = display.publish(page) if page else ""

    def take(self, keys: Sequence[str], typed: str) -> None:
        for key in keys:
            self.done |= key == "enter"
            if self._page and key == "p" and not webbrowser.open(self._page.absolute().as_uri()):
                self._problem = _("No browser could be opened on this computer.")
            elif self._page and key == "w" and not self._link:
                self._open_to_phones(self._page)

    def dialog(self) -> Dialog:
        keys, text, rows = {"Enter": _("back")}, "", []
        if self._page:
            keys["P"] = _("open it here, to print")
        if self._link:
            text = _("Point a phone's camera at the code, on the same Wi-Fi, and save the page.")
            if not self._display.reaches_phones:
                text = _("This address works on this computer only. Open the page and print it.")
        elif self._page:
            keys["W"] = _("let phones in, for a QR code")
            text = _("Print it, or let phones in. Anyone on this network can then watch the game.")
            rows = [DialogRow(_("The page is saved"), str(self._page))]
        return Dialog(
            name="take home",
            title=_("Your page to take home"),
            text=text,
            advice=self._problem,
            rows=tuple(rows),
            link=self._link,
            keys=keys,
        )

    def _open_to_phones(self, page: Path) -> None:
        try:
            self._display.open_to_phones()
            self._link, self._problem = self._display.publish(page), ""
        except InputError as error:
            self._problem = str(error)
