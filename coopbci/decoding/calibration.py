"""Fit a profile to recordings of each state, and test it on data that it has not seen."""

from collections.abc import Sequence

from coopbci.decoding.blocks import (
    ByState,
    Examples,
    choose_electrodes,
    common_channels,
    observe,
    sound_examples,
)
from coopbci.decoding.features import Features
from coopbci.decoding.fitting import fit
from coopbci.decoding.peeling import peel
from coopbci.decoding.profile import Profile
from coopbci.decoding.validation import validate
from coopbci.decoding.verdict import judged
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.settings.decoder import DecoderSettings, decoder_settings

NO_SIGNAL = "A state has no usable signal. Check that the headset is worn and sending EEG."


def calibrate(
    *,
    relax: Sequence[Recording],
    focus: Sequence[Recording],
    preset: str = "default",
    **settings: object,
) -> Profile:
    """Return a profile with a verdict. Give each state's recordings in the order they were made.

    Other keywords change the preset's settings. Raises InputError only if no model can be fitted.
    """
    if isinstance(relax, Recording) or isinstance(focus, Recording):
        raise InputError("Give each state as a list of recordings: relax=[a], focus=[b].")
    return fit_profile(relax, focus, decoder_settings({"preset": preset, **settings}))


def fit_profile(
    relax: Sequence[Recording], focus: Sequence[Recording], settings: DecoderSettings
) -> Profile:
    """Do the work of `calibrate`, with settings that are already checked."""
    if not relax or not focus:
        raise InputError("Calibration needs a recording of relaxing and one of focusing.")
    rate, channels = relax[0].rate, common_channels([*relax, *focus])
    blocks = observe((relax, focus), rate, channels, settings)
    electrodes = choose_electrodes(blocks, rate, channels, settings)
    used = electrodes.used
    columns = [channels.index(name) for name in used]
    features = Features(rate, used, settings)

    def fitted_to(part: ByState) -> Profile | None:
        if (examples := sound_examples(part, columns, features)) is None:
            return None
        lda, svm, statistics = fit(_peeled(examples, settings.peel), features, settings)
        return Profile(
            rate=rate,
            channels=channels,
            error=None,
            itr=None,
            verdict="poor",
            advice=(),
            settings=settings,
            threshold=settings.bias,
            used=used,
            feature_names=features.names,
            lda=lda,
            svm=svm,
            statistics=statistics,
        )

    examples, profile = sound_examples(blocks, columns, features), fitted_to(blocks)
    if examples is None or profile is None:
        raise InputError(NO_SIGNAL)
    trials = validate(blocks, fitted_to, settings)
    return judged(profile, trials, blocks, electrodes, examples.left_out)


def _peeled(examples: Examples, share: float) -> Examples:
    relax, focus = (table[peel(table, share)] for table in examples[:2])
    return examples._replace(relax=relax, focus=focus)
