"""What a focus/relax method has to provide, and what all of them share.

A method is a module in this package, named in `MethodName`, whose `METHOD` subclasses `Method`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib import import_module
from operator import gt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coopbci.decoding.classifiers import Linear
from coopbci.decoding.focus.features import Features, Frame, FrameExtractor, Subset
from coopbci.decoding.focus.profile import Carrier, Profile, Statistics
from coopbci.dsp.contact import CLENCH_SECONDS, clench_limit, is_burst
from coopbci.eeg import Array, as_samples
from coopbci.settings.calibration import TOP_UP
from coopbci.settings.decoder import DecoderSettings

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
    """Turns one frame after another into a score, which is above the threshold for focus."""

    resting_score = 0.0
    """The score before the first usable frame, and after `rest`."""

    @abstractmethod
    def scores(self, frames: Sequence[Frame], cued_focus: bool | None) -> Iterator[float | None]:
        """Yield each frame's score, or None if it is of no use. `rest` may follow each None."""

    def learnt(self) -> Profile | None:
        """Return a profile with what has been learnt in play, if anything has."""
        return None

    def rest(self) -> None:  # noqa: B027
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
    table = features.of(frames, used) if frames else np.empty((0, len(features.names)))
    for row, frame in zip(table, frames, strict=True):
        row[~features.resting_on(frame.usable_at(used))] = np.nan
    return np.array([frame.end for frame in frames], dtype=np.int64), table


def top_up_shifts(profile: Profile, examples: Examples) -> Array:
    """Return by how much a top-up moves the (2, features) means.

    So short a recording shows where the features lie now, and little of how the states differ.
    """
    old = profile.statistics
    moved = np.array([table.mean(axis=0) for table in examples[:2]]) - [old.relax, old.focus]
    seconds = min(map(len, examples[:2])) * profile.settings.hop_seconds
    change = (moved[1] - moved[0]) * seconds / (seconds + OLD_CONTRAST_SECONDS)
    return np.asarray(moved.mean(axis=0) + np.outer([-0.5, 0.5], change))


class ClenchGuard:
    """Says which electrodes can be used in play, and none while the jaw is clenched.

    A clench reaches the quieter electrodes too, where it would pass for focus.
    """

    def __init__(self, profile: Profile) -> None:
        used, self._hop_seconds = profile.columns(), profile.settings.hop_seconds
        limits = np.full(len(profile.channels), np.inf)
        limits[used] = clench_limit(np.array(profile.statistics.noise))
        self._max_noise = limits.tolist()
        self._of_used = lru_cache(lambda flags: tuple(flags[column] for column in used))
        self._burst_seconds = 0.0

    def usable(self, frame: Frame) -> Subset:
        over, usable = (
            list(map(gt, frame.noise.tolist(), self._max_noise)),
            self._of_used(frame.usable),
        )
        if not any(over):
            self._burst_seconds = 0.0
            return usable
        noisy = self._of_used(tuple(over))
        self._burst_seconds = self._burst_seconds + self._hop_seconds if is_burst(noisy) else 0.0
        calm = not 0 < self._burst_seconds <= CLENCH_SECONDS
        return tuple(calm and fit and not loud for fit, loud in zip(usable, noisy, strict=True))
