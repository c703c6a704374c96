"""Fit a profile to recordings of each state, or bring one up to date, and test it."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from coopbci.decoding.classifiers import peel
from coopbci.decoding.focus.estimator import Estimator
from coopbci.decoding.focus.examples import (
    BlocksByState,
    choose_electrodes,
    common_channels,
    extract_blocks,
    usable_examples,
    without_repeats,
)
from coopbci.decoding.focus.method import Examples, Method, method_for
from coopbci.decoding.focus.profile import Profile
from coopbci.decoding.focus.validation import judged, validate
from coopbci.eeg import Recording
from coopbci.errors import InputError
from coopbci.language import N_
from coopbci.settings.decoder import (
    DecoderSettings,
    decoder_settings,
    estimator_settings,
    for_calibration,
)

NO_SIGNAL = N_("A state has no usable signal. Check that the headset is worn and sending EEG.")
REPEATED = "Left out recordings that repeat samples of an earlier one, which would be no test."


def calibrate(
    *,
    relax: Sequence[Recording],
    focus: Sequence[Recording],
    preset: str = "default",
    estimator: object = None,
    **settings: object,
) -> Profile:
    """Return a profile with a verdict. Give each state's recordings in the order they were made.

    `preset` is a built-in decoder or an installed one. In its place, `estimator` is a scikit-learn
    classifier, a copy of which is fitted on (windows, channels, samples) in µV, with the label 0
    for relax and 1 for focus. Other keywords change the settings. Raises InputError only if no
    model can be fitted.
    """
    relax, focus = _recordings(relax), _recordings(focus)
    if estimator is None:
        return fit_profile(relax, focus, decoder_settings({"preset": preset, **settings}))
    if preset != "default" or "method" in settings:
        raise InputError(
            "An estimator takes the place of a preset and its method, so give only one of them. "
            "Settings such as window_seconds=2 work with either."
        )
    if isinstance(estimator, str):
        raise InputError(f"An installed decoder is named as a preset: preset={estimator[:40]!r}.")
    return _fit_by(Estimator(estimator_settings(settings), estimator), relax, focus)


def _recordings(state: object) -> list[Recording]:
    if isinstance(state, str) or not isinstance(state, Iterable):
        raise InputError("Give each state as a list of recordings: relax=[a], focus=[b].")
    recordings = list(state)
    for one in recordings:
        if not isinstance(one, Recording):
            raise InputError(
                f"Give each state as a list of recordings, not of {type(one).__name__}.\n"
                "Make one with read(path), Recording(samples, rate, channels) or "
                "Recording.from_mne(raw)."
            )
    return recordings


def fit_profile(
    relax: Sequence[Recording], focus: Sequence[Recording], settings: DecoderSettings
) -> Profile:
    """Do the work of `calibrate`, with settings that are already checked."""
    return _fit_by(method_for(for_calibration(settings)), relax, focus)


def _fit_by(method: Method, relax: Sequence[Recording], focus: Sequence[Recording]) -> Profile:
    if not relax or not focus:
        raise InputError("Calibration needs a recording of relaxing and one of focusing.")
    rate, channels = relax[0].rate, common_channels([*relax, *focus])
    settings, given = method.settings, len(relax) + len(focus)
    if isinstance(method, Estimator):  # it may learn samples by heart
        relax, focus = without_repeats(relax), without_repeats(focus)
    blocks = extract_blocks((relax, focus), rate, channels, method)
    electrodes = choose_electrodes(blocks, rate, channels, method)
    if len(relax) + len(focus) < given:
        electrodes = electrodes._replace(notes=(*electrodes.notes, REPEATED))
    used = electrodes.used
    columns = [channels.index(name) for name in used]
    features = method.features(rate, used)

    def fitted_to(part: BlocksByState) -> Profile | None:
        if (examples := usable_examples(part, columns, features, method)) is None:
            return None
        examples = _peeled(examples, settings.peel)
        lda, svm, statistics = method.fit(examples, features)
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
            revision=method.revision,
            training=method.training(examples) if isinstance(method, Estimator) else None,
        )

    examples, profile = usable_examples(blocks, columns, features, method), fitted_to(blocks)
    if examples is None or profile is None:
        raise InputError(NO_SIGNAL)
    if profile.training:
        method.scorer(profile)  # fits the estimator, so that it fails now and not in play
    results = validate(blocks, fitted_to, method, rate)
    profile = replace(
        profile, margin=method.margin(examples, features, None), carrier=method.carrier(profile)
    )
    return judged(profile, results, blocks, electrodes, examples.left_out)


def _peeled(examples: Examples, share: float) -> Examples:
    relax, focus = (table[peel(table, share)] for table in examples[:2])
    return examples._replace(relax=relax, focus=focus)


def top_up(profile: Profile, relax: Sequence[Recording], focus: Sequence[Recording]) -> Profile:
    """Return `profile` moved to today's signal, with a verdict from the new blocks alone.

    The covariance, the electrodes and the threshold stay as they were.
    """
    method = method_for(replace(profile.settings, channels=profile.used))
    channels = profile.channels
    blocks = extract_blocks((relax, focus), profile.rate, channels, method)
    today = choose_electrodes(blocks, profile.rate, channels, method)
    if lost := [name for name in profile.used if name not in today.used]:
        raise InputError(
            N_(
                "The profile needs {electrodes}, where the signal is bad now. "
                "Reseat the headband and top up again, or calibrate afresh."
            ).format(electrodes=", ".join(lost))
        )
    columns, features = profile.columns(), method.features(profile.rate, profile.used)

    def moved_to(part: BlocksByState) -> Profile | None:
        examples = usable_examples(part, columns, features, method)
        return None if examples is None else method.top_up(profile, examples)

    if (examples := usable_examples(blocks, columns, features, method)) is None:
        raise InputError(NO_SIGNAL)
    results = validate(blocks, moved_to, method, profile.rate)
    moved = replace(
        method.top_up(profile, examples), margin=method.margin(examples, features, profile)
    )
    return judged(moved, results, blocks, today, examples.left_out)
