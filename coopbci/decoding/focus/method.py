"""What a focus/relax method has to provide, and what all of them share.

A method is a module in this package with a subclass of `Method` that is named `METHOD`. It is
registered by adding the module's name to `MethodName` in `settings/decoder.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike, NDArray

from coopbci.decoding.classifiers import Linear
from coopbci.decoding.focus.features import Features, Frame, FrameExtractor, Subset
from coopbci.decoding.focus.profile import Carrier, Profile, Statistics, triangle, vector
from coopbci.dsp.contact import CLENCH_SECONDS, clench_limit, is_burst
from coopbci.eeg import Array, as_samples
from coopbci.settings.calibration import TOP_UP
from coopbci.settings.decoder import DecoderSettings

CLIPPED_PERCENT = 4.0
OLD_CONTRAST_SECONDS = 15.0  # in a top-up, the saved difference between the states counts as this


class Examples(NamedTuple):
    """The windows to fit on."""

    relax: Array  # (windows, features)
    focus: Array
    noise: Array  # (electrodes,) usual µV RMS above 30 Hz, in the noisier state
    left_out: float  # share of all windows


class Fitted(NamedTuple):
    """The parts of a profile that a method works out from examples."""

    lda: Linear
    svm: Linear
    statistics: Statistics


class Scorer(ABC):
    """Turns one frame after another into `score`, which is above the threshold for focus."""

    score: float

    @property
    def unfamiliar(self) -> bool:
        """Whether the signal has long been unlike that of calibration, if the method can tell."""
        return False

    @abstractmethod
    def update(self, frame: Frame, cued_focus: bool | None) -> bool:
        """Move `score`, or return False if the frame is of no use."""

    def measured(self, frames: Sequence[Frame]) -> Sequence[Frame]:
        """Return the frames for `update`. A method may fill in their `features`, all in one go.

        The frames may be those of other players with the same settings and electrodes.
        """
        return frames

    def work_ahead(self) -> None:  # noqa: B027
        """Do now what the next frame would have to wait for. It must change no score."""

    @abstractmethod
    def rest(self) -> None:
        """Forget the state: the signal has been away for too long."""


class Method(ABC):
    """One way from EEG to a focus/relax score.

    Contact checks, the hold, validation and the verdict are the same for every method.
    """

    revision = 1
    """Raise it whenever the same profile and EEG would give other decisions."""
    rejects_artifacts = True
    """Whether calibration leaves out bad electrodes, and windows with a jaw clench."""
    fitted_share: float | None = None
    """The share of a calibration to fit on before testing on the rest. None cross-validates."""
    top_up_plan = TOP_UP

    def __init__(self, settings: DecoderSettings) -> None:
        self.settings = settings

    def prepare(self) -> None:
        """Load what fitting needs. The solver takes seconds, which are better spent early."""
        import_module("cvxpy")

    def electrodes(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        """Return the channels to listen to, where the settings name none."""
        return channels

    def extractor(self, rate: float, channels: int) -> FrameExtractor:
        return FrameExtractor(rate, channels, self.settings)

    @abstractmethod
    def features(self, rate: float, electrodes: tuple[str, ...]) -> Features:
        """Raise InputError if the settings ask for more than EEG at `rate` Hz holds."""

    @abstractmethod
    def fit(self, examples: Examples, features: Features) -> Fitted: ...

    @abstractmethod
    def top_up(self, profile: Profile, examples: Examples) -> Profile:
        """Return `profile` moved to where a few seconds of today's `examples` lie."""

    @abstractmethod
    def scorer(self, profile: Profile) -> Scorer: ...

    def margin(self, examples: Examples, features: Features, saved: Profile | None) -> float | None:
        """Return by how many standard deviations the states stay apart, if the method can tell.

        `saved` is the profile that the examples top up. With None, the verdict follows the error.
        """
        return None

    def carrier(self, profile: Profile) -> Carrier | None:
        return None


def method_class(settings: DecoderSettings) -> type[Method]:
    kind: type[Method] = import_module(f"{__package__}.{settings.method}").METHOD
    return kind


def method_for(settings: DecoderSettings) -> Method:
    return method_class(settings)(settings)


def features_of(profile: Profile) -> Features:
    return method_for(profile.settings).features(profile.rate, profile.used)


def feature_table(profile: Profile, samples: ArrayLike) -> tuple[NDArray[np.int64], Array]:
    """Return the (windows,) end rows and (windows, features) that the profile's decoder sees.

    `samples` is (n, profile.channels) in µV, and the columns follow `profile.feature_names`.
    An electrode's features are NaN in the windows where its signal cannot be used.
    """
    features, used = features_of(profile), profile.columns()
    extractor = method_for(profile.settings).extractor(profile.rate, len(profile.channels))
    frames = extractor.push(as_samples(samples, profile.channels))
    table = np.empty((len(frames), len(features.names)))
    for row, one in zip(table, frames, strict=True):
        sound = features.resting_on(one.sound_at(used))
        row[:] = np.where(sound, features.of(one.spectrum[used]), np.nan)
    return np.array([one.end for one in frames], dtype=np.int64), table


def feature_range(examples: Examples) -> tuple[Array, Array]:
    """Return limits that span the bulk of both states, so that no one outlier can decide."""
    percents = [CLIPPED_PERCENT, 100 - CLIPPED_PERCENT]
    limits = np.array([np.percentile(table, percents, axis=0) for table in examples[:2]])
    return limits[:, 0].min(axis=0), limits[:, 1].max(axis=0)


def statistics_of(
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


class Moved(NamedTuple):
    """A profile's statistics after a top-up, and the two changes that led there."""

    statistics: Statistics
    shift: Array  # (features,) of both states together
    contrast: Array  # (features,) of the difference between them


def moved_statistics(profile: Profile, examples: Examples, *, clipped: bool) -> Moved:
    """So short a recording shows where the features lie now, and little of how they differ."""
    old = profile.statistics
    before = np.array([old.relax, old.focus])
    shift = np.mean([np.median(table, axis=0) for table in examples[:2]], 0) - before.mean(axis=0)
    lowest, highest = feature_range(examples)
    lowest, highest = (lowest + old.lowest + shift) / 2, (highest + old.highest + shift) / 2
    tables = [np.clip(table, lowest, highest) if clipped else table for table in examples[:2]]
    moved = np.array([table.mean(axis=0) for table in tables]) - before
    seconds = min(map(len, tables)) * profile.settings.hop_seconds
    change = (moved[1] - moved[0]) * seconds / (seconds + OLD_CONTRAST_SECONDS)
    means = before + moved.mean(axis=0) + np.outer([-0.5, 0.5], change)
    statistics = replace(
        old,
        relax=vector(means[0]),
        focus=vector(means[1]),
        lowest=vector(lowest),
        highest=vector(highest),
        noise=vector(examples.noise),
    )
    return Moved(statistics, moved.mean(axis=0), change)


def contrast_of(model: Linear, statistics: Statistics) -> Array:
    """Return the change of features for which Fisher's rule gives the direction of `model`.

    Leaving out an electrode's part of it, or adding drift to it, then works for an SVM too.
    """
    covariance = statistics.covariance()
    change = np.subtract(statistics.focus, statistics.relax) + statistics.expected
    contrast = covariance @ model.weights
    wanted = float(change @ np.linalg.solve(covariance, change))
    return np.asarray(contrast * np.sqrt(wanted / max(float(contrast @ model.weights), 1e-18)))


class ClenchGuard:
    """Says which electrodes can be used in play, and none while the jaw is clenched.

    A clench reaches the quieter electrodes too, where it would pass for focus.
    """

    def __init__(self, profile: Profile) -> None:
        self._used, self._hop_seconds = profile.columns(), profile.settings.hop_seconds
        self._max_noise = clench_limit(np.array(profile.statistics.noise)).tolist()
        self._burst_seconds = 0.0

    def usable(self, frame: Frame) -> Subset:
        noise = frame.noise.tolist()
        noisy = [noise[c] > most for c, most in zip(self._used, self._max_noise, strict=True)]
        sound = frame.sound_at(self._used)
        if not any(noisy):
            self._burst_seconds = 0.0
            return sound
        self._burst_seconds = self._burst_seconds + self._hop_seconds if is_burst(noisy) else 0.0
        clenching = 0 < self._burst_seconds <= CLENCH_SECONDS
        return tuple(
            [fit and not (over or clenching) for fit, over in zip(sound, noisy, strict=True)]
        )
