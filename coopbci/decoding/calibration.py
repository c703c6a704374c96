"""Fit a profile to recordings of each state, and test it on data that it has not seen."""

from collections.abc import Sequence

import numpy as np

from coopbci.decoding import thesis
from coopbci.decoding.classifiers import Linear, fit_lda, fit_svm
from coopbci.decoding.profile import Profile
from coopbci.decoding.windows import Windows
from coopbci.eeg import Array, Recording
from coopbci.errors import InputError
from coopbci.itr import thesis_itr
from coopbci.settings.decoder import DecoderSettings, decoder_settings

FITTED_SHARE = 5 / 8  # the thesis fits on five minutes and tests on the next three
SLACK_COST = 0.1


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
    return fit_profile(relax, focus, decoder_settings({"preset": preset, **settings}))


def fit_profile(
    relax: Sequence[Recording], focus: Sequence[Recording], settings: DecoderSettings
) -> Profile:
    """Do the work of `calibrate`, with settings that are already checked."""
    if not relax or not focus:
        raise InputError("Calibration needs a recording of relaxing and one of focusing.")
    rate, channels = relax[0].rate, relax[0].channels
    used = settings.channels or thesis.forehead_or_all(channels)
    tables = [_feature_table(state, used, settings) for state in (relax, focus)]
    overlap = round(settings.window_seconds / settings.hop_seconds)
    cuts = [int(len(table) * FITTED_SHARE) for table in tables]
    early = _fit(*(table[:cut] for table, cut in zip(tables, cuts, strict=True)))
    moves = [
        early[settings.classifier].score(table[cut + overlap :]) > settings.bias
        for table, cut in zip(tables, cuts, strict=True)
    ]
    error = float(moves[0].mean() + 1 - moves[1].mean()) / 2
    models = _fit(*tables)
    return Profile(
        rate=rate,
        channels=channels,
        error=error,
        itr=thesis_itr([[int((~m).sum()), int(m.sum())] for m in moves]),
        verdict="good" if error < 0.1 else "fair" if error < 0.25 else "poor",
        advice=(),
        settings=settings,
        threshold=settings.bias,
        used=used,
        lda=models["lda"],
        svm=models["svm"],
    )


def _feature_table(
    recordings: Sequence[Recording], used: tuple[str, ...], settings: DecoderSettings
) -> Array:
    rate = recordings[0].rate
    length, hop = round(settings.window_seconds * rate), round(settings.hop_seconds * rate)
    rows = [
        thesis.features(window, rate, settings)
        for recording in recordings
        for stretch in recording.pick(used).stretches()
        for _, window in Windows(length, hop, len(used)).push(stretch.samples)
        if np.isfinite(window).all()
    ]
    if len(rows) < 16:
        raise InputError("Calibration needs at least 10 s of each state.")
    return np.array(rows)


def _fit(relax: Array, focus: Array) -> dict[str, Linear]:
    """Fit on standardised features, so that the SVM's norm treats them all alike."""
    both = np.vstack([relax, focus])
    mean, scale = both.mean(axis=0), both.std(axis=0) + 1e-12
    relax, focus = (relax - mean) / scale, (focus - mean) / scale
    fitted = {"lda": fit_lda(relax, focus), "svm": fit_svm(relax, focus, SLACK_COST)}
    return {
        name: Linear(tuple((model.weights / scale).tolist()), float(model.score(-mean / scale)))
        for name, model in fitted.items()
    }
