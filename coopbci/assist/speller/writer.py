"""What becomes of a chosen key, however it was chosen: it is stored, sent on and spoken."""

from collections.abc import Callable
from os.path import commonprefix

from coopbci.assist.speller.keyboard import ENTER, LEFT, RIGHT, Keyboard
from coopbci.assist.speller.record import SpellerRecorder, TypingSummary
from coopbci.assist.speller.typing_state import TypingState
from coopbci.game.events import Selection


def keystrokes(keyboard: Keyboard, key: str) -> str:
    """Return what does the same in another program, with \\b for Backspace and arrows to move."""
    old, new = keyboard.before, keyboard.press(key).before
    if key in (LEFT, RIGHT):
        return key if old != new else ""
    kept = len(commonprefix([old, new]))  # noqa: RUF071
    return "\b" * (len(old) - kept) + new[kept:]


class Writer:
    """One person's text. Its owner adds the time that they spend typing to `seconds`."""

    def __init__(
        self,
        state: TypingState,
        record: SpellerRecorder,
        speak: Callable[[str], object],
        send: Callable[[str], object],
    ) -> None:
        self.state, self.record, self.speak, self._send = state, record, speak, send
        self.seconds = self._last_key_seconds = 0.0
        self._selections = 0

    @property
    def keyboard(self) -> Keyboard:
        return self.state.scene.keyboard

    def take(self, choice: str, t: float) -> str:
        """Act on a key or a box, at the session's time `t`. Return the line that it ends."""
        keyboard, wanted = self.keyboard, self.state.wanted
        if not (key := self.state.take(choice)):
            return ""
        if strokes := keystrokes(keyboard, key):
            self._send(strokes)
        self.record.keep_text(self.keyboard.text)
        self.record.session.write(
            Selection(
                t=t,
                chosen=keyboard.label(key),
                target=wanted and keyboard.label(wanted),
                seconds=self.seconds - self._last_key_seconds,
                choices=len(keyboard.prior()),
            )
        )
        self._selections, self._last_key_seconds = self._selections + 1, self.seconds
        line = keyboard.before.rpartition("\n")[2].strip() if key == ENTER else ""
        if line:
            self.speak(line)
        return line

    def summary(self) -> TypingSummary:
        rate = 60 * len(self.keyboard.text) / (self.seconds or 1)
        return TypingSummary(
            selections=self._selections, seconds=self.seconds, characters_per_minute=rate
        )
