"""What calibration learns about one person."""

import msgspec

from coopbci.decoding.classifiers import Linear
from coopbci.eeg import Verdict
from coopbci.settings.decoder import DecoderSettings


class BaseProfile(msgspec.Struct, frozen=True, kw_only=True, tag_field="kind"):
    """What every kind of profile says.

    Its decoder takes samples of `channels`, in that order, at `rate` Hz. `error` (0 to 1) and
    `itr` (bit/s) come from data that the tested model was not fitted on, and are None where there
    was too little. `advice` explains the verdict, and says what to do about it.
    """

    rate: float
    channels: tuple[str, ...]
    error: float | None
    itr: float | None
    verdict: Verdict
    advice: tuple[str, ...]


class Profile(BaseProfile, frozen=True, kw_only=True, tag="focus"):
    """One person's focus/relax model. A score above `threshold` means focus."""

    settings: DecoderSettings
    threshold: float
    used: tuple[str, ...]
    lda: Linear
    svm: Linear
