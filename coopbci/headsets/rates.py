"""How fast samples really come, and which rate that means where none is known."""

import contextlib
import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from coopbci.dsp.timing import OTHER_RATE_SHARE, USUAL_RATES, delivered_rate, measure_timing
from coopbci.errors import InputError

POINT_SECONDS = 0.04
WINDOW_SECONDS = 8.0
ENOUGH_SECONDS = 1.5
"""A pace measured over less than this is mostly the burstiness of Bluetooth."""
JITTER = 0.02
"""A pace within this share of a rate is that rate: real headsets run up to 1 % off."""

USUAL_RATE = 256.0
LONGEST_SEARCH_SECONDS = 4.0
SETTLED_SECONDS = 2.5  # the end of the search, by when a sender has got going
BRIEF_SECONDS = 1.0  # of signal, after which a sender that falls silent is not waited for
SEARCH_LOSS = 0.06  # 256 Hz with more loss than this would pass for 220 Hz
CHECK_SECONDS = 1.0  # of signal between two checks
CHECKED_SECONDS = 4.0
AGREEING_CHECKS = 3
CLOCK_JUMP_SECONDS = 1.0
MAX_STAMPS = 2**14
STEP_ROWS = 8  # show the step of a sender's stamps
STEP_SECONDS = 0.1  # is the longest wait for them


def slope(times: Sequence[float], counts: Sequence[int]) -> float | None:
    """Return samples a second, given that `counts[i]` of them had come by `times[i]`.

    Bursts come late but never early. So the line runs through the promptest point of the first
    quarter and that of the last, and a burst that was held up does not tilt it.
    """
    if len(times) < 2 or not times[-1] > times[0] or counts[-1] <= counts[0]:
        return None
    period = (times[-1] - times[0]) / (counts[-1] - counts[0])
    quarter = max(1, len(times) // 4)

    def promptest(start: int) -> int:
        lags = [times[at] - counts[at] * period for at in range(start, start + quarter)]
        return start + lags.index(min(lags))

    first, last = promptest(0), promptest(len(times) - quarter)
    seconds = times[last] - times[first]
    return (counts[last] - counts[first]) / seconds if seconds > 0 else None


def matching_rate(pace: float | None, rates: Sequence[float], loss: float = 0.0) -> float | None:
    """Return which of `rates` fits `pace` best, if up to a share `loss` may be missing."""
    if not pace:
        return None
    matches = [float(rate) for rate in rates if 1 - JITTER - loss <= pace / rate <= 1 + JITTER]
    return min(matches, key=lambda rate: abs(pace / rate - 1), default=None)


class RateMeter:
    """Counts arrivals over the last few seconds of signal."""

    def __init__(self) -> None:
        self._points: deque[tuple[float, int, int]] = deque()  # time, rows, rows known lost
        self._rows = 0
        self._lost = 0
        self.skipped = 0.0  # seconds
        self._pace: float | None = None

    def note(self, now: float, rows: int, lost: int) -> None:
        """Note that `rows` more have come, of which `lost` only stand in for lost samples."""
        self._rows += rows
        self._lost += lost
        points, now = self._points, now - self.skipped
        if not points or now - points[-1][0] >= POINT_SECONDS:
            points.append((now, self._rows, self._lost))
            self._pace = None
            while now - points[0][0] > WINDOW_SECONDS:
                points.popleft()

    def skip(self, seconds: float) -> None:
        """Leave a silence out of the count, so that the stretches around it are measured as one."""
        self.skipped += seconds

    def restart(self) -> None:
        self._points.clear()

    def pace(self, least_seconds: float = ENOUGH_SECONDS) -> float | None:
        """Return rows a second, once they have been coming for `least_seconds`."""
        points = self._points
        if not points or points[-1][0] - points[0][0] < least_seconds:
            return None
        if self._pace is None:
            times, rows, _ = zip(*points, strict=True)
            self._pace = slope(times, rows)
        return self._pace

    def recent_pace(self, seconds: float) -> float | None:
        """Return rows a second over the last `seconds`, once they have been coming that long."""
        points = self._points
        if not points or points[-1][0] - points[0][0] < seconds:
            return None
        recent = [point for point in points if points[-1][0] - point[0] <= seconds]
        return slope([point[0] for point in recent], [point[1] for point in recent])

    def loss(self, rate: float) -> float | None:
        """Return the share of samples that were reported lost or that never came."""
        if (pace := self.pace()) is None:
            return None
        (_, rows, lost), (_, rows_now, lost_now) = self._points[0], self._points[-1]
        came = 1.0 if pace / rate >= 1 - JITTER else pace / rate
        return 1 - came * (1 - (lost_now - lost) / (rows_now - rows))


class DeclaredRate:
    """Holds the `declared` rate of a stream against its first stamps, as that of a file is held.

    Where a `muse` loses samples, its stamps may show any rate overall, but not in each step.
    """

    def __init__(self, declared: float, *, muse: bool) -> None:
        self.declared, self.rate, self.settled = declared, declared, False
        self._muse = muse
        self._stamps: list[float] = []

    def note(self, stamps: Sequence[float]) -> None:
        self._stamps += stamps

    def ready(self, waited: float) -> bool:
        """Say whether to go by `rate` now, `waited` seconds after the first sample."""
        stamps = [stamp for stamp in self._stamps if abs(stamp) < 1e15]
        if len(stamps) < STEP_ROWS:
            self.settled = len(self._stamps) > len(stamps)
            return self.settled or waited > STEP_SECONDS
        step = median(later - earlier for earlier, later in pairwise(stamps))
        stepped = matching_rate(1 / step, USUAL_RATES) if step > 0 else None
        suspect = stepped is not None and abs(stepped / self.declared - 1) > OTHER_RATE_SHARE
        if not suspect and (self._muse or abs(step * self.declared - 1) < OTHER_RATE_SHARE):
            self.settled = True
        elif max(waited, stamps[-1] - stamps[0]) > (ENOUGH_SECONDS if suspect else CHECKED_SECONDS):
            self.settled = True
            with contextlib.suppress(InputError):  # stamps in no order show nothing
                timing = measure_timing(np.array(stamps))
                self.rate = delivered_rate(timing, self.declared) or self.declared
        self.settled |= len(stamps) > MAX_STAMPS
        return self.settled or not suspect


class RateFinder:
    """Picks one of `rates` for a stream that states none, and goes on checking its choice.

    The sender's times count before the pace of `arrivals`, since no network delayed them.
    """

    def __init__(self, rates: Sequence[float], arrivals: RateMeter) -> None:
        self._rates, self._arrivals = rates, arrivals
        self._by_sender = RateMeter()
        self._stamp = -math.inf
        self._unchecked = 0  # rows
        self._seen: deque[float | None] = deque(maxlen=AGREEING_CHECKS)
        self._confirmed = False

    def guess(self, stamps: Sequence[float], *, final: bool) -> float | None:
        """Return the rate of the first rows, which have `stamps`. Unless `final`, it may wait."""
        rows = [row for row, stamp in enumerate(stamps) if math.isfinite(stamp)]
        resumed = [b for a, b in pairwise(rows) if abs(stamps[b] - stamps[a]) > CLOCK_JUMP_SECONDS]
        rows = [row for row in rows if row >= resumed[-1]] if resumed else rows
        times = [stamps[row] for row in rows]
        span = times[-1] - times[0] if times else 0.0
        by_sender = matching_rate(slope(times, rows), self._rates)
        # Holes in the first seconds make a stream look slower than it is, and never faster.
        if by_sender and span >= ENOUGH_SECONDS:
            longest = max(later - earlier for earlier, later in pairwise(times))
            if by_sender >= USUAL_RATE or longest < 1.5 / by_sender:
                return by_sender
        by_arrival = matching_rate(self._arrivals.pace(), self._rates)
        if by_arrival and by_arrival >= USUAL_RATE:
            return by_arrival
        if not final and not (by_sender and span >= LONGEST_SEARCH_SECONDS):
            return None
        late = [row for row in rows if stamps[row] > times[-1] - SETTLED_SECONDS]
        paces = (
            slope([stamps[row] for row in late], late),
            slope(times, rows),
            self._arrivals.recent_pace(SETTLED_SECONDS),
        )
        matches = filter(None, (matching_rate(pace, self._rates) for pace in paces))
        pace = self._arrivals.pace(ENOUGH_SECONDS / 3) or 0.0
        # A pace that was measured only briefly may also be too high.
        near = (matching_rate(p, self._rates, SEARCH_LOSS) for p in (pace, pace * (1 - 2 * JITTER)))
        return next(matches, None) or next(filter(None, near), USUAL_RATE)

    def is_too_brief(self) -> bool:
        """Say whether samples came at a pace, but so briefly that more are worth a wait."""
        return bool(self._arrivals.pace(POINT_SECONDS)) and not self._arrivals.pace(BRIEF_SECONDS)

    def note(self, rows: int, stamp: float) -> None:
        """Note that `rows` more have come, the last with the sender's time `stamp`."""
        self._unchecked += rows
        if abs(stamp) < 1e15:
            jump = stamp - self._stamp - rows / USUAL_RATE
            if CLOCK_JUMP_SECONDS + rows / min(self._rates) < abs(jump) < math.inf:
                self._by_sender.skip(jump)
            self._stamp = stamp
        if math.isfinite(self._stamp):
            self._by_sender.note(self._stamp, rows, 0)

    def checked(self, rate: float) -> float:
        """Return `rate`, or another that the stream has kept to for some seconds."""
        if self._unchecked < CHECK_SECONDS * rate:
            return rate
        self._unchecked = 0
        paces = (meter.recent_pace(CHECKED_SECONDS) for meter in (self._by_sender, self._arrivals))
        loss = SEARCH_LOSS if self._arrivals.skipped else 0.0  # each silence blurs its two ends
        matches = (matching_rate(pace, self._rates, loss) for pace in paces)
        self._seen.append(next(filter(None, matches), None))
        steady = self._seen[0]
        if not steady or self._seen.count(steady) < AGREEING_CHECKS:
            return rate
        if steady < rate and self._confirmed:
            return rate  # it has been faster, so this is loss
        self._confirmed = True
        return steady
