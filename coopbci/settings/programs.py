"""What every program for one wearer can set, and the settings of `switch`."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from coopbci.settings.base import Settings
from coopbci.settings.session import UNNAMED_WEARER, HeadsetSettings, RecordingSettings, check_name


class ProgramSettings(Settings, frozen=True, kw_only=True):
    """The wearer, their headset and their switch. configs/ask.toml explains each key."""

    TASK_KEYS: ClassVar[tuple[str, ...]] = ()
    """The keys that only mental tasks use, where a program has them."""

    name: str = UNNAMED_WEARER
    source: str = ""
    profile: str = ""
    fullscreen: bool = False
    speech: bool = True
    control: Literal["focus", "jaw", "blink", "tasks"] | None = None
    dwell_seconds: Annotated[float, Meta(ge=0, le=30)] = 0.75
    scan_seconds: Annotated[float, Meta(ge=0.5, le=30)] | None = None
    send: Annotated[tuple[str, ...], Meta(max_length=8)] = ()
    headsets: HeadsetSettings = HeadsetSettings()
    recording: RecordingSettings = RecordingSettings()

    def __post_init__(self) -> None:
        check_name(self.name)
        if self.recording.lsl_markers:
            raise ValueError("only the game sends LSL markers: remove recording.lsl_markers")
        if self.control == "tasks" and not self.TASK_KEYS:
            raise ValueError("only ask and drive teach mental tasks: use focus, jaw or blink")


class SwitchRecording(RecordingSettings, frozen=True, kw_only=True):
    """What a switch records. It may run all day and unseen, so raw EEG has to be asked for."""

    raw_eeg: bool = False


class SwitchSettings(ProgramSettings, frozen=True, kw_only=True):
    """With `bands`, band powers are sent too. With `click`, each press is sounded."""

    bands: bool = False
    click: bool = True
    recording: SwitchRecording = SwitchRecording()
