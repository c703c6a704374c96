"""Typing, from one selection to the next."""

from dataclasses import replace

from coopbci.assist.speller.copying import next_key
from coopbci.assist.speller.keyboard import Keyboard
from coopbci.assist.speller.narrowing import BACK, boxes_of
from coopbci.assist.speller.presenter import Scene, grid_scene
from coopbci.settings.speller import Mode


class Writing:
    """`scene` is the next selection and `prior` the chance of each of its choices.

    With a text to `copy`, `wanted` is the key that leads on to it, and None once it is typed.
    """

    def __init__(self, keyboard: Keyboard, mode: Mode, copy: str = "") -> None:
        self._mode, self._copy = mode, copy
        self._set(keyboard)

    @property
    def copied(self) -> bool:
        return bool(self._copy) and self.wanted is None

    def take(self, choice: str) -> str | None:
        """Act on a key or a box. Return the key, if one was pressed."""
        keyboard = self.scene.keyboard
        if len(choice) > 1 or choice == BACK:
            self._set(keyboard, within=choice.replace(BACK, ""))
            return None
        self._set(keyboard.press(choice))
        return choice

    def _set(self, keyboard: Keyboard, within: str = "") -> None:
        self.wanted = target = next_key(self._copy, keyboard) if self._copy else None
        self.prior = keyboard.prior()
        if self._mode == "ssvep":
            scene = Scene(keyboard=keyboard, boxes=boxes_of(self.prior, within))
            self.prior = dict.fromkeys(scene.boxes, 1.0)
            target = BACK if target and within and target not in within else target
        else:
            scene = grid_scene(keyboard, hybrid=self._mode == "hybrid")
        self.scene = replace(scene, target=target)
