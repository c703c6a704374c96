"""Bring a saved profile up to date with half a minute of cued blocks."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from coopbci.decoding.blocks import ByState, Examples, choose_electrodes, observe, sound_examples
from coopbci.decoding.calibration import NO_SIGNAL
from coopbci.decoding.classifiers import Linear
from coopbci.decoding.discriminant import as_evidence, contrast_of
from coopbci.decoding.fitting import feature_range
from coopbci.decoding.profile import Profile, square, vector
from coopbci.decoding.validation import validate
from coopbci.decoding.verdict import judged
from coopbci.eeg import Recording
from coopbci.errors import InputError

OLD_CONTRAST_SECONDS = 15.0  # the saved difference between the states counts as this much of each


def top_up(profile: Profile, relax: Sequence[Recording], focus: Sequence[Recording]) -> Profile:
    """Return `profile` moved to today's signal, with a verdict from the new blocks alone.

    So short a recording shows where the features lie now, and a little of how the states differ.
    The covariance, the electrodes and the threshold stay as they were.
    """
    settings, channels = profile.settings, profile.channels
    blocks = observe((relax, focus), profile.rate, channels, settings)
    today = choose_electrodes(
        blocks, profile.rate, channels, replace(settings, channels=profile.used)
    )
    if lost := [name for name in profile.used if name not in today.used]:
        raise InputError(
            f"The profile needs {', '.join(lost)}, where the signal is bad now. "
            "Reseat the headband and top up again, or calibrate afresh."
        )
    columns, features = profile.columns(), profile.features()

    def moved_to(part: ByState) -> Profile | None:
        examples = sound_examples(part, columns, features)
        return None if examples is None else _moved(profile, examples)

    if (examples := sound_examples(blocks, columns, features)) is None:
        raise InputError(NO_SIGNAL)
    trials = validate(blocks, moved_to, settings)
    return judged(_moved(profile, examples), trials, blocks, today, examples.left_out)


def _moved(profile: Profile, examples: Examples) -> Profile:
    old, thesis = profile.statistics, profile.settings.method == "thesis"
    before = np.array([old.relax, old.focus])
    shift = np.mean([np.median(table, axis=0) for table in examples[:2]], 0) - before.mean(axis=0)
    lowest, highest = feature_range(examples)
    lowest, highest = (lowest + old.lowest + shift) / 2, (highest + old.highest + shift) / 2
    tables = examples[:2] if thesis else [np.clip(t, lowest, highest) for t in examples[:2]]
    moved = np.array([table.mean(axis=0) for table in tables]) - before
    seconds = min(map(len, tables)) * profile.settings.hop_seconds
    change = (moved[1] - moved[0]) * seconds / (seconds + OLD_CONTRAST_SECONDS)
    means = before + moved.mean(axis=0) + np.outer([-0.5, 0.5], change)

    def follow(model: Linear) -> Linear:
        if thesis:  # its weights stay, and its threshold moves with the features
            return replace(model, offset=model.offset - float(moved.mean(axis=0) @ model.weights))
        weights = np.linalg.solve(old.covariance(), contrast_of(model, old) + change)
        return Linear.of(*as_evidence(weights, means, square(old.scatter)))

    statistics = replace(
        old,
        relax=vector(means[0]),
        focus=vector(means[1]),
        lowest=vector(lowest),
        highest=vector(highest),
        noise=vector(examples.noise),
    )
    return replace(profile, lda=follow(profile.lda), svm=follow(profile.svm), statistics=statistics)
