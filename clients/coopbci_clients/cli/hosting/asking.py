"""Put a question to the host, and ask again before a key throws work away."""

import time
from collections.abc import Callable, Container, Sequence
from typing import Protocol, TypeVar

from msgspec.structs import replace

from coopbci.language import _
from coopbci_clients.cli.ui import Quit, Ui
from coopbci_clients.view.dialog import Dialog

QUESTION_SECONDS = 5.0


class Step(Protocol):
    """A question, which takes keys until it is `done`."""

    @property
    def done(self) -> bool: ...

    def take(self, keys: Sequence[str], typed: str) -> None:
        """Call it often, with no keys too."""

    def dialog(self) -> Dialog: ...


StepT = TypeVar("StepT", bound=Step)


def quit_key() -> dict[str, str]:
    return {"Esc": _("quit")}


class SecondPress:
    """Lets a costly key through only when it is pressed again soon."""

    def __init__(self) -> None:
        self._key, self._until = "", 0.0

    @property
    def question(self) -> str:
        if time.monotonic() >= self._until:
            return ""
        if self._key == "n":
            return _("Call the next pair, and end this pair's turn? Press N again if so.")
        return _("Quit the program? Press Esc again if so.")

    def allowed(self, keys: Sequence[str], costly: Container[str]) -> list[str]:
        passed = []
        for key in keys:
            if key in costly and not (key == self._key and self.question):
                self._key, self._until = key, time.monotonic() + QUESTION_SECONDS
            else:
                self._until = 0.0
                passed.append(key)
        return passed

    def over(self, dialog: Dialog) -> Dialog:
        """Return `dialog` with the question on it, if there is one."""
        if question := self.question:
            return replace(dialog, name=f"{dialog.name}?", advice=question)
        return dialog


def ask(step: StepT, ui: Ui, tend: Callable[[], object]) -> StepT:
    """Return `step` once it is done, or raise Quit. `tend` is called in a loop, and paces it."""
    ui.typed()  # what was typed at an earlier screen is no part of a name
    second_press = SecondPress()
    while not step.done:
        tend()
        ui.show_dialog(lambda: second_press.over(step.dialog()))
        keys = second_press.allowed(ui.keys(), {"escape"})
        if "escape" in keys or ("q" in keys and not step.dialog().entry):
            raise Quit
        step.take(keys, ui.typed())
    return step
