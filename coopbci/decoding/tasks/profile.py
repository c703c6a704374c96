"""What calibration learns about one person's mental tasks."""

import numpy as np

from coopbci.decoding.profile import BaseProfile
from coopbci.decoding.tasks.features import measure
from coopbci.decoding.tasks.model import Model, Scorer
from coopbci.settings.tasks import TaskSettings


class TaskProfile(BaseProfile, frozen=True, kw_only=True, tag="tasks"):
    """One person's model of `tasks`, on the channels `used`.

    `gain` turns the model's scores into log probabilities. It is fitted on scores of unseen data,
    so it is near 0 where the tasks cannot be told apart. In the game, log odds above `threshold`
    for the second of two tasks mean focus.
    """

    tasks: tuple[str, ...]
    settings: TaskSettings
    used: tuple[str, ...]
    model: Model
    gain: float
    threshold: float

    def __post_init__(self) -> None:
        """Run the model once, so that a damaged file is refused when it is opened."""
        if not (self.used and set(self.used) <= set(self.channels) and 8 <= self.rate <= 1e5):
            raise ValueError("its channels or its rate make no sense")
        silence = np.zeros((1, round(self.settings.window_seconds * self.rate), len(self.used)))
        try:
            with np.errstate(all="ignore"):
                scores = Scorer(self.model)(measure(silence, self.rate, self.settings))
        except (ValueError, IndexError):
            scores = np.empty(0)
        if scores.shape != (1, len(self.tasks)) or not np.isfinite(scores).all():
            raise ValueError("its model does not fit its channels and tasks")
