"""How a live calibration is cued."""

from typing import Annotated, Literal

from msgspec import Meta

from coopbci.settings.base import Settings


class CalibrationSettings(Settings, frozen=True, kw_only=True):
    """Rounds of one block for each task, for at most `seconds`.

    The first `settle_seconds` of a block are left out: the person is still switching. From
    `least_seconds` on, a clear result ends the calibration.
    """

    preset: str = "default"
    seconds: Annotated[float, Meta(ge=20, le=3600)] = 120.0
    least_seconds: Annotated[float, Meta(ge=0, le=3600)] = 30.0
    block_seconds: Annotated[float, Meta(ge=3, le=300)] = 5.0
    settle_seconds: Annotated[float, Meta(ge=0, le=10)] = 1.0
    order: Literal["alternating", "random"] = "alternating"

    def __post_init__(self) -> None:
        if self.block_seconds < self.settle_seconds + 2:
            raise ValueError("block_seconds must be at least 2 more than settle_seconds")


PRESETS = {
    "default": CalibrationSettings(),
    # Five minutes to fit and three to test, which is how the thesis decoder divides its data.
    "thesis": CalibrationSettings(
        preset="thesis",
        seconds=480,
        least_seconds=480,
        block_seconds=15,
        settle_seconds=2,
        order="random",
    ),
}
TOP_UP = CalibrationSettings(seconds=32, least_seconds=32, block_seconds=8, settle_seconds=1.5)


SHORT_TOP_UP = CalibrationSettings(seconds=10, least_seconds=10)
LONG_BLOCKS = CalibrationSettings(
    least_seconds=60, block_seconds=10, settle_seconds=2, order="random"
)
"""For mental tasks, which take longer to get into than closing the eyes does."""
