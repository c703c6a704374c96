"""Mark what the screen showed in the EEG, and turn the marked EEG into a choice.

In the hybrid, flashes and flicker feed one posterior. Times are the caller's, in seconds.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from coopbci.assist.speller.calibration import Profiles
from coopbci.decoding.evoked import NONE, START, STOP
from coopbci.decoding.p300.decoder import P300Decoder, Posterior, Vote, rule_for
from coopbci.decoding.ssvep.model import SETTLE_SECONDS
from coopbci.dsp.spectra import Windows
from coopbci.eeg import Marker, Recording
from coopbci.settings.speller import SpellerSettings

SLOTS = 60
"""The pace of the samples is judged over this many seconds, and their delay over the last few."""

RECENT_SLOTS = 3
MIN_SLOTS = 8
MAX_DRIFT = 0.03

RESTING = 0.99
BLIND_SECONDS = 2.0


class SampleClock:
    """Says which row was being sampled at a given time.

    Samples come in bursts, each late by a varying amount but never early. So the least delayed
    arrival of each second is kept, and the clock runs through the earliest of the last few. Their
    median slope is the headset's true rate, which a loss that nobody reported does not bend.
    """

    def __init__(self, rate: float) -> None:
        self.rows = 0
        self._nominal = self._period = 1 / rate
        self._best: deque[tuple[float, int]] = deque(maxlen=SLOTS)
        self._slot_ends = 0.0

    def arrived(self, count: int, now: float) -> None:
        self.rows += count
        if self._best and now < self._slot_ends:
            self._best[-1] = min(self._best[-1], (now, self.rows), key=self._origin)
            return
        if len(self._best) >= MIN_SLOTS:
            period = median((t1 - t0) / (n1 - n0) for (t0, n0), (t1, n1) in pairwise(self._best))
            if abs(period / self._nominal - 1) < MAX_DRIFT:
                self._period = period
        self._best.append((now, self.rows))
        self._slot_ends = now + 1

    def restart(self) -> None:
        """Forget the delay, after a gap of unknown length."""
        self._best.clear()

    def row_at(self, time: float) -> int:
        origin = min(map(self._origin, list(self._best)[-RECENT_SLOTS:]))
        return round((time - origin) / self._period)

    def _origin(self, arrival: tuple[float, int]) -> float:
        return arrival[0] - arrival[1] * self._period


class Aligner:
    """Holds each stamped label until the EEG of that moment arrives, and marks it there."""

    def __init__(self) -> None:
        self._clock: SampleClock | None = None
        self._waiting: deque[tuple[float, str]] = deque()

    def stamp(self, label: str, time: float) -> None:
        self._waiting.append((time, label))

    def mark(self, chunk: Recording, now: float) -> Recording:
        """Return `chunk`, which arrived at `now`, with the markers that fall in it."""
        if not len(chunk.samples):
            return chunk
        clock = self._clock = self._clock or SampleClock(chunk.rate)
        first = clock.rows
        if chunk.gaps:
            clock.restart()
        clock.arrived(len(chunk.samples), now)
        markers = []
        while self._waiting and (row := clock.row_at(self._waiting[0][0])) < clock.rows:
            # What was shown during a gap lands on its edge, where no epoch is taken.
            earliest = max((gap.sample for gap in chunk.gaps), default=0)
            markers.append(Marker(max(earliest, row - first), self._waiting.popleft()[1]))
        return replace(chunk, markers=tuple(markers))


class SelectionDecoder:
    """Takes every chunk of a stream at `rate` Hz, and listens from each `start` to its `stop`."""

    def __init__(self, profiles: Profiles, settings: SpellerSettings, rate: float) -> None:
        self._profiles, self._settings, self._rate = profiles, settings, rate
        self._flashes = P300Decoder(profiles.p300, rate) if profiles.p300 else None
        self._rows = 0
        self.expect({NONE: 1.0}, ())

    def expect(self, prior: Mapping[str, float], boxes: Sequence[str]) -> None:
        """Name the choices of the next selection, and those of them that will flicker."""
        self._prior, self._boxes = prior, boxes
        self._rule: Posterior | Vote | None = None
        self._windows: Windows | None = None
        self._start = 0
        self._unusable_seconds = 0.0

    @property
    def resting(self) -> bool:
        """Whether the person seems not to be choosing."""
        return isinstance(self._rule, Posterior) and self._rule.probability(NONE) > RESTING

    @property
    def blind(self) -> bool:
        """Whether the signal has been unusable for a while."""
        return self._unusable_seconds >= BLIND_SECONDS

    def push(self, chunk: Recording) -> str | None:
        """Return the choice, once it is sure."""
        first, self._rows = self._rows, self._rows + len(chunk.samples)
        for marker in chunk.markers:
            if marker.label in (START, STOP):
                self.expect(self._prior, self._boxes)
            if marker.label == START:
                self._rule = rule_for(self._settings, self._prior)
                self._start = first + marker.sample
        for evidence, seconds in [*self._from_flashes(chunk), *self._from_flicker(chunk)]:
            if self._rule:
                self._rule.update(evidence, seconds)
                usable = any(evidence.values())
                self._unusable_seconds = 0 if usable else self._unusable_seconds + seconds
                if chosen := self._rule.chosen():
                    self._rule = None
                    return chosen
        return None

    def _from_flashes(self, chunk: Recording) -> list[tuple[dict[str, float], float]]:
        if not (self._flashes and self._profiles.p300):
            return []
        return [
            (response.evidence(self._profiles.p300.spread), response.seconds)
            for response in self._flashes.push(chunk)
            if response.sample >= self._start
        ]

    def _from_flicker(self, chunk: Recording) -> list[tuple[dict[str, float], float]]:
        profile = self._profiles.ssvep
        if not (profile and self._rule and self._boxes):
            return []
        length = round(profile.seconds * self._rate)
        if not self._windows or chunk.gaps:
            self._windows = Windows(length, length, len(chunk.channels))
        settled = self._start + math.ceil(SETTLE_SECONDS * self._rate)
        fresh = chunk.samples[max(0, len(chunk.samples) - (self._rows - settled)) :]
        ratios = [
            profile.evidence(Recording(window, self._rate, chunk.channels))
            for _, window in self._windows.push(fresh)
        ]
        return [
            (dict(zip(self._boxes, each.tolist(), strict=False)), profile.seconds)
            for each in ratios
        ]
