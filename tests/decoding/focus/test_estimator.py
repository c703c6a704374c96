"""`calibrate(estimator=)`, on simulated EEG."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import KMeans
from sklearn.ensemble import ExtraTreesClassifier, StackingClassifier
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier, SGDClassifier
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from coopbci import Decoder, InputError, Recording, calibrate, save_profile
from coopbci.decoding.focus.calibration import top_up
from tests.decoding.focus.support import eeg, moving
from tests.support import simulated_blocks

CHANNELS = ("TP9", "AF7", "AF8", "TP10")


def band_powers(windows):
    power = np.abs(np.fft.rfft(windows)) ** 2
    return np.log(np.hstack([power[..., 8:13].mean(-1), power[..., 30:45].mean(-1)]))


def above_8_hz(windows):
    return sosfiltfilt(butter(4, 8, "highpass", fs=256, output="sos"), windows)


def on_bands(classifier):
    return make_pipeline(FunctionTransformer(band_powers), StandardScaler(), classifier)


class NearestMean:
    """Has only fit and predict, and nothing of scikit-learn."""

    def fit(self, windows, labels):
        self.means = np.array([band_powers(windows[labels == state]).mean(0) for state in (0, 1)])

    def predict(self, windows):
        return np.linalg.norm(band_powers(windows)[:, None] - self.means, axis=2).argmin(axis=1)


class OneProbability(LogisticRegression):
    """Gives only that of focus and reports its progress, as a neural network may."""

    def predict_proba(self, features):
        print("1/1")
        return super().predict_proba(features)[:, 1:]


class ScoreForEachState(RidgeClassifier):
    def decision_function(self, features):
        return np.outer(super().decision_function(features), [-1, 1]) + 50


class Squeezing(LogisticRegression):
    """Works on many windows, but not on one alone."""

    def predict_proba(self, features):
        return super().predict_proba(features.squeeze())


def spy():
    """Return a classifier, and a list that gains (windows, labels, windows asked) at each fit."""
    fits = []

    class Spy(ClassifierMixin, BaseEstimator):
        def fit(self, windows, labels):
            self.asked_ = []
            fits.append((windows, labels, self.asked_))
            return self

        def predict(self, windows):
            self.asked_ += [*windows] if len(windows) == 1 else []
            return np.zeros(len(windows))

    return Spy(), fits


ESTIMATORS = {
    "predict_proba": lambda: on_bands(LogisticRegression()),
    "decision_function": lambda: on_bands(RidgeClassifier(alpha=1e6)),  # its output is tiny
    "predict": NearestMean,
    "one probability": lambda: on_bands(OneProbability()),
    "two scores": lambda: on_bands(ScoreForEachState()),
    "regressor": lambda: on_bands(Ridge()),
    "stack": lambda: on_bands(StackingClassifier([("ridge", RidgeClassifier())], cv=2)),
    "pyriemann": lambda: make_pipeline(
        FunctionTransformer(above_8_hz), Covariances("scm"), TangentSpace(), LogisticRegression()
    ),
}


@cache
def profile_of(kind="predict_proba"):
    return calibrate(**simulated_blocks(blocks=3, seconds=8), estimator=ESTIMATORS[kind]())


def noise(rng, seconds, rate=256):
    return Recording(rng.normal(0, 5, (seconds * rate, 4)), rate, CHANNELS)


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_any_kind_of_classifier_decodes_later_signal_at_any_offset(kind, capsys):
    profile = profile_of(kind)
    assert profile.verdict != "poor"
    assert profile.error_low <= profile.error <= profile.error_high
    assert moving(Decoder(profile).push(eeg("relax", 15) - 850)) < 0.2
    assert moving(Decoder(profile).push(eeg("focus", 15) + 5000)) > 0.8
    assert not capsys.readouterr().out


@pytest.mark.parametrize("rate", [256, 125])
def test_it_gets_windows_in_microvolts_without_offset_or_hum(rate):
    rng, (estimator, fits) = np.random.default_rng(0), spy()
    relax, focus = noise(rng, 10, rate), noise(rng, 10, rate)
    hum = 20 * np.sin(2 * np.pi * 50 * np.arange(10 * rate) / rate)[:, None]
    spoilt = Recording(relax.samples + hum + 800, rate, CHANNELS)
    calibrate(relax=[spoilt], focus=[focus], estimator=estimator)
    windows, labels, _ = fits[0]
    assert windows.shape == (74, 4, rate)
    assert labels.tolist() == [0] * 37 + [1] * 37
    for window, recording in ((windows[0], relax), (windows[37], focus)):
        assert np.std(window - recording.samples[:rate].T) < 2  # any other window would give 7


@pytest.mark.parametrize("changes", [{}, {"window_seconds": 2, "hop_seconds": 0.05}])
def test_no_tested_window_shares_a_sample_with_a_fitted_one(changes):
    rng, (estimator, fits) = np.random.default_rng(1), spy()
    relax, focus = noise(rng, 20), noise(rng, 20)
    calibrate(relax=[relax], focus=[focus], estimator=estimator, **changes)
    signal = np.append(relax.samples[:, 0], focus.samples[:, 0])

    def rows(windows):
        """Find each window in the signal, by where it correlates best."""
        spectra = np.fft.rfft(signal) * np.fft.rfft(np.array(windows)[:, 0], len(signal)).conj()
        starts = np.fft.irfft(spectra).argmax(axis=1)
        return set((starts[:, None] + np.arange(len(windows[0][0]))).ravel().tolist())

    # Each is first tried out on one of its own training windows.
    folds = [(rows(fitted), rows(asked[1:])) for fitted, _, asked in fits[1:]]
    assert len(folds) == 4
    assert not any(fitted & tested for fitted, tested in folds)
    assert len(set().union(*(tested for _, tested in folds))) > 0.95 * len(signal)


def test_a_classifier_that_memorises_noise_comes_out_at_chance():
    """Windows that overlap have nearly the same spectrum, so any leak would be found."""
    spectra = FunctionTransformer(lambda x: np.abs(np.fft.rfft(x)).reshape(len(x), -1))
    estimator, rng = make_pipeline(spectra, KNeighborsClassifier(1)), np.random.default_rng(2)
    profiles = [
        calibrate(relax=[noise(rng, 30)], focus=[noise(rng, 30)], estimator=estimator)
        for _ in range(4)
    ]
    assert {profile.verdict for profile in profiles} == {"poor"}
    assert 0.4 < np.mean([profile.error for profile in profiles]) < 0.6


@pytest.mark.parametrize("step_seconds", [0, 2, -2])
def test_recordings_that_share_samples_are_not_tested_against_each_other(step_seconds):
    spectra = FunctionTransformer(lambda x: np.abs(np.fft.rfft(x)).reshape(len(x), -1))
    rng, starts = np.random.default_rng(3), (4 + step_seconds * np.arange(3)) * 256
    relax, focus = (
        [whole.between(start, start + 2560) for start in starts]
        for whole in (noise(rng, 18), noise(rng, 18))
    )
    estimator = make_pipeline(spectra, KNeighborsClassifier(1))
    profile = calibrate(relax=relax, focus=focus, estimator=estimator)
    assert profile.verdict == "poor"
    assert any("repeat samples" in line for line in profile.advice)


@pytest.mark.parametrize(
    "estimator",
    [
        on_bands(ExtraTreesClassifier(3, max_depth=2)),
        on_bands(CalibratedClassifierCV(RidgeClassifier(), cv=KFold(2, shuffle=True))),
        GridSearchCV(on_bands(RidgeClassifier()), {"ridgeclassifier": [SGDClassifier()]}, cv=2),
    ],
    ids=["classifier", "splitter", "candidate"],
)
def test_the_callers_object_is_not_changed_and_a_random_one_repeats_itself(estimator):
    before, blocks = pickle.dumps(estimator), simulated_blocks(blocks=2, seconds=4, skill=0.3)
    first, second = (calibrate(**blocks, estimator=estimator) for _ in range(2))
    assert pickle.dumps(estimator) == before
    assert Decoder(first).push(eeg("focus", 8)) == Decoder(second).push(eeg("focus", 8))


@settings(max_examples=8)
@given(sizes=st.lists(st.integers(0, 700), min_size=1, max_size=5).filter(any))
def test_chunk_size_changes_nothing(sizes):
    samples = np.vstack([eeg("relax", 4), eeg("focus", 4)])
    samples[700:712] = samples[1500:1700, 0] = np.nan
    edges, decoder = np.cumsum(np.resize(sizes, 3 * len(samples))), Decoder(profile_of())
    pieces = np.split(samples, edges[edges < len(samples)])
    made = [decision for piece in pieces for decision in decoder.push(piece)]
    assert made == Decoder(profile_of()).push(samples)


@pytest.mark.parametrize("value", [math.nan, 0.0])
def test_a_bad_electrode_is_held_and_then_unknown_and_recovers(value):
    decoder, spoilt = Decoder(profile_of("pyriemann")), eeg("focus", 5)
    spoilt[:, 1] = value
    assert decoder.push(eeg("focus", 4))[-1].state == "focus"
    made = decoder.push(spoilt)
    assert any(decision.held for decision in made)
    assert made[-1].state == "unknown"
    assert decoder.push(eeg("focus", 4))[-1].state == "focus"


def test_an_electrode_that_is_bad_in_calibration_is_left_out():
    blocks, (estimator, fits) = simulated_blocks(blocks=2, seconds=4), spy()
    for block in blocks["focus"]:
        block.samples[:, 1] = 0
    assert calibrate(**blocks, estimator=estimator).used == ("TP9", "AF8", "TP10")
    assert fits[0][0].shape[1] == 3


def test_a_failure_in_play_counts_as_bad_signal(caplog):
    broken = []

    def features(windows):
        if broken:
            raise FloatingPointError("singular")
        return band_powers(windows)

    estimator = make_pipeline(FunctionTransformer(features), StandardScaler(), LogisticRegression())
    decoder = Decoder(calibrate(**simulated_blocks(blocks=2, seconds=4), estimator=estimator))
    assert decoder.push(eeg("focus", 4))[-1].state == "focus"
    broken.append(True)
    assert decoder.push(eeg("focus", 4))[-1].state == "unknown"
    assert caplog.text.count("singular") == 1


def test_a_top_up_adds_todays_windows():
    old = profile_of()
    new = top_up(old, **simulated_blocks(blocks=2, seconds=4))
    assert new.training.relax.startswith(old.training.relax)
    assert len(new.training.relax) > len(old.training.relax)
    assert moving(Decoder(new).push(eeg("focus", 15))) > 0.8


def test_it_is_not_saved_and_the_refusal_says_how_to_name_it(tmp_path):
    with pytest.raises(InputError, match=r'entry point in the group "coopbci.decoders"'):
        save_profile(profile_of(), tmp_path / "new" / "p.json")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"estimator": LogisticRegression()}, r"dim 3.*\n.*\(n, channels, samples\)"),
        ({"estimator": on_bands(Squeezing())}, "cannot decide.*Expected 2D array"),
        ({"estimator": on_bands(StandardScaler())}, "cannot decide.*predict"),
        ({"estimator": on_bands(KMeans(2))}, "ignores the labels"),
        ({"relax": ["relax.csv"]}, r"not of str.\n.*read\(path\)"),
        ({"focus": [np.zeros((999, 4))]}, "not of ndarray"),
        ({"estimator": LogisticRegression}, "not a classifier"),
        ({"estimator": StandardScaler()}, "not a classifier"),
        ({"estimator": "os:system"}, "named as a preset"),
        ({"estimator": NearestMean(), "preset": "thesis"}, "only one of them"),
        ({"estimator": NearestMean(), "window_secs": 2}, "Did you mean 'window_seconds'"),
        ({"method": "estimator"}, "give its name as the `preset`"),
    ],
)
def test_a_mistake_is_explained_in_two_lines(arguments, words):
    with pytest.raises(InputError, match=words) as refusal:
        calibrate(**simulated_blocks(blocks=2, seconds=4) | arguments)
    assert len(str(refusal.value).splitlines()) <= 2
