"""Everything that a session file can set."""

import unicodedata
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from coopbci.language import available
from coopbci.settings.base import Settings
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.decoder import DecoderSettings
from coopbci.settings.game import MAX_PLAYERS, GameSettings, Role

MAX_NAME_LENGTH = 40

UNNAMED_WEARER = "User"
DEFAULT_SOURCE = "osc://127.0.0.1:5000"


def check_name(name: str) -> None:
    """Raise ValueError unless `name` can be shown. Any script, emoji or punctuation will do."""
    if not name.strip() or len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a player's name needs 1 to {MAX_NAME_LENGTH} characters")
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise ValueError("a player's name cannot hold control characters or line breaks")


class PlayerSettings(Settings, frozen=True, kw_only=True):
    """One player. Whatever is left empty is asked for, found or assigned."""

    name: str = ""
    source: str = ""
    role: Role | None = None
    profile: str = ""

    def __post_init__(self) -> None:
        if self.name:
            check_name(self.name)


class HeadsetSettings(Settings, frozen=True, kw_only=True):
    """Where headsets are looked for: at the URLs in `search`, or else on the usual OSC ports.

    Those ports hear this machine alone, unless `phones` opens them to the network.
    """

    phones: bool = False
    search: Annotated[tuple[str, ...], Meta(max_length=64)] = ()


class RecordingSettings(Settings, frozen=True, kw_only=True):
    folder: str = "recordings"
    raw_eeg: bool = True
    lsl_markers: bool = False


class DisplaySettings(Settings, frozen=True, kw_only=True):
    """`web` is the HOST:PORT of the browser display, which is off when empty."""

    fullscreen: bool = False
    sound: bool = True
    meter_sound: bool = True
    speech: bool = False
    web: str = ""


class StudyCondition(Settings, frozen=True, kw_only=True):
    """One way of playing that a study compares, with its whole `game` and `decoder`.

    A file gives only the keys that differ. If `solo`, the computer is each person's partner.
    """

    name: Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
    solo: bool = False
    game: GameSettings = GameSettings()
    decoder: DecoderSettings = DecoderSettings()


class StudySettings(Settings, frozen=True, kw_only=True):
    """A round robin: every pair of `people` plays `trials` matches in each of the `conditions`."""

    name: Annotated[str, Meta(min_length=1, max_length=80)]
    people: Annotated[tuple[str, ...], Meta(min_length=2, max_length=100)]
    trials: Annotated[int, Meta(ge=1, le=100)] = 3
    seed: Annotated[int, Meta(ge=0)] = 0
    conditions: Annotated[tuple[StudyCondition, ...], Meta(max_length=12)] = ()

    def __post_init__(self) -> None:
        for name in self.people:
            check_name(name)
        if len(set(self.people)) < len(self.people):
            raise ValueError("people names somebody twice")
        if len({condition.name for condition in self.conditions}) < len(self.conditions):
            raise ValueError("two conditions have the same name")


class KioskSettings(Settings, frozen=True, kw_only=True):
    """An exhibit, for `play --kiosk`. The game is in the first of its `languages`."""

    title: Annotated[str, Meta(max_length=80)] = "coopbci"
    logo: str = ""
    languages: Annotated[tuple[str, ...], Meta(max_length=4)] = ()
    goes: Annotated[int, Meta(ge=1, le=100)] = 2
    keep_sessions: Annotated[int, Meta(ge=10, le=10_000)] = 1000

    def __post_init__(self) -> None:
        if unknown := set(self.languages) - set(available()):
            raise ValueError(
                f"languages has {min(unknown)!r}; choose from {', '.join(available())}"
            )


class SessionSettings(Settings, frozen=True, kw_only=True):
    game: GameSettings = GameSettings()
    decoder: DecoderSettings = DecoderSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    headsets: HeadsetSettings = HeadsetSettings()
    recording: RecordingSettings = RecordingSettings()
    display: DisplaySettings = DisplaySettings()
    kiosk: KioskSettings = KioskSettings()
    study: StudySettings | None = None
    players: Annotated[tuple[PlayerSettings, ...], Meta(max_length=MAX_PLAYERS)] = ()

    @property
    def conditions(self) -> dict[str, StudyCondition]:
        return {one.name: one for one in self.study.conditions} if self.study else {}

    def under(self, condition: str) -> "SessionSettings":
        """Return the settings in one of the study's conditions, or these for "", which is none."""
        if not condition:
            return self
        chosen = self.conditions[condition]
        return replace(self, game=chosen.game, decoder=chosen.decoder)
