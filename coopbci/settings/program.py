"""What `ask`, `drive` and `spell` can all set."""

from coopbci.settings.base import Settings
from coopbci.settings.session import RecordingSettings, check_name

DEFAULT_SOURCE = "osc://127.0.0.1:5000"


class ProgramSettings(Settings, frozen=True, kw_only=True):
    """`name` is the wearer's."""

    name: str = "User"
    source: str = DEFAULT_SOURCE
    fullscreen: bool = False
    speech: bool = True
    recording: RecordingSettings = RecordingSettings()

    def __post_init__(self) -> None:
        check_name(self.name)
        if self.recording.lsl_markers:
            raise ValueError("only the game sends LSL markers: remove recording.lsl_markers")
