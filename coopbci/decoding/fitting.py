"""Fit both classifiers to examples, by either method."""

from typing import NamedTuple

import numpy as np

from coopbci.decoding import priors
from coopbci.decoding.blocks import Examples
from coopbci.decoding.classifiers import Linear, fit_lda, fit_svm, pooled_covariance
from coopbci.decoding.discriminant import as_evidence
from coopbci.decoding.features import Features
from coopbci.decoding.profile import Statistics, triangle, vector
from coopbci.eeg import Array
from coopbci.settings.decoder import DecoderSettings

CLIPPED_PERCENT = 4.0
MOST_SVM_WINDOWS = 200  # of each state, with dozens of features; the solver's time grows fast


class Fitted(NamedTuple):
    lda: Linear
    svm: Linear
    statistics: Statistics


def fit(examples: Examples, features: Features, settings: DecoderSettings) -> Fitted:
    if settings.method == "thesis":
        return _fit_thesis(examples, settings)
    lowest, highest = feature_range(examples)
    relax, focus = (np.clip(table, lowest, highest) for table in examples[:2])
    means = np.array([relax.mean(axis=0), focus.mean(axis=0)])
    scatter = (np.cov(relax.T) + np.cov(focus.T)) / 2
    seen = sum(priors.seen_drift(table, settings.hop_seconds) for table in (relax, focus)) / 2
    drift = priors.usual_drift(features) + seen
    expected = priors.expected_change(features)

    fisher = np.linalg.solve(scatter + drift, means[1] - means[0] + expected)
    # In these coordinates the SVM's margin is widest where the features are least trusted.
    whiten = np.linalg.inv(np.linalg.cholesky(scatter + drift)).T
    spaced = ((t[:: -(-len(t) // MOST_SVM_WINDOWS)] - means[0]) @ whiten for t in (relax, focus))
    margin = whiten @ fit_svm(next(spaced), next(spaced), settings.slack_cost).weights
    lda, svm = (Linear.of(*as_evidence(weights, means, scatter)) for weights in (fisher, margin))
    return Fitted(lda, svm, _statistics(examples, means, expected, scatter, drift))


def _fit_thesis(examples: Examples, settings: DecoderSettings) -> Fitted:
    """Fit on standardised features, so that the SVM's norm treats them all alike."""
    both = np.vstack(examples[:2])
    mean, scale = both.mean(axis=0), both.std(axis=0) + 1e-6
    relax, focus = (examples.relax - mean) / scale, (examples.focus - mean) / scale
    lda, svm = (
        Linear.of(model.weights / scale, float(model.score(-mean / scale)))
        for model in (fit_lda(relax, focus), fit_svm(relax, focus, settings.slack_cost))
    )
    means = np.array([table.mean(axis=0) for table in examples[:2]])
    scatter = pooled_covariance(examples.relax, examples.focus)
    ridge = np.diag(1e-6 * scale**2 + 1e-12 * scale.max() ** 2)  # keeps the sum invertible
    return Fitted(lda, svm, _statistics(examples, means, np.zeros(len(mean)), scatter, ridge))


def feature_range(examples: Examples) -> tuple[Array, Array]:
    """Return limits that span the bulk of both states, so that no one feature can shout."""
    percents = [CLIPPED_PERCENT, 100 - CLIPPED_PERCENT]
    limits = np.array([np.percentile(table, percents, axis=0) for table in examples[:2]])
    return limits[:, 0].min(axis=0), limits[:, 1].max(axis=0)


def _statistics(
    examples: Examples, means: Array, expected: Array, scatter: Array, drift: Array
) -> Statistics:
    lowest, highest = feature_range(examples)
    return Statistics(
        relax=vector(means[0]),
        focus=vector(means[1]),
        lowest=vector(lowest),
        highest=vector(highest),
        expected=vector(expected),
        scatter=triangle(scatter),
        drift=triangle(drift),
        noise=vector(examples.noise),
    )
