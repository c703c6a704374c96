"""Settings of the speller."""

from typing import Annotated, Literal

from msgspec import Meta

from coopbci.settings.programs import ProgramSettings

SpellerMode = Literal["p300", "ssvep", "hybrid", "scan"]
StoppingRule = Literal["evidence", "vote"]
FlashStyle = Literal["enlarge", "brighten", "invert"]
HexColour = Annotated[str, Meta(pattern=r"\A#[0-9a-fA-F]{6}\Z")]


class SpellerSettings(ProgramSettings, frozen=True, kw_only=True):
    """configs/spell.toml explains each key."""

    words: str = ""
    mode: SpellerMode = "p300"
    rule: StoppingRule = "evidence"
    certainty: Annotated[float, Meta(ge=0.6, le=0.9999)] = 0.9
    vote_flashes: Annotated[int, Meta(ge=12, le=600)] = 48
    components: Literal[3, 4] = 4
    pause_seconds: Annotated[float, Meta(ge=0.5, le=10)] = 2.0
    calibration_seconds: Annotated[float, Meta(ge=20, le=300)] = 300.0

    flashes_per_second: Annotated[float, Meta(ge=1, le=10)] = 5.5
    flash_seconds: Annotated[float, Meta(ge=0.03, le=0.5)] = 0.1
    flash_style: FlashStyle = "enlarge"
    flicker_hertz: tuple[Annotated[float, Meta(ge=6, le=30)], ...] = (12.0, 15.0, 20.0)
    flicker_seconds: Annotated[float, Meta(ge=1, le=8)] = 3.0

    background: HexColour = "#0a1c66"
    key_colour: HexColour = "#a89a3c"
    flash_colour: HexColour = "#ffee00"
    text_colour: HexColour = "#ffffff"
    key_size: Annotated[float, Meta(ge=0.2, le=0.7)] = 0.42
    flash_size: Annotated[float, Meta(ge=0.2, le=1)] = 0.75

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.control and self.mode != "scan":
            raise ValueError('a control goes only with mode = "scan"')
        if self.rule == "vote" and self.mode != "p300":
            raise ValueError('rule = "vote" goes only with mode = "p300"')
        if self.flash_seconds >= 1 / self.flashes_per_second:
            raise ValueError("flash_seconds must be less than 1 / flashes_per_second")
        if len(self.flicker_hertz) != 3:
            raise ValueError("flicker_hertz takes three rates, one for each box")
