"""What every real source does with its samples until `read`, and how fast they really arrive."""

import math
import struct
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import starmap
from time import monotonic

import numpy as np

from coopbci.eeg import LARGEST_MICROVOLTS, MUSE_RATES, Array, Gap, Marker, Recording
from coopbci.headsets.source import SILENT_SECONDS, STALL_SECONDS, Status

USUAL_RATE = 256.0
POINT_SECONDS = 0.04
WINDOW_SECONDS = 8.0
ENOUGH_SECONDS = 1.5
"""A pace measured over less than this is mostly the burstiness of Bluetooth."""
JITTER = 0.02
"""A pace within this share of a rate is that rate: real headsets run up to 1 % off."""

KEPT_SECONDS = 2.0  # of the backlog after a stall
LONGEST_LOSS_SECONDS = 2.0  # a longer known loss is a gap, not rows of NaN
LONGEST_SEARCH_SECONDS = 4.0  # for the rate
SEARCH_LOSS = 0.06  # 256 Hz with more loss than this would pass for 220 Hz
NOTABLE_LOSS = 0.1
MAX_ROWS = 2**16
MAX_MARKERS = 1024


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


class RateMeter:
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


class SampleBuffer:
    """Gathers one headset's samples, and accounts for time: silence, stalls, rate and loss.

    With no `rate`, it holds the first samples back until it has found one, which then stays.
    """

    def __init__(self, channels: tuple[str, ...], rate: float | None) -> None:
        self.channels = channels
        self.rate = rate
        self._rate_given = rate is not None
        self._pack = struct.Struct(f"{len(channels)}d").pack
        self._rows: list[Sequence[float]] = []
        self._stamps: list[float] = []
        self._markers: list[Marker] = []
        self._gaps: dict[int, float] = {}
        self._meter = RateMeter()
        self._counted = 0  # rows that the meter knows of
        self._lost = 0  # rows of NaN among the others
        self._explained = 0.0  # seconds of gap that the sender has owned up to since then
        self._first: float | None = None
        self._heard = -math.inf
        self._taken = monotonic()

    @property
    def live(self) -> bool:
        return monotonic() - self._heard < SILENT_SECONDS

    @property
    def started(self) -> bool:
        return self._first is not None

    def add(self, row: Sequence[float], stamp: float = math.nan) -> None:
        """Take one sample in µV, and the sender's time for it in seconds."""
        self.extend((row,), (stamp,))

    def extend(self, rows: Iterable[Sequence[float]], stamps: Iterable[float]) -> None:
        self._rows += rows
        self._stamps += stamps
        if len(self._rows) > MAX_ROWS:
            self._drop(len(self._rows) - MAX_ROWS // 2)

    def lose(self, count: int) -> None:
        """Note that `count` samples are missing at this point."""
        rate = self.rate or USUAL_RATE
        if count > LONGEST_LOSS_SECONDS * rate:
            self._gap(len(self._rows), count / rate)
            self._explained += count / rate
        elif count > 0:
            self.extend([(math.nan,) * len(self.channels)] * count, [math.nan] * count)
            self._lost += count

    def mark(self, label: str) -> None:
        """Put a marker on the next sample."""
        if len(self._markers) < MAX_MARKERS:
            self._markers.append(Marker(len(self._rows), label))

    def take(self, least: int = 1) -> Recording | None:
        """Return what has gathered, given `least` rows or a gap. Call it with or without news."""
        now = monotonic()
        if len(self._rows) > self._counted:
            self._note_arrival(now)
        self._taken = now
        if not self._rows or (len(self._rows) < least and not self._gaps):
            return None
        self.rate = self.rate or self._find_rate(now)
        return self._hand_over(self.rate) if self.rate else None

    def status(self, silence: str, app: str) -> Status:
        """Say how the samples are coming. `silence` is the advice for when they are not."""
        if not self.live:
            return Status(live=False, advice=silence, app=app)
        pace = self._meter.pace()
        loss = self._meter.loss(self.rate) if self.rate else None
        advice = ""
        if self.rate and pace and not self._rate_given and pace > self.rate * (1 + NOTABLE_LOSS):
            advice = (
                f"{pace:.0f} samples arrive a second, but they are taken as {self.rate:g} Hz. "
                "If that is wrong, put the true rate in the source, as in ?rate=500."
            )
        elif loss and loss > NOTABLE_LOSS:
            advice = (
                f"{loss:.0%} of the samples are missing at {self.rate:g} Hz. Bring the headset "
                "closer to its phone or receiver, and the phone closer to the Wi-Fi router."
            )
        return Status(live=True, advice=advice, app=app, loss=loss, pace=pace)

    def _note_arrival(self, now: float) -> None:
        rate = self.rate or USUAL_RATE
        fresh = len(self._rows) - self._counted
        stalled = now - self._taken > STALL_SECONDS
        missing = now - self._heard - fresh / rate - self._explained if self.started else 0.0
        if missing > SILENT_SECONDS:
            self._gap(self._counted, missing)
        if stalled or missing > SILENT_SECONDS:
            self._meter.restart()
        self._meter.note(now, fresh, min(self._lost, fresh))
        if stalled:
            # A full socket or serial port keeps the oldest data, so then none of it is current.
            overflowed = missing > SILENT_SECONDS and self._taken - self._heard < SILENT_SECONDS
            self._drop(len(self._rows) - (0 if overflowed else round(KEPT_SECONDS * rate)))
        if self._first is None or stalled:
            self._first = now
        self._heard, self._counted, self._lost, self._explained = now, len(self._rows), 0, 0.0

    def _find_rate(self, now: float) -> float | None:
        """Trust the sender's times where they give a Muse's rate, since no network delayed them."""
        stamped = [row for row, stamp in enumerate(self._stamps) if math.isfinite(stamp)]
        times = [self._stamps[row] for row in stamped]
        by_sender = slope(times, stamped)
        if by_sender and times[-1] - times[0] >= ENOUGH_SECONDS and muse_rate(by_sender):
            return muse_rate(by_sender)
        if rate := muse_rate(self._meter.pace()):
            return rate
        waited = now - (self._first or now)
        if self.live and waited < LONGEST_SEARCH_SECONDS and len(self._rows) < MAX_ROWS // 8:
            return None
        by_arrival = self._meter.pace(ENOUGH_SECONDS / 3)
        return muse_rate(by_sender) or muse_rate(by_arrival, SEARCH_LOSS) or USUAL_RATE

    def _gap(self, row: int, seconds: float) -> None:
        self._gaps[row] = self._gaps.get(row, 0.0) + seconds

    def _drop(self, count: int) -> None:
        """Turn the oldest `count` rows into a gap."""
        if count > 0:
            before = sum(seconds for row, seconds in self._gaps.items() if row < count)
            self._forget(count)
            self._gap(0, before + count / (self.rate or USUAL_RATE))

    def _forget(self, count: int) -> None:
        del self._rows[:count], self._stamps[:count]
        self._counted = max(0, self._counted - count)
        if self._markers or self._gaps:
            self._gaps = {row - count: s for row, s in self._gaps.items() if row >= count}
            self._markers = [
                Marker(m.sample - count, m.label) for m in self._markers if m.sample >= count
            ]

    def _hand_over(self, rate: float) -> Recording:
        count = len(self._rows)
        packed = bytearray().join(starmap(self._pack, self._rows))  # quicker than np.array
        samples: Array = np.ndarray((count, len(self.channels)), np.float64, packed)
        if not np.maximum.reduce(np.abs(samples), axis=None) < LARGEST_MICROVOLTS:
            samples[np.abs(samples) > LARGEST_MICROVOLTS] = np.nan
        stamped = any(map(math.isfinite, self._stamps))
        chunk = Recording(
            samples,
            rate,
            self.channels,
            times=np.array(self._stamps) if stamped else None,
            markers=tuple(m for m in self._markers if m.sample < count) if self._markers else (),
            gaps=tuple(Gap(*gap) for gap in sorted(self._gaps.items()) if gap[0] < count)
            if self._gaps
            else (),
        )
        self._forget(count)
        return chunk
