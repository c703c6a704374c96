"""What a speller session leaves behind, and what later sessions learn from it."""

import contextlib
from pathlib import Path

import msgspec

from coopbci.assist.record import Record
from coopbci.decoding.profile import BaseProfile
from coopbci.errors import InputError
from coopbci.files.replacing import replacing
from coopbci.files.takes import find_takes, load_header
from coopbci.files.text import read_text
from coopbci.files.versioned import save_document
from coopbci.messages import Kind
from coopbci.settings.speller import SpellerSettings

TEXT = "text.txt"
SUMMARY = "summary.json"


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    """`seconds` is the time spent typing, and `frames` count only while the lights ran.

    `refresh` is in Hz, and None if the window was not locked to the screen. The rates of flashes
    and flicker are those that were really shown.
    """

    selections: int
    seconds: float
    characters_per_minute: float
    frames: int
    late_frames: int
    refresh: float | None
    flashes_per_second: float
    flicker_hertz: tuple[float, ...]


class SpellerRecord(Record):
    """Its take also holds the text and the summary."""

    def __init__(self, settings: SpellerSettings, kind: Kind) -> None:
        super().__init__("spell", settings, kind)
        self._profiles: dict[type, Path] = {}
        self._failure = ""

    @property
    def profiles(self) -> list[Path]:
        """The newest profile of each kind."""
        return list(self._profiles.values())

    @property
    def trouble(self) -> str:
        return self._failure or super().trouble

    def keep_profile(self, profile: BaseProfile, t: float) -> None:
        earlier = self.newest_profile
        self.take.start_decoder(profile)
        if (path := self.newest_profile) and path != earlier:
            self._profiles[type(profile)] = path
        self.log_calibration(profile, t)

    def keep_text(self, text: str) -> None:
        try:
            with replacing(self.take.folder / TEXT) as file:
                file.write(text.encode())
        except OSError as error:
            self._failure = f"The text is not being saved: {error.strerror}."
        else:
            self._failure = ""

    def keep_summary(self, summary: Summary) -> None:
        try:
            save_document(self.take.folder / SUMMARY, summary)
        except OSError as error:
            self._failure = f"The session's summary was not saved: {error.strerror}."


def typed_before(root: Path, name: str, kind: Kind) -> str:
    """Return all that this person has typed in the sessions under `root`.

    These texts are the only store of a person's own words: to edit one is to edit what is learnt.
    """
    texts = []
    for folder in find_takes([root]):
        with contextlib.suppress(InputError):  # a game has no text, and a damaged take no use
            header = load_header(folder)
            if (header.player.casefold(), header.kind) == (name.casefold(), kind):
                texts.append(read_text(folder / TEXT))
    return "\n".join(texts)
