"""Settings and presets of the mental-task decoder, and of `ask` and `drive`, which run on it."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta
from msgspec.structs import replace

from coopbci.language import N_
from coopbci.settings.base import Settings, check, over_preset
from coopbci.settings.calibration import LONG_BLOCKS, CalibrationSettings
from coopbci.settings.programs import ProgramSettings

FeatureKind = Literal["covariance", "log-power", "rms-frequency", "spectrum"]
Hertz = Annotated[float, Meta(gt=0, le=10_000)]
Prompt = Annotated[str, Meta(min_length=1, max_length=120)]

AnswerRule = Literal["evidence", "majority"]

DriveCommand = Literal["forward", "reverse", "left", "right", "stop"]
DriveMode = Literal["tasks", "colours", "go-stop"]


class TaskSettings(Settings, frozen=True, kw_only=True):
    """How EEG becomes evidence for each task.

    `bands` holds the edges of adjoining bands in Hz; those above half the sample rate are dropped.
    No `channels` means every channel with usable contact, or for `baculi` C3 if there is one.
    """

    preset: str = "default"
    features: FeatureKind = "covariance"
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
    """What a program can set that may run on mental tasks, in place of a switch."""

    preset: str = "default"
    decoder: TaskSettings = TaskSettings()
    calibration: CalibrationSettings = LONG_BLOCKS

    def __post_init__(self) -> None:
        super().__post_init__()
        kept = self.calibration.block_seconds - self.calibration.settle_seconds
        if kept < self.decoder.window_seconds:
            raise ValueError("calibration.block_seconds is too short to hold a decoder window")

    @property
    def names_tasks(self) -> bool:
        """Whether `control` asks for mental tasks, or else a key that only they use is changed."""
        if self.control:
            return self.control == "tasks"
        usual, keys = type(self)(), ("preset", "decoder", "calibration", *self.TASK_KEYS)
        return any(getattr(self, key) != getattr(usual, key) for key in keys)

    @property
    def prompts(self) -> dict[str, str]:
        """Each task's name, and what the wearer is asked to do for it."""
        raise NotImplementedError


def task_settings(values: Mapping[str, Any]) -> TaskSettings:
    """Return the preset that `values` names, changed by the rest of them."""
    return check(TaskSettings, over_preset(PRESETS, values), "task settings")


class AskSettings(TaskProgramSettings, frozen=True, kw_only=True):
    """`no` and `yes` say what to do for each answer. `phrases` is a text file, one phrase a line.

    The `evidence` rule answers as soon as it is as sure as `certainty`, and gives up after
    `answer_seconds`. The `majority` rule always takes that long. A press of `call_seconds` calls.
    """

    TASK_KEYS: ClassVar[tuple[str, ...]] = ("no", "yes", "rule", "certainty")

    no: Prompt = N_("Close your eyes and let your mind go quiet.")
    yes: Prompt = N_("Keep your eyes open and count down in threes from 500.")
    rule: AnswerRule = "evidence"
    answer_seconds: Annotated[float, Meta(ge=2, le=60)] = 7.0
    certainty: Annotated[float, Meta(ge=0.6, le=0.9999)] = 0.98
    call_seconds: Annotated[float, Meta(ge=1, le=60)] = 3.0
    baseline_seconds: Annotated[float, Meta(ge=5, le=900)] = 60.0
    phrases: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.answer_seconds < self.decoder.window_seconds + 1:
            raise ValueError("answer_seconds must be at least 1 more than decoder.window_seconds")

    @property
    def prompts(self) -> dict[str, str]:
        return {"no": self.no, "yes": self.yes}


ASK_PRESETS = {
    "default": AskSettings(),
    "ireland": AskSettings(
        preset="ireland",
        no=N_("Picture an animal that does not exist."),
        yes=N_("Multiply numbers in your head."),
        rule="majority",
        baseline_seconds=120,
        decoder=PRESETS["ireland"],
        calibration=replace(
            LONG_BLOCKS, seconds=30, least_seconds=30, block_seconds=15, settle_seconds=0
        ),
    ),
}


class DriveCue(Settings, frozen=True, kw_only=True):
    """What gives `command`: doing `task`, or in the `colours` mode thinking of `colour`.

    In that mode too, a stop with no colour is given by its task.
    """

    command: DriveCommand
    task: Prompt | None = None
    colour: Annotated[str, Meta(pattern=r"^#[0-9a-fA-F]{6}\Z")] | None = None


REST = DriveCue(command="stop", task=N_("Rest, with your eyes open."))
DIRECTIONS = (
    DriveCue(command="forward", task=N_("Imagine running."), colour="#00ffff"),
    DriveCue(command="right", task=N_("Imagine kicking a ball."), colour="#00c000"),
    DriveCue(command="left", task=N_("Imagine juggling."), colour="#000000"),
    DriveCue(command="reverse", task=N_("Imagine singing."), colour="#ffff00"),
)
COLOUR_PROMPT = N_("Think of this colour.")
GO_STOP = (
    REST,
    DriveCue(
        command="forward", task=N_("Eyes open. Imagine squeezing your hands, but keep still.")
    ),
)


class DriveSettings(TaskProgramSettings, frozen=True, kw_only=True):
    """No `cues` means those of the `mode`. With `steer`, a switch scans the four directions.

    `least_attention` applies to a headset that reports attention, from 0 to 100.
    """

    TASK_KEYS: ClassVar[tuple[str, ...]] = ("mode", "cues", "certainty")

    steer: bool = False
    mode: DriveMode | None = None
    cues: tuple[DriveCue, ...] = ()
    certainty: Annotated[float, Meta(ge=0.6, le=0.9999)] = 0.8
    least_attention: Annotated[int, Meta(ge=0, le=100)] = 15
    calibration: CalibrationSettings = replace(LONG_BLOCKS, seconds=400, least_seconds=200)

    def __post_init__(self) -> None:
        super().__post_init__()
        cues = self.cues_in_use
        if len(cues) < 2 or len({cue.command for cue in cues}) < len(cues):
            raise ValueError("cues needs two to five entries, each with a different command")
        needed = "colour" if self.mode == "colours" else "task"
        given = [
            getattr(cue, needed) or (cue.task if cue.command == "stop" else None) for cue in cues
        ]
        if None in given or len(set(given)) < len(given):
            raise ValueError(f"each of the cues needs its own {needed}")

    @property
    def cues_in_use(self) -> tuple[DriveCue, ...]:
        """A decoder that has not learnt rest takes it for whichever direction is most like it."""
        if self.cues:
            return self.cues
        if self.mode == "go-stop":
            return GO_STOP
        return DIRECTIONS if self.preset == "azali" else (*DIRECTIONS, REST)  # as it was published

    @property
    def prompts(self) -> dict[str, str]:
        by_colour = self.mode == "colours"
        return {
            cue.command: COLOUR_PROMPT if by_colour and cue.colour else cue.task or ""
            for cue in self.cues_in_use
        }


DRIVE_PRESETS = {
    "default": DriveSettings(),
    "azali": DriveSettings(
        preset="azali",
        mode="colours",
        decoder=PRESETS["azali"],
        calibration=replace(LONG_BLOCKS, seconds=400, least_seconds=400, settle_seconds=0),
    ),
    "baculi": DriveSettings(preset="baculi", mode="go-stop", decoder=PRESETS["baculi"]),
}

BUILT_IN_PROMPTS = frozenset(
    prompt
    for settings in (*ASK_PRESETS.values(), *DRIVE_PRESETS.values())
    for prompt in settings.prompts.values()
)
"""These are translated. Any other prompt is the user's own."""
