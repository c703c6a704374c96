"""What calibration learns about one person."""

from itertools import chain
from typing import Literal

import msgspec
import numpy as np

from coopbci.decoding.classifiers import Linear
from coopbci.decoding.focus.training import STORED_TYPE, Training, UnnamedTraining
from coopbci.decoding.profile import BaseProfile
from coopbci.eeg import Array
from coopbci.settings.decoder import UNNAMED, DecoderSettings

Carrier = Literal["alpha", "eyes", "muscle"]
Vector = tuple[float, ...]
Triangle = tuple[Vector, ...]
"""A symmetric matrix, stored as each row up to the diagonal."""


def vector(values: Array) -> Vector:
    return tuple(values.tolist())


def triangle(matrix: Array) -> Triangle:
    return tuple(vector(row[: index + 1]) for index, row in enumerate(matrix))


def square(rows: Triangle) -> Array:
    lower, matrix = np.tri(len(rows), dtype=bool), np.empty((len(rows), len(rows)))
    matrix[lower] = matrix.T[lower] = np.fromiter(chain.from_iterable(rows), np.float64)
    return matrix


class Statistics(msgspec.Struct, frozen=True, kw_only=True):
    """How the features behaved in calibration.

    With these a decoder derives new weights when an electrode drops out or the signal drifts.
    `noise` has an entry for each used electrode, and all others have one for each feature.
    """

    relax: Vector = ()  # the mean in each state
    focus: Vector = ()
    lowest: Vector = ()  # in play, features are clipped to this range
    highest: Vector = ()
    expected: Vector = ()  # what physiology adds to the measured change from relax to focus
    scatter: Triangle = ()  # covariance within a state
    drift: Triangle = ()  # covariance allowed for slow change after calibration; may be empty
    noise: Vector  # usual µV RMS above 30 Hz, in the noisier state
    seconds: float = 0.0  # of the windows that these rest on; only `adaptive` says
    outputs: tuple[float, float] = (-1.0, 1.0)  # an estimator's usual one in relax and in focus

    def covariance(self) -> Array:
        """Return the (features, features) spread that play is expected to show within a state."""
        return square(self.scatter) + (square(self.drift) if self.drift else 0)


class Profile(BaseProfile, frozen=True, kw_only=True, tag="focus"):
    """One person's focus/relax model. A score above `threshold` means focus.

    `used` are the electrodes that it listens to. `lda` and `svm` each have a weight for each of
    `feature_names`, and their own `error` and `itr`; `settings.classifier` says which one plays.
    Where the method can tell, `margin` is how far apart the states stayed, in standard deviations,
    and `carrier` is what does most to part them. `error` and `itr` each have a 95 % interval, from
    `_low` to `_high`, and a `_chance` level that luck beats once in 20 times.

    The method `estimator` has no features or weights of ours, and keeps `training` instead.
    """

    settings: DecoderSettings
    threshold: float
    used: tuple[str, ...]
    feature_names: tuple[str, ...]
    lda: Linear
    svm: Linear
    statistics: Statistics
    margin: float | None = None
    carrier: Carrier | None = None
    error_low: float | None = None
    error_high: float | None = None
    error_chance: float | None = None
    itr_low: float | None = None
    itr_high: float | None = None
    itr_chance: float | None = None
    training: Training | None = None
    revision: int = 1  # of the method that fitted it
    learnt_in_play: bool = False  # its means have moved since calibration, and its figures have not

    def __post_init__(self) -> None:
        """Catch a file that was edited or damaged, before a decoder stumbles over it."""
        if not 0 < self.rate <= 100_000:
            raise ValueError("its rate is not that of an EEG")
        if not self.used or not set(self.used) <= set(self.channels):
            raise ValueError("it uses electrodes that are not among its channels")
        count, stats = len(self.feature_names), self.statistics
        sized = (
            *(self.lda.weights, self.svm.weights),
            *(stats.relax, stats.focus, stats.lowest, stats.highest, stats.expected),
        )
        rows = list(range(1, count + 1))
        if (
            any(len(part) != count for part in sized)
            or any(
                list(map(len, matrix)) != rows
                for matrix in (stats.scatter, stats.drift or stats.scatter)
            )
            or len(stats.noise) != len(self.used)
        ):
            raise ValueError("its weights do not fit its electrodes and settings")
        if self.training or self.settings.method == "estimator":
            self._check_training()
        elif not count or np.linalg.eigvalsh(stats.covariance())[0] <= 0:
            raise ValueError("its covariance is not one that calibration could have measured")

    def _check_training(self) -> None:
        training, settings = self.training, self.settings
        if training is None or settings.method != "estimator":
            raise ValueError("its training windows do not fit its method")
        if (settings.preset == UNNAMED) != isinstance(training, UnnamedTraining):
            raise ValueError("it does not name its decoder")
        samples = max(round(settings.window_seconds * self.rate), 1)
        window_bytes = len(self.used) * samples * STORED_TYPE.itemsize
        if any(
            not state or len(state) % window_bytes for state in (training.relax, training.focus)
        ):
            raise ValueError("its training windows do not fit its electrodes and settings")

    @property
    def classifier(self) -> Linear:
        """The one that plays."""
        return self.svm if self.settings.classifier == "svm" else self.lda

    @property
    def learns(self) -> bool:
        """Whether its decoder goes on learning in play."""
        settings = self.settings
        return settings.method != "thesis" and (settings.track_drift or settings.adapt_to_cues)

    def columns(self) -> list[int]:
        """Return where each used electrode lies among the channels."""
        return [self.channels.index(name) for name in self.used]


def migrated(profile: Profile) -> Profile:
    """Return a profile of release 1.0 with the learning that was off by default then."""
    settings = profile.settings
    if profile.revision > 1 or not (profile.learns or settings.method == "estimator"):
        return profile
    settings = msgspec.structs.replace(settings, track_drift=True, adapt_to_cues=True)
    return msgspec.structs.replace(profile, settings=settings)
