"""One live calibration: cue, fit on the side, and stop as soon as the result is clear."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Generic

from coopbci.decoding.cueing import Blocks, Cueing
from coopbci.errors import InputError
from coopbci.net.methods import P
from coopbci.net.worker import Worker
from coopbci.settings.calibration import CalibrationSettings


class Calibrating(Generic[P]):
    def __init__(
        self,
        tasks: Mapping[str, str],
        plan: CalibrationSettings,
        fit: Callable[[Blocks], P],
        worker: Worker,
    ) -> None:
        self.cueing = Cueing(tasks, plan)
        self._fit, self._worker = fit, worker
        self._fitting: Future[P] | None = None
        self._rounds_fitted = 0
        worker.submit(self, _load_solver)

    def result(self) -> P | None:
        """Return the profile once there is one. Raises InputError if none can be fitted."""
        cueing = self.cueing
        if self._fitting and self._fitting.done():
            fitted, self._fitting = self._fitting, None
            final = cueing.done and self._rounds_fitted == cueing.rounds
            if final or (
                not isinstance(fitted.exception(), InputError) and fitted.result().verdict == "good"
            ):
                return fitted.result()
        due = cueing.rounds > self._rounds_fitted and (cueing.may_stop or cueing.done)
        if due and not self._fitting:
            self._rounds_fitted = cueing.rounds
            self._fitting = self._worker.submit(self, partial(self._fit, cueing.whole_rounds()))
        return None

    def close(self) -> None:
        self._worker.release(self)


def _load_solver() -> None:
    """The import takes seconds, which are better spent while the first blocks are cued."""
    import cvxpy  # noqa: F401
