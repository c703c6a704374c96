"""Cues for the ear: a tone, spoken words, or both."""

import contextlib
from typing import Self

from coopbci_clients.board.tones import Sound
from coopbci_clients.desktop.sounds import Sounds
from coopbci_clients.desktop.voice import Voice


class Announcer:
    """Call it to give a cue. It never waits for the sound to end."""

    def __init__(self, *, sound: bool, speech: bool) -> None:
        with contextlib.ExitStack() as stack:
            self._sounds = stack.enter_context(Sounds()) if sound else None
            self._voice = stack.enter_context(Voice()) if speech else None
            self._opened = stack.pop_all()

    @property
    def troubles(self) -> list[str]:
        """Why the voice or the tones cannot be heard, if they were asked for."""
        return [way.trouble for way in (self._voice, self._sounds) if way and way.trouble]

    def __call__(self, sound: Sound | None, words: str, player: int = 0, name: str = "") -> None:
        if self._sounds and sound:
            self._sounds.play(sound, player)
        if self._voice:
            self._voice.say(f"{name}. {words}" if name else words)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()
