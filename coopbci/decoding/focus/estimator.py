"""The method `estimator`: somebody else's classifier of windows, smoothed and followed in play."""

import contextlib
import logging
import math
import sys
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from coopbci.decoding.classifiers import Linear
from coopbci.decoding.focus.features import Features, Frame, spectra_of
from coopbci.decoding.focus.learning import Learner
from coopbci.decoding.focus.method import ClenchGuard, Examples, Fitted, Method, Scorer
from coopbci.decoding.focus.profile import Profile, Statistics, vector
from coopbci.decoding.focus.tracking import Drift
from coopbci.decoding.focus.training import (
    FittedEstimator,
    Training,
    UnnamedTraining,
    fitted_once,
    packed,
    unfitted_copy,
)
from coopbci.eeg import Array
from coopbci.settings.decoder import UNNAMED, DecoderSettings
from coopbci.system import plugins

# The classifier's output, in units of its usual size, is the one feature that play follows.
OUTPUT_DEVIATION, MAX_OUTPUT = 0.45, 2.0
# A classifier's states lie closer in play than in training, so their means move apart more freely.
OUTPUT_DRIFT = Drift(variance=0.2, correlation=0.3, seconds=30.0)
MAX_STORED_VALUES = 2_500_000  # of each state, which keeps a profile within what can be opened

logger = logging.getLogger(__name__)


class WindowSamples(Features):
    """The samples of each electrode's window in µV, one electrode after another."""

    names = ()

    def of(self, frames: Sequence[Frame], columns: list[int]) -> Array:
        return np.fft.irfft(spectra_of(frames, columns), self.length).reshape(len(frames), -1)


class EstimatorScorer(Scorer):
    """The log odds of focus, given the classifier's outputs for all windows so far."""

    def __init__(self, profile: Profile, features: Features, fitted: FittedEstimator) -> None:
        self._used, self._features, self._fitted = profile.columns(), features, fitted
        self._profile, self._guard = profile, ClenchGuard(profile)
        means = np.reshape(profile.statistics.outputs, (1, 2, 1))
        covariance = np.array([[OUTPUT_DEVIATION**2]])
        self._learner = Learner(means, [covariance], np.array, profile.settings, drift=OUTPUT_DRIFT)
        self._has_failed = False
        self.rest()

    def rest(self) -> None:
        self._learner.rest()

    def scores(self, frames: Sequence[Frame], cued_focus: bool | None) -> Iterator[float | None]:
        for frame in frames:
            # The classifier cannot do without an electrode.
            evidence = self._evidence(frame) if all(self._guard.usable(frame)) else math.nan
            output = np.clip([[evidence]], -MAX_OUTPUT, MAX_OUTPUT)
            yield from self._learner.decide(output, (not math.isnan(evidence),), cued_focus)

    def learnt(self) -> Profile | None:
        if (means := self._learner.learnt()) is None:
            return None
        statistics = replace(self._profile.statistics, outputs=vector(means.ravel()))
        return replace(self._profile, statistics=statistics)

    def _evidence(self, frame: Frame) -> float:
        """A window on which the classifier fails counts as bad signal, and play goes on."""
        window = self._features.of([frame], self._used).reshape(len(self._used), -1)
        try:
            with contextlib.redirect_stdout(sys.stderr):  # standard output carries JSON
                return self._fitted.evidence(window)
        except (Exception, SystemExit) as error:
            if not self._has_failed:
                logger.warning("The estimator failed on a window, which is left out: %r", error)
            self._has_failed = True
            return math.nan


class Estimator(Method):
    """Uses the plug-in that the settings' preset names, or else the caller's own `estimator`."""

    revision = 2

    def __init__(self, settings: DecoderSettings, estimator: object = None) -> None:
        super().__init__(settings)
        self._named = settings.preset != UNNAMED
        self._title = f"The decoder {settings.preset!r}" if self._named else "The estimator"
        self._estimator = None if estimator is None else unfitted_copy(estimator, self._title)
        self.prepare()  # says now, and not after a calibration, if the plug-in is missing

    def prepare(self) -> None:
        if self._named:
            plugins.load("decoder", self.settings.preset)

    def features(self, rate: float, electrodes: tuple[str, ...]) -> Features:
        return WindowSamples(rate, electrodes, self.settings)

    def fit(self, examples: Examples, features: Features) -> Fitted:
        """There are no weights of ours. The classifier is fitted when it first has to decide."""
        statistics = Statistics(noise=vector(examples.noise))
        return Fitted(Linear((), 0.0), Linear((), 0.0), statistics)

    def training(self, examples: Examples) -> Training:
        """Return what a profile has to keep in order to fit the classifier."""
        relax, focus = map(self._kept, examples[:2])
        if not self._named:
            return UnnamedTraining(package="", relax=relax, focus=focus, estimator=self._estimator)
        package = plugins.package_of("decoder", self.settings.preset)
        return Training(package=package, relax=relax, focus=focus)

    def top_up(self, profile: Profile, examples: Examples) -> Profile:
        """Today's windows join the saved ones."""
        assert profile.training
        saved_relax, saved_focus = profile.training.tables(examples.relax.shape[1])
        relax = self._kept(np.vstack([saved_relax, examples.relax]))
        focus = self._kept(np.vstack([saved_focus, examples.focus]))
        training = replace(profile.training, relax=relax, focus=focus)
        statistics = replace(profile.statistics, noise=vector(examples.noise), outputs=(-1.0, 1.0))
        return replace(profile, training=training, statistics=statistics)

    def scorer(self, profile: Profile) -> EstimatorScorer:
        training, features = profile.training, self.features(profile.rate, profile.used)
        assert training
        shape = len(profile.used), features.length

        def fit() -> FittedEstimator:
            relax, focus = (t.reshape(-1, *shape) for t in training.tables(math.prod(shape)))
            return FittedEstimator(self._new_estimator(profile), self._title, relax, focus)

        return EstimatorScorer(profile, features, fitted_once(training, fit))

    def _new_estimator(self, profile: Profile) -> object:
        if isinstance(profile.training, UnnamedTraining):
            return profile.training.estimator
        make = plugins.load("decoder", self.settings.preset)
        with plugins.guarded(
            f"{self._title} cannot be made",
            "Its entry point has to take `rate` and `channels`, and return a classifier.",
        ):
            return make(rate=profile.rate, channels=profile.used)

    def _kept(self, table: Array) -> bytes:
        """Where a profile could not hold all windows, take them at even steps."""
        step = math.ceil(table.size / MAX_STORED_VALUES) if self._named else 1
        return packed(table[::step])


METHOD = Estimator
