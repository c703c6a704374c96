"""What every real source does with its samples until `read`."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from time import monotonic

import numpy as np

from coopbci.dsp.timing import USUAL_RATES
from coopbci.eeg import LARGEST_MICROVOLTS, MUSE_RATES, Array, Gap, Marker, Recording
from coopbci.headsets.rates import (
    LONGEST_SEARCH_SECONDS,
    SETTLED_SECONDS,
    USUAL_RATE,
    RateFinder,
    RateMeter,
    matching_rate,
)
from coopbci.headsets.source import SILENT_SECONDS, STALL_SECONDS, Status
from coopbci.language import N_

KEPT_SECONDS = 2.0  # of the backlog after a stall
LONGEST_LOSS_SECONDS = 2.0  # a longer known loss is a gap, not rows of NaN
NOTABLE_LOSS = 0.1
STEADY_SHARE = 0.03  # a pace that changes by more is on its way to another
MAX_ROWS = 2**16
MAX_MARKERS = 1024

COME_CLOSER = N_(
    "Bring the headset closer to its phone or receiver, and the phone closer to the Wi-Fi router."
)
ANOTHER_SENDER = N_(
    "The EEG has stopped. A headset that may be someone else's is waiting, and is not used unless "
    "the host agrees."
)


class SampleBuffer:
    """Gathers one headset's samples, and accounts for time: silence, stalls, rate and loss.

    `rate` is the user's or the hardware's. With none, it holds the first samples back until it has
    found one of `rates`. If later ones prove that wrong, the chunks change to the right rate.
    """

    def __init__(
        self, channels: tuple[str, ...], rate: float | None, rates: Sequence[float] = MUSE_RATES
    ) -> None:
        self.channels = channels
        self.rate = rate
        self._rate_given = rate is not None
        self._values: list[float] = []  # row after row
        self._stamps: list[float] = []  # one for each row
        self._markers: list[Marker] = []
        self._gaps: dict[int, float] = {}
        self._meter = RateMeter()
        self._finder = None if rate else RateFinder(rates, self._meter)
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

    def declare(self, rate: float) -> None:
        """Take the sender's word for the rate, which outranks a guess but not the user."""
        if not self._rate_given:
            self.rate, self._finder = rate, None

    def add(self, row: Sequence[float], stamp: float = math.nan) -> None:
        """Take one sample in µV, and the sender's time for it in seconds."""
        self.extend_flat(row, (stamp,))

    def extend(self, rows: Iterable[Sequence[float]], stamps: Iterable[float]) -> None:
        self.extend_flat(chain.from_iterable(rows), stamps)

    def extend_flat(self, values: Iterable[float], stamps: Iterable[float]) -> None:
        """Take the values of one row after another, and a stamp for each row."""
        self._values += values
        self._stamps += stamps
        if len(self._stamps) > MAX_ROWS:
            self._drop(len(self._stamps) - MAX_ROWS // 2)

    def lose(self, count: int) -> None:
        """Note that `count` samples are missing at this point."""
        rate = self.rate or USUAL_RATE
        if count > LONGEST_LOSS_SECONDS * rate:
            self._gap(len(self._stamps), count / rate)
            self._explained += count / rate
        elif count > 0:
            self.extend([(math.nan,) * len(self.channels)] * count, [math.nan] * count)
            self._lost += count

    def mark(self, label: str) -> None:
        """Put a marker on the next sample."""
        if len(self._markers) < MAX_MARKERS:
            self._markers.append(Marker(len(self._stamps), label))

    def take(self, least: int = 1) -> Recording | None:
        """Return what has gathered, given `least` rows or a gap. Call it with or without news."""
        now = monotonic()
        if len(self._stamps) > self._counted:
            self._note_arrival(now)
        self._taken = now
        if not self._stamps or (len(self._stamps) < least and not self._gaps):
            return None
        if self._finder:
            self.rate = self._found_rate(self._finder, now)
        return self._hand_over(self.rate) if self.rate else None

    def status(self, silence: str, app: str, newcomer: str = "") -> Status:
        """Say how the samples are coming. `silence` is the advice for when they are not."""
        if not self.live:
            advice = ANOTHER_SENDER if newcomer else silence
            return Status(live=False, advice=advice, app=app, newcomer=newcomer)
        pace = self._meter.pace()
        loss = self._meter.loss(self.rate) if self.rate else None
        advice = self._advice(self.rate, pace, loss or 0.0) if self.rate and pace else ""
        return Status(live=True, advice=advice, app=app, loss=loss, pace=pace)

    def _advice(self, rate: float, pace: float, loss: float) -> str:
        off_pace = abs(pace / rate - 1) > NOTABLE_LOSS
        if not off_pace and loss <= NOTABLE_LOSS:
            return ""
        words = N_("{share:.0%} of the samples are missing at {rate:g} Hz.")
        missing = words.format(share=loss, rate=rate)
        usual = matching_rate(pace, USUAL_RATES)
        steady = abs((self._meter.recent_pace(SETTLED_SECONDS) or pace) / pace - 1) < STEADY_SHARE
        other_rate = off_pace and (usual or pace > rate)
        if self._rate_given or not (steady and other_rate):
            return f"{missing} {COME_CLOSER}" if loss > NOTABLE_LOSS else ""
        shown = f"{usual or pace:.0f}"
        taken = "they are taken as" if self._finder else "the stream declares"
        return (
            f"{shown} samples arrive a second, but {taken} {rate:g} Hz. If {shown} is the true "
            f"rate, add ?rate={shown} to the source, or every band is misplaced."
        ) + (f" If not, {missing} {COME_CLOSER}" if pace < rate else "")

    def _note_arrival(self, now: float) -> None:
        rate = self.rate or USUAL_RATE
        fresh = len(self._stamps) - self._counted
        stalled = now - self._taken > STALL_SECONDS
        missing = now - self._heard - fresh / rate - self._explained if self.started else 0.0
        if missing > SILENT_SECONDS:
            self._gap(self._counted, missing)
        if stalled or missing > SILENT_SECONDS:
            self._meter.restart()
        self._meter.note(now, fresh, min(self._lost, fresh))
        if self._finder:
            self._finder.note(fresh, self._stamps[-1])
        if stalled:
            # A full socket or serial port keeps the oldest data, so then none of it is current.
            overflowed = missing > SILENT_SECONDS and self._taken - self._heard < SILENT_SECONDS
            self._drop(len(self._stamps) - (0 if overflowed else round(KEPT_SECONDS * rate)))
        if self._first is None or stalled:
            self._first = now
        self._heard, self._counted, self._lost, self._explained = now, len(self._stamps), 0, 0.0

    def _found_rate(self, finder: RateFinder, now: float) -> float | None:
        if self.rate:
            return finder.checked(self.rate)
        waited = now - (self._first or now)
        searching = waited < LONGEST_SEARCH_SECONDS and len(self._stamps) < MAX_ROWS // 8
        return finder.guess(self._stamps, final=not (searching and self.live))

    def _gap(self, row: int, seconds: float) -> None:
        self._gaps[row] = self._gaps.get(row, 0.0) + seconds

    def _drop(self, count: int) -> None:
        """Turn the oldest `count` rows into a gap."""
        if count > 0:
            before = sum(seconds for row, seconds in self._gaps.items() if row < count)
            self._forget(count)
            self._gap(0, before + count / (self.rate or USUAL_RATE))

    def _forget(self, count: int) -> None:
        del self._values[: count * len(self.channels)], self._stamps[:count]
        self._counted = max(0, self._counted - count)
        if self._markers or self._gaps:
            self._gaps = {row - count: s for row, s in self._gaps.items() if row >= count}
            self._markers = [
                Marker(m.sample - count, m.label) for m in self._markers if m.sample >= count
            ]

    def _hand_over(self, rate: float) -> Recording:
        count = len(self._stamps)
        samples: Array = np.fromiter(self._values, np.float64, len(self._values)).reshape(count, -1)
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
