"""How fast samples really arrive: a stream's rate when nobody states it, and its loss."""

from collections import deque
from collections.abc import Sequence

from coopbci.eeg import MUSE_RATES

USUAL_RATE = 256.0
POINT_SECONDS = 0.04
WINDOW_SECONDS = 8.0
ENOUGH_SECONDS = 1.5
"""A pace measured over less than this is mostly the burstiness of Bluetooth."""
JITTER = 0.02
"""A pace within this share of a rate is that rate: real headsets run up to 1 % off."""


def slope(times: Sequence[float], counts: Sequence[int]) -> float | None:
    """Return samples a second, given that `counts[i]` of them had come by `times[i]`.

    Bursts come late but never early. So the line runs through the promptest point of the first
    quarter and that of the last, and a burst that was held up does not tilt it.
    """
    if len(times) < 2 or not times[-1] > times[0] or counts[-1] <= counts[0]:
        return None
    period = (times[-1] - times[0]) / (counts[-1] - counts[0])
    lags = [time - count * period for time, count in zip(times, counts, strict=True)]
    quarter = max(1, len(lags) // 4)
    first = min(range(quarter), key=lags.__getitem__)
    last = min(range(len(lags) - quarter, len(lags)), key=lags.__getitem__)
    seconds = times[last] - times[first]
    return (counts[last] - counts[first]) / seconds if seconds > 0 else None


def muse_rate(pace: float | None, loss: float = 0.0) -> float | None:
    """Return the Muse rate that `pace` matches, if up to a share `loss` may be missing."""
    for rate in MUSE_RATES:
        if pace and 1 - JITTER - loss <= pace / rate <= 1 + JITTER:
            return rate
    return None


class Meter:
    """Counts arrivals over the last few seconds of unbroken signal."""

    def __init__(self) -> None:
        self._points: deque[tuple[float, int, int]] = deque()  # time, rows, rows known lost
        self._rows = 0
        self._lost = 0
        self._pace: float | None = None

    def note(self, now: float, rows: int, lost: int) -> None:
        """Note that `rows` more have come, of which `lost` only stand in for lost samples."""
        self._rows += rows
        self._lost += lost
        points = self._points
        if not points or now - points[-1][0] >= POINT_SECONDS:
            points.append((now, self._rows, self._lost))
            self._pace = None
            while now - points[0][0] > WINDOW_SECONDS:
                points.popleft()

    def restart(self) -> None:
        self._points.clear()

    def pace(self, least_seconds: float = ENOUGH_SECONDS) -> float | None:
        """Return rows a second, once they have been coming for `least_seconds`."""
        points = self._points
        if not points or points[-1][0] - points[0][0] < least_seconds:
            return None
        if self._pace is None:
            self._pace = slope([point[0] for point in points], [point[1] for point in points])
        return self._pace

    def loss(self, rate: float) -> float | None:
        """Return the share of samples that were reported lost or that never came."""
        if (pace := self.pace()) is None:
            return None
        (_, rows, lost), (_, rows_now, lost_now) = self._points[0], self._points[-1]
        came = 1.0 if pace / rate >= 1 - JITTER else pace / rate
        return 1 - came * (1 - (lost_now - lost) / (rows_now - rows))
