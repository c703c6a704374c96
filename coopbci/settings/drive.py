"""Settings of driving by mental tasks, and its presets."""

from typing import Annotated, Literal

from msgspec import Meta

from coopbci.settings import tasks
from coopbci.settings.base import Settings
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.tasks import Prompt, TaskProgramSettings

Command = Literal["forward", "reverse", "left", "right", "stop"]
Mode = Literal["tasks", "colours", "go-stop"]


class Cue(Settings, frozen=True, kw_only=True):
    """What gives `command`: doing `task`, or in the `colours` mode thinking of `colour`."""

    command: Command
    task: Prompt | None = None
    colour: Annotated[str, Meta(pattern=r"^#[0-9a-fA-F]{6}\Z")] | None = None


DIRECTIONS = (
    Cue(command="forward", task="Imagine running.", colour="#00ffff"),
    Cue(command="right", task="Imagine kicking a ball.", colour="#00c000"),
    Cue(command="left", task="Imagine juggling.", colour="#000000"),
    Cue(command="reverse", task="Imagine singing.", colour="#ffff00"),
)
GO_STOP = (
    Cue(command="stop", task="Rest, with your eyes open."),
    Cue(command="forward", task="Eyes open. Imagine squeezing your hands, but keep still."),
)


class DriveSettings(TaskProgramSettings, frozen=True, kw_only=True):
    """No `cues` means those of the `mode`. `send` lists the URLs that commands go out to.

    `least_attention` applies to a headset that reports attention, from 0 to 100.
    """

    mode: Mode = "tasks"
    cues: tuple[Cue, ...] = ()
    certainty: Annotated[float, Meta(ge=0.6, le=0.9999)] = 0.8
    least_attention: Annotated[int, Meta(ge=0, le=100)] = 15
    send: Annotated[tuple[str, ...], Meta(max_length=8)] = ()
    calibration: CalibrationSettings = CalibrationSettings(seconds=320, least_seconds=160)

    def __post_init__(self) -> None:
        super().__post_init__()
        cues = self.cues_in_use
        if not 2 <= len(cues) <= 4 or len({cue.command for cue in cues}) < len(cues):
            raise ValueError("cues needs two to four entries, each with a different command")
        needed = "colour" if self.mode == "colours" else "task"
        given = [getattr(cue, needed) for cue in cues]
        if None in given or len(set(given)) < len(given):
            raise ValueError(f"in the {self.mode} mode, each of the cues needs its own {needed}")

    @property
    def cues_in_use(self) -> tuple[Cue, ...]:
        return self.cues or (GO_STOP if self.mode == "go-stop" else DIRECTIONS)

    @property
    def prompts(self) -> dict[str, str]:
        by_colour = self.mode == "colours"
        return {
            cue.command: "Think of this colour." if by_colour else cue.task or ""
            for cue in self.cues_in_use
        }


PRESETS = {
    "default": DriveSettings(),
    "azali": DriveSettings(
        preset="azali",
        mode="colours",
        decoder=tasks.PRESETS["azali"],
        calibration=CalibrationSettings(seconds=400, least_seconds=400, settle_seconds=0),
    ),
    "baculi": DriveSettings(preset="baculi", mode="go-stop", decoder=tasks.PRESETS["baculi"]),
}
