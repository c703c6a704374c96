"""Settings of the mental-task decoder, and its presets."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from msgspec import Meta

from coopbci.settings.base import Settings, check, over_preset
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.program import ProgramSettings

Features = Literal["covariance", "log-power", "rms-frequency", "spectrum"]
Hertz = Annotated[float, Meta(gt=0, le=10_000)]
Prompt = Annotated[str, Meta(min_length=1, max_length=120)]


class TaskSettings(Settings, frozen=True, kw_only=True):
    """How EEG becomes evidence for each task.

    `bands` holds the edges of adjoining bands in Hz; those above half the sample rate are dropped.
    No `channels` means every channel with sound contact, or for `baculi` C3 if there is one.
    """

    preset: str = "default"
    features: Features = "covariance"
    classifier: Literal["lda", "linear-svm", "rbf-svm"] = "lda"
    window_seconds: Annotated[float, Meta(ge=0.5, le=4)] = 1.0
    hop_seconds: Annotated[float, Meta(ge=0.1, le=0.5)] = 0.25
    bands: tuple[Hertz, ...] = (1, 4, 7, 10, 13, 20, 30, 45, 70, 110, 160, 210, 256)
    channels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 2 <= len(self.bands) <= 20 or any(a >= b for a, b in pairwise(self.bands)):
            raise ValueError("`bands` needs 2 to 20 rising edges in Hz, such as [8, 13, 30]")

    def channels_of(self, present: tuple[str, ...]) -> tuple[str, ...]:
        """Return the channels to consider, of those that a headset has."""
        published = self.preset == "baculi" and "C3" in present
        return self.channels or (("C3",) if published else present)


PRESETS = {
    "default": TaskSettings(),
    "ireland": TaskSettings(
        preset="ireland",
        features="log-power",
        classifier="rbf-svm",
        hop_seconds=0.2,
        bands=(1, 4, 8, 14, 20),
    ),
    "baculi": TaskSettings(
        preset="baculi",
        features="rms-frequency",
        classifier="rbf-svm",
        window_seconds=4,
        hop_seconds=0.5,
        bands=(7.5, 30),
    ),
    "azali": TaskSettings(
        preset="azali",
        features="spectrum",
        classifier="linear-svm",
        window_seconds=4,
        hop_seconds=0.5,
        bands=(0.25, 100),
    ),
}


class TaskProgramSettings(ProgramSettings, frozen=True, kw_only=True):
    """What every program that runs on mental tasks can set."""

    preset: str = "default"
    profile: str = ""
    decoder: TaskSettings = TaskSettings()
    calibration: CalibrationSettings = CalibrationSettings()

    def __post_init__(self) -> None:
        super().__post_init__()
        kept = self.calibration.block_seconds - self.calibration.settle_seconds
        if kept < self.decoder.window_seconds:
            raise ValueError("calibration.block_seconds is too short to hold a decoder window")

    @property
    def prompts(self) -> dict[str, str]:
        """Each task's name, and what the wearer is asked to do for it."""
        raise NotImplementedError


def task_settings(values: Mapping[str, Any]) -> TaskSettings:
    """Return the preset that `values` names, changed by the rest of them."""
    return check(TaskSettings, over_preset(PRESETS, values), "task settings")
