"""What a speller session leaves behind, and what later sessions learn from it."""

import contextlib
from pathlib import Path

import msgspec

from coopbci.assist.record import ProgramRecorder
from coopbci.decoding.profile import BaseProfile
from coopbci.errors import InputError
from coopbci.files.text import read_text
from coopbci.language import N_
from coopbci.messages import PlayerKind
from coopbci.settings.session import UNNAMED_WEARER
from coopbci.settings.speller import SpellerSettings
from coopbci.store.documents import replacing, save_document
from coopbci.store.player_recordings import find_player_recordings, load_header
from coopbci.system import disk
from coopbci.text import plain_text

TEXT = "text.txt"
SUMMARY = "summary.json"


class TypingSummary(msgspec.Struct, frozen=True, kw_only=True):
    """`seconds` is the time spent typing, and `frames` count only while the lights ran.

    `refresh` is in Hz, and None if the window was not locked to the screen. The rates of flashes
    and flicker are those that were really shown.
    """

    selections: int
    seconds: float
    characters_per_minute: float
    frames: int = 0
    late_frames: int = 0
    refresh: float | None = None
    flashes_per_second: float = 0.0
    flicker_hertz: tuple[float, ...] = ()


class SpellerRecorder(ProgramRecorder):
    """Its recording also holds the text and the summary."""

    def __init__(self, settings: SpellerSettings, kind: PlayerKind) -> None:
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
        if path := self.recorder.start_decoder(profile):
            self._profiles[type(profile)] = path
        self.log_calibration(profile, t)

    def keep_text(self, text: str) -> None:
        path = self.recorder.folder / TEXT
        try:
            with replacing(path) as file:
                file.write(text.encode())
        except OSError as error:
            self._failure = N_("The text is not being saved: {reason}.").format(
                reason=error.strerror
            )
            disk.note_loss("the end of the text", error.strerror, path)
        else:
            self._failure = ""
            disk.forget_loss(path)

    def keep_summary(self, summary: TypingSummary) -> None:
        with disk.saving("the session's summary", path := self.recorder.folder / SUMMARY):
            save_document(path, summary)


def is_named(name: str) -> bool:
    """Say whether `name` tells one person from another, which the default does not."""
    return plain_text(name) != plain_text(UNNAMED_WEARER)


def typed_before(root: Path, name: str, kind: PlayerKind) -> str:
    """Return all that this person has typed in the sessions under `root`, if they have a name.

    These texts are the only store of a person's own words: to edit one is to edit what is learnt.
    """
    if not is_named(name):
        return ""
    texts = []
    for folder in find_player_recordings([root]):
        with contextlib.suppress(InputError):  # a game has no text, and a damaged recording no use
            header = load_header(folder)
            if (header.player.casefold(), header.kind) == (name.casefold(), kind):
                texts.append(read_text(folder / TEXT))
    return "\n".join(texts)
