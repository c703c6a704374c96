"""Settings of the yes/no communicator, and its presets."""

from typing import Annotated, Literal

from msgspec import Meta

from coopbci.settings import tasks
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.tasks import Prompt, TaskProgramSettings

Rule = Literal["evidence", "majority"]


class AskSettings(TaskProgramSettings, frozen=True, kw_only=True):
    """`no` and `yes` say what to do for each answer. `phrases` is a text file, one phrase a line.

    The `evidence` rule answers as soon as it is as sure as `certainty`, and gives up after
    `answer_seconds`. The `majority` rule always takes that long.
    """

    no: Prompt = "Close your eyes and let your mind go quiet."
    yes: Prompt = "Keep your eyes open and count down in threes from 500."
    rule: Rule = "evidence"
    answer_seconds: Annotated[float, Meta(ge=2, le=60)] = 7.0
    certainty: Annotated[float, Meta(ge=0.6, le=0.9999)] = 0.98
    baseline_seconds: Annotated[float, Meta(ge=5, le=900)] = 60.0
    phrases: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.answer_seconds < self.decoder.window_seconds + 1:
            raise ValueError("answer_seconds must be at least 1 more than decoder.window_seconds")

    @property
    def prompts(self) -> dict[str, str]:
        return {"no": self.no, "yes": self.yes}


PRESETS = {
    "default": AskSettings(),
    "ireland": AskSettings(
        preset="ireland",
        no="Picture an animal that does not exist.",
        yes="Multiply numbers in your head.",
        rule="majority",
        baseline_seconds=120,
        decoder=tasks.PRESETS["ireland"],
        calibration=CalibrationSettings(
            seconds=30, least_seconds=30, block_seconds=15, settle_seconds=0
        ),
    ),
}
