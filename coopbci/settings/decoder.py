"""Settings of the focus/relax decoder, and its presets."""

import logging
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta
from msgspec.structs import asdict, replace

from coopbci.errors import InputError
from coopbci.settings.base import Settings, check, over_preset, spelt_as
from coopbci.system import plugins

Band = tuple[float, float]
"""The lowest and highest frequency in Hz, both included."""

MethodName = Literal["adaptive", "estimator", "evidence", "thesis"]
"""Each is a module in `decoding/focus/`."""

UNNAMED = ""
"""The preset of an estimator that was passed in Python. A plug-in's preset is its name."""

Taper = Literal["late", "asymmetric", "hann", "hamming", "blackman", "rectangular"]
Classifier = Literal["svm", "lda"]


class DecoderSettings(Settings, frozen=True, kw_only=True):
    """How EEG becomes decisions; docs/decoding.md explains each key.

    No `channels` means that calibration chooses them.
    """

    preset: str = "default"
    method: MethodName = "adaptive"
    window_seconds: Annotated[float, Meta(ge=0.25, le=8)] = 0.75
    hop_seconds: Annotated[float, Meta(ge=0.05, le=0.5)] = 0.25
    taper: Taper = "late"
    alpha: Band = (9, 13)
    beta: Band = (14, 29)
    gamma: Band = (30, 110)
    channels: tuple[str, ...] = ()
    classifier: Classifier = "lda"
    bias: Annotated[float, Meta(ge=-10, le=10)] = 0.0
    slack_cost: Annotated[float, Meta(gt=0, le=1000)] = 0.1
    peel: Annotated[float, Meta(ge=0, le=0.2)] = 0.0
    hold_seconds: Annotated[float, Meta(ge=0, le=10)] = 1.75  # 2 s with the hop that sees a fault
    comb_dips: Annotated[int, Meta(ge=0)] = 2
    track_drift: bool = True
    adapt_to_cues: bool = True

    def __post_init__(self) -> None:
        for name in ("alpha", "beta", "gamma"):
            low, high = getattr(self, name)
            if not 0 < low < high < 10_000:
                raise ValueError(f"`{name}` needs a lower, then a higher frequency, above 0 Hz")
        if len(set(self.channels)) < len(self.channels):
            raise ValueError("`channels` names an electrode twice")
        if self.method == "estimator" and self.preset in PRESETS:
            raise ValueError("the method `estimator` is a plug-in's: give its name as the `preset`")


PRESETS = {
    "default": DecoderSettings(),
    "thesis": DecoderSettings(
        preset="thesis",
        method="thesis",
        window_seconds=2.0,
        hop_seconds=0.5,
        taper="hamming",
        classifier="svm",
        bias=0.25,
        hold_seconds=5.0,  # a repeat of 3 s stays in the window for 2 s more
        track_drift=False,
        adapt_to_cues=False,
    ),
}

ESTIMATOR = DecoderSettings(
    preset=UNNAMED,
    method="estimator",
    window_seconds=1.0,
    taper="rectangular",
)

RETIRED = {"evidence": DecoderSettings(preset="evidence", method="evidence")}
"""Stored settings may name it, and then calibrate as `default` does."""
RETIRED_NOTE = "The decoder `evidence` no longer calibrates. Use the preset `default`."


def for_calibration(settings: DecoderSettings) -> DecoderSettings:
    """Return `settings`, or the default in the place of a method that no longer calibrates."""
    if settings.method not in RETIRED:
        return settings
    logging.getLogger(__name__).warning("%s It is used in its place.", RETIRED_NOTE)
    return replace(PRESETS["default"], channels=settings.channels)


def presets_for(values: Mapping[str, Any]) -> Mapping[str, DecoderSettings]:
    """Return the built-in presets, and the plug-ins too unless `values` names a built-in one."""
    name = spelt_as(PRESETS | RETIRED, str(values.get("preset", "default")))
    if name in PRESETS | RETIRED:
        return PRESETS | RETIRED
    installed = [name for name in plugins.names("decoder") if name not in PRESETS]
    return PRESETS | {name: replace(ESTIMATOR, preset=name) for name in installed}


def decoder_settings(values: Mapping[str, Any]) -> DecoderSettings:
    """Return the preset that `values` names, changed by the rest of them."""
    settings = check(DecoderSettings, over_preset(presets_for(values), values), "decoder settings")
    if settings.method in RETIRED:
        raise InputError(RETIRED_NOTE)
    return settings


def estimator_settings(values: Mapping[str, Any]) -> DecoderSettings:
    """Return the settings of an estimator that has no name, changed by `values`."""
    return check(DecoderSettings, asdict(ESTIMATOR) | dict(values), "decoder settings")
