"""Settings of the focus/relax decoder, and its presets."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta

from coopbci.settings.base import Settings, check, over_preset

Band = tuple[float, float]
"""The lowest and highest frequency in Hz, both included."""

Taper = Literal["hamming", "blackman", "rectangular"]
Classifier = Literal["svm", "lda"]


class DecoderSettings(Settings, frozen=True, kw_only=True):
    """How EEG becomes decisions. No `channels` means that the preset chooses them."""

    preset: str = "default"
    window_seconds: Annotated[float, Meta(ge=0.25, le=8)] = 2.0
    hop_seconds: Annotated[float, Meta(ge=0.05, le=0.5)] = 0.5
    taper: Taper = "hamming"
    alpha: Band = (9, 13)
    beta: Band = (14, 29)
    gamma: Band = (30, 110)
    channels: tuple[str, ...] = ()
    classifier: Classifier = "svm"
    bias: Annotated[float, Meta(ge=-10, le=10)] = 0.25


PRESETS = {"default": DecoderSettings(), "thesis": DecoderSettings(preset="thesis")}


def decoder_settings(values: Mapping[str, Any]) -> DecoderSettings:
    """Return the preset that `values` names, changed by the rest of them."""
    return check(DecoderSettings, over_preset(PRESETS, values), "decoder settings")
