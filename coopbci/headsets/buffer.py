"""What every real source does with its samples until `read`."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, compress
from time import monotonic

import numpy as np

from coopbci.dsp.sample_checks import SampleChecker
from coopbci.dsp.timing import USUAL_RATES
from coopbci.eeg import MUSE_AUX, MUSE_CHANNELS, MUSE_RATES, Array, Flags, Gap, Marker, Recording
from coopbci.headsets.rates import (
    LONGEST_SEARCH_SECONDS,
    SETTLED_SECONDS,
    USUAL_RATE,
    DeclaredRate,
    RateFinder,
    RateMeter,
    matching_rate,
)
from coopbci.headsets.source import SILENT_SECONDS, STALL_SECONDS, Status
from coopbci.language import N_, combined

KEPT_SECONDS = 2.0  # of the backlog after a stall
LONGEST_LOSS_SECONDS = 2.0  # a longer known loss is a gap, not rows of NaN
UNDECIDED_SECONDS = 0.2  # the longest that rows wait to show whether they are zeros or copies
NOTABLE_LOSS = 0.1
STEADY_SHARE = 0.03  # a pace that changes by more is on its way to another
MAX_ROWS = 2**16
MAX_MARKERS = 1024

COME_CLOSER = N_(
    "Bring the headset closer to its phone or receiver, and the phone closer to the Wi-Fi router."
)
NO_AUX = N_("No values come for AUX. Switch that input on in the app, or leave out ?aux=1.")
ANOTHER_SENDER = N_(
    "The EEG has stopped. A headset that may be someone else's is waiting, and is not used unless "
    "the host agrees."
)


class SampleBuffer:
    """Gathers one headset's samples, checks them, and accounts for silence, stalls, rate and loss.

    `rate` is the user's or the hardware's. With none, it holds the first samples back until it has
    found one of `rates`. If later ones prove that wrong, the chunks change to the right rate.
    `copies` says that packets may come twice, as they can from an app but not over a wire.
    """

    def __init__(
        self,
        channels: tuple[str, ...],
        rate: float | None,
        rates: Sequence[float] = MUSE_RATES,
        *,
        copies: bool = False,
    ) -> None:
        self.channels = channels
        self.rate = rate
        self._rate_given = rate is not None
        self._muse = channels[: len(MUSE_CHANNELS)] == MUSE_CHANNELS
        self._lacks_aux = self._muse and MUSE_AUX in channels
        self._copies = copies
        self._checker = SampleChecker(len(channels), muse=self._muse)
        self._checked: list[Array] = []
        self._values: list[float] = []  # of the rows after those, one after another
        self._stamps: list[float] = []  # one for each row of either kind
        self._undecided = 0  # rows that the last check left for the next
        self._added, self._arrived = False, 0.0  # whether rows came since `take`, and when any did
        self._markers: list[Marker] = []
        self._gaps: dict[int, float] = {}
        self._meter = RateMeter()
        self._finder = None if rate else RateFinder(rates, self._meter)
        self._declared: DeclaredRate | None = None
        self._counted = 0  # rows that are checked, and that the meter knows of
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
        """Take the sender's word for the rate. It outranks a guess, but not the user or stamps."""
        if not self._rate_given and not (self._declared and self._declared.declared == rate):
            self.rate, self._finder = rate, None
            self._declared = DeclaredRate(rate, muse=self._muse)

    def add(self, row: Sequence[float], stamp: float = math.nan) -> None:
        """Take one sample in µV, and the sender's time for it in seconds."""
        self.extend([row], [stamp])

    def extend(self, rows: Iterable[Sequence[float]], stamps: Iterable[float]) -> None:
        self._values += chain.from_iterable(rows)
        self._stamps += stamps
        self._added = True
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

    def mark(self, label: str) -> None:
        """Put a marker on the next sample."""
        if len(self._markers) < MAX_MARKERS:
            self._markers.append(Marker(len(self._stamps), label))

    def take(self) -> Recording | None:
        """Return what has gathered. Call it with or without news."""
        now = monotonic()
        if self._added:
            self._added, self._arrived = False, now
        if waiting := len(self._stamps) - self._counted:
            final = now - self._arrived > UNDECIDED_SECONDS
            if final or waiting > self._undecided:
                self._check(self._arrived, final=final)
        self._taken = now
        if not self._counted:
            return None
        waited = now - (self._first or now)
        if self._declared and not self._declared.settled:
            if not self._declared.ready(waited) and self.live:
                return None
            self.rate = self._declared.rate
        if self._finder:
            self.rate = self._found_rate(self._finder, waited)
        return self._hand_over(self.rate) if self.rate else None

    def status(self, silence: str, app: str, newcomer: str = "") -> Status:
        """Say how the samples are coming. `silence` is the advice for when they are not."""
        if not self.live:
            advice = ANOTHER_SENDER if newcomer else silence
            return Status(live=False, advice=advice, app=app, newcomer=newcomer)
        pace = self._meter.pace()
        loss = self._meter.loss(self.rate) if self.rate else None
        advice = self._advice(self.rate, pace, loss or 0.0) if self.rate and pace else ""
        if self._declared and self._declared.rate != (declared := self._declared.declared):
            advice = advice or N_(
                "The stream declares {declared} Hz, but its times steadily show {rate:g}, which "
                "is taken. If samples are lost instead, use ?rate={declared}."
            ).format(declared=f"{declared:g}", rate=self.rate)
        if pace and self._lacks_aux:
            advice = advice or NO_AUX
        return Status(live=True, advice=advice, app=app, loss=loss, pace=pace)

    def _advice(self, rate: float, pace: float, loss: float) -> str:
        off_pace = abs(pace / rate - 1) > NOTABLE_LOSS
        if not off_pace and loss <= NOTABLE_LOSS:
            return ""
        words = N_("{share:.0%} of the samples are missing at {rate:g} Hz.")
        missing = combined([words.format(share=loss, rate=rate), COME_CLOSER])
        usual = matching_rate(pace, USUAL_RATES)
        steady = abs((self._meter.recent_pace(SETTLED_SECONDS) or pace) / pace - 1) < STEADY_SHARE
        other_rate = off_pace and (usual or pace > rate)
        if self._rate_given or not (steady and other_rate):
            return missing if loss > NOTABLE_LOSS else ""
        shown = f"{usual or pace:.0f}"
        if self._finder:
            words = N_("{pace} samples arrive a second, but they are taken as {rate:g} Hz.")
        else:
            words = N_("{pace} samples arrive a second, but the stream declares {rate:g} Hz.")
        remedy = N_(
            "If {pace} is the true rate, add ?rate={pace} to the source, or every band is "
            "misplaced."
        )
        otherwise = N_("If not, {advice}").format(advice=missing) if pace < rate else ""
        return combined([words.format(pace=shown, rate=rate), remedy.format(pace=shown), otherwise])

    def _check(self, now: float, *, final: bool) -> None:
        """Pass the new rows through the checks for lost, copied and implausible samples."""
        width, first = len(self.channels), self._counted
        rows = np.fromiter(self._values, np.float64, len(self._values)).reshape(-1, width)
        stamps = self._stamps[first:]
        keep = self._checker.check(rows, np.array(stamps) if self._copies else None, final=final)
        self._undecided, rows = len(rows) - len(keep), rows[: len(keep)]
        del self._values[: len(keep) * width]
        if np.count_nonzero(keep) < len(keep):
            rows = rows[keep]
            self._leave_out(first, keep)
        if len(rows):
            lost = 0
            if not self._checker.complete:  # an AUX with nothing on it is no loss
                lost = int(np.isnan(rows[:, :4] if self._muse else rows).any(axis=1).sum())
            self._lacks_aux = self._lacks_aux and not np.nan_to_num(rows[:, -1]).any()
            self._checked.append(rows)
            self._counted += len(rows)
            self._note_arrival(now, len(rows), lost)

    def _leave_out(self, first: int, keep: Flags) -> None:
        """Forget the stamps of the copies among the rows from `first`, and move what follows."""

        def moved(row: int) -> int:
            return row - int(np.count_nonzero(~keep[: max(row - first, 0)]))

        stop = first + len(keep)
        self._stamps[first:stop] = compress(self._stamps[first:stop], keep)
        self._markers = [Marker(moved(m.sample), m.label) for m in self._markers]
        gaps, self._gaps = self._gaps, {}
        for row, seconds in gaps.items():
            self._gap(moved(row), seconds)

    def _note_arrival(self, now: float, fresh: int, lost: int) -> None:
        rate, first = self.rate or USUAL_RATE, self._counted - fresh
        stalled = now - self._taken > STALL_SECONDS
        missing = now - self._heard - fresh / rate - self._explained if self.started else 0.0
        if missing > SILENT_SECONDS:
            self._gap(first, missing)
            self._meter.skip(missing + self._explained)
        if stalled:
            self._meter.restart()
        self._meter.note(now, fresh, lost)
        if self._finder:
            self._finder.note(fresh, self._stamps[self._counted - 1])
        if self._declared and not self._declared.settled:
            self._declared.note(self._stamps[first : self._counted])
        if stalled:
            # A full socket or serial port keeps the oldest data, so then none of it is current.
            overflowed = missing > SILENT_SECONDS and self._taken - self._heard < SILENT_SECONDS
            self._drop(self._counted - (0 if overflowed else round(KEPT_SECONDS * rate)))
        if self._first is None or stalled:
            self._first = now
        self._heard, self._explained = now, 0.0

    def _found_rate(self, finder: RateFinder, waited: float) -> float | None:
        if self.rate:
            return finder.checked(self.rate)
        searching = waited < LONGEST_SEARCH_SECONDS and len(self._stamps) < MAX_ROWS // 8
        hopeful = self.live or finder.is_too_brief()
        return finder.guess(self._stamps[: self._counted], final=not (searching and hopeful))

    def _gap(self, row: int, seconds: float) -> None:
        self._gaps[row] = self._gaps.get(row, 0.0) + seconds

    def _drop(self, count: int) -> None:
        """Turn the oldest `count` rows into a gap."""
        if count > 0:
            before = sum(seconds for row, seconds in self._gaps.items() if row < count)
            self._forget(count)
            self._gap(0, before + count / (self.rate or USUAL_RATE))

    def _forget(self, count: int) -> None:
        unchecked = max(0, count - self._counted)
        del self._values[: unchecked * len(self.channels)], self._stamps[:count]
        self._checked = [np.concatenate(self._checked)[count:]] if count < self._counted else []
        self._counted = max(0, self._counted - count)
        self._undecided = max(0, self._undecided - unchecked)
        if self._markers or self._gaps:
            self._gaps = {row - count: s for row, s in self._gaps.items() if row >= count}
            self._markers = [
                Marker(m.sample - count, m.label) for m in self._markers if m.sample >= count
            ]

    def _hand_over(self, rate: float) -> Recording:
        count, stamps = self._counted, self._stamps[: self._counted]
        chunk = Recording(
            np.concatenate(self._checked),
            rate,
            self.channels,
            times=np.array(stamps) if any(map(math.isfinite, stamps)) else None,
            markers=tuple(m for m in self._markers if m.sample < count) if self._markers else (),
            gaps=tuple(Gap(*gap) for gap in sorted(self._gaps.items()) if gap[0] < count)
            if self._gaps
            else (),
        )
        self._forget(count)
        return chunk
