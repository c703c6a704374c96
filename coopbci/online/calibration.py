"""A live calibration: the checks on its signal, its schedule of cues, and the fitting beside it."""

import math
import random
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from coopbci.dsp.contact import ContactMonitor
from coopbci.eeg import Array, Contact, Gap, Recording, Verdict, joined
from coopbci.errors import InputError
from coopbci.headsets.source import Source
from coopbci.language import N_, Text, combined
from coopbci.online.worker import Worker
from coopbci.settings.calibration import CalibrationSettings

PROMPTS = {"relax": N_("Close your eyes and let your mind go quiet.")}
EYES_OPEN = N_("Eyes open.")
PRODUCT = N_("Work out {a} × {b}.")
WITHOUT_SUMS = (  # for young children, and whoever else would sooner not calculate
    N_("Or think of animals."),
    N_("Or think of things to eat."),
    N_("Or think of red things."),
    N_("Or think of toys."),
)
SUM_SECONDS = 5.0
RECENT_SECONDS = 12.0
OTHER_HEADSET = N_("Another kind of headset is sending now. Start again to use it.")
OTHER_RATE = N_(
    "The headset turns out to send {rate:g} Hz, not {assumed:g}. Start again, with ?rate={rate:g}."
)

DataT_co = TypeVar("DataT_co", covariant=True)

Blocks = dict[str, list[Recording]]


def arithmetic(rng: random.Random) -> str:
    if rng.random() < 0.5:
        return N_("Count down in threes from {number}.").format(number=rng.randint(2, 9) * 100)
    return PRODUCT.format(a=rng.randint(13, 49), b=rng.randint(3, 9))


def focus_task(rng: random.Random) -> str:
    return combined([arithmetic(rng), rng.choice(WITHOUT_SUMS)])


class CueSchedule:
    """Cues each of `tasks` once a round, and gathers the signal into `blocks`.

    `tasks` maps each name to its prompt. An empty prompt means the usual one: closed eyes for
    `relax`, and arithmetic for `focus`.
    """

    def __init__(
        self, tasks: Mapping[str, str], plan: CalibrationSettings, seed: int | None = None
    ) -> None:
        self._tasks, self._plan = tasks, plan
        self._rng = random.Random(seed)
        rounds = max(1, int(plan.seconds / plan.block_seconds / len(tasks)))
        self._order = [*tasks] * rounds
        if plan.order == "random":
            self._order = [t for _ in range(rounds) for t in self._rng.sample([*tasks], len(tasks))]
        self.blocks: Blocks = {task: [] for task in tasks}
        self.paused = False
        self._index = 0
        self._elapsed = self._lost = 0.0  # seconds: of this block, and of the pause now running
        self._begin_block()

    @property
    def done(self) -> bool:
        return self._index == len(self._order)

    @property
    def cue(self) -> str:
        return "" if self.done else self._order[self._index]

    @property
    def rounds(self) -> int:
        """How many rounds are complete."""
        return self._index // len(self._tasks)

    @property
    def may_stop(self) -> bool:
        seconds = self.rounds * len(self._tasks) * self._plan.block_seconds
        return seconds >= self._plan.least_seconds

    @property
    def progress(self) -> float:
        """From 0 to 1, of the blocks that are `expected`."""
        return min(1.0, (self._index + self._elapsed / self._plan.block_seconds) / self.expected)

    @property
    def expected(self) -> int:
        """How many blocks there will be, if it ends at the next chance."""
        least = math.ceil(self._plan.least_seconds / self._plan.block_seconds / len(self._tasks))
        return min(max(least, self.rounds + 1) * len(self._tasks), len(self._order))

    @property
    def seconds_left(self) -> float:
        """Of this block."""
        return self._plan.block_seconds - self._elapsed

    def whole_rounds(self) -> Blocks:
        return {task: blocks[: self.rounds] for task, blocks in self.blocks.items()}

    def push(self, chunk: Recording, *, usable: bool) -> None:
        """Take the latest samples. While the signal is not `usable`, the schedule waits.

        What is left of a chunk after a block ends is dropped: the next cue had not been given.
        """
        if self.done:
            return
        if not usable:
            self.paused = True
            self._lost += chunk.seconds
            return
        kept = sum(len(piece) for piece in self._pieces)
        if self._lost and kept:
            self._gaps.append(Gap(kept, self._lost))
        self.paused, self._lost = False, 0.0
        start, stop = (
            max(0, round((seconds - self._elapsed) * chunk.rate))
            for seconds in (self._plan.settle_seconds, self._plan.block_seconds)
        )
        self._pieces.append(chunk.samples[start:stop])
        sums_before = self._elapsed // SUM_SECONDS
        self._elapsed += chunk.seconds
        if stop <= len(chunk.samples):
            samples = np.concatenate(self._pieces)
            block = Recording(samples, chunk.rate, chunk.channels, gaps=tuple(self._gaps))
            self.blocks[self.cue].append(block)
            self._index += 1
            self._begin_block()
        elif self._elapsed // SUM_SECONDS > sums_before and self._soon_done:
            self._new_prompt()  # a product is soon worked out; counting down goes on

    def _begin_block(self) -> None:
        self._pieces: list[Array] = []
        self._gaps: list[Gap] = []
        self._elapsed = 0.0
        self._new_prompt()

    def _new_prompt(self) -> None:
        usual, self._soon_done = PROMPTS.get(self.cue, self.cue), False
        if self.cue == "focus":
            task = arithmetic(self._rng)
            usual = combined([EYES_OPEN, task, self._rng.choice(WITHOUT_SUMS)])
            self._soon_done = Text(task).coded.code == PRODUCT
        self.prompt: str = self._tasks.get(self.cue) or usual


class MonitoredSource:
    """A source whose contact is judged, and whose rate and channels cannot change unnoticed.

    `monitor` is None until the first samples have come. `problem` says why samples are dropped.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.rate = 0.0
        self.channels: tuple[str, ...] = ()
        self.monitor: ContactMonitor | None = None
        self.problem = ""
        self.rate_corrected = False  # the source has found its first guess to be wrong
        self._recent: deque[Recording] = deque()
        self._recent_seconds = 0.0

    @property
    def contact(self) -> dict[str, Contact]:
        """As of the last samples that it was given to `judge`."""
        return dict(zip(self.channels, self.monitor.contact if self.monitor else (), strict=False))

    @property
    def usable(self) -> bool:
        return any(contact.usable for contact in self.contact.values())

    def read(self) -> Recording | None:
        chunk = self.source.read()
        if chunk is None or not len(chunk.samples):
            return None
        if self.monitor is None:
            self.rate, self.channels = chunk.rate, chunk.channels
            self.monitor = ContactMonitor(chunk.rate, chunk.channels)
        same = (chunk.rate, chunk.channels) == (self.rate, self.channels)
        self.problem = "" if same else OTHER_HEADSET
        self.rate_corrected = not same and chunk.channels == self.channels
        if self.rate_corrected:
            self.problem = OTHER_RATE.format(rate=chunk.rate, assumed=self.rate)
        return chunk if same else None

    def judge(self, chunk: Recording) -> None:
        """Follow the contact in what was read, and keep it for `recent`."""
        assert self.monitor
        self.monitor.push(chunk.samples)
        self._recent.append(chunk)
        self._recent_seconds += chunk.seconds
        while self._recent_seconds - self._recent[0].seconds > RECENT_SECONDS:
            self._recent_seconds -= self._recent.popleft().seconds

    def recent(self) -> Recording | None:
        """Return the last seconds that were judged, to draw."""
        return joined(self._recent) if self._recent else None


class Schedule(Protocol[DataT_co]):
    """What a person is asked to do during a calibration, and the signal that it has gathered."""

    @property
    def done(self) -> bool: ...

    @property
    def rounds(self) -> int:
        """How many rounds are complete."""

    @property
    def may_stop(self) -> bool:
        """Whether a good result would be enough to end early."""

    def push(self, chunk: Recording, *, usable: bool) -> None:
        """Take the latest samples. While the signal is not `usable`, the schedule waits."""

    def whole_rounds(self) -> DataT_co: ...


class Judged(Protocol):
    @property
    def verdict(self) -> Verdict: ...


def is_good(results: Sequence[Judged]) -> bool:
    return results[-1].verdict == "good"


ScheduleT = TypeVar("ScheduleT", bound=Schedule[Any])
ResultT = TypeVar("ResultT", bound=Judged)


class LiveCalibration(Generic[ScheduleT, ResultT]):
    """Feeds a schedule, fits its rounds in another process, and stops once it is `settled`.

    That is asked of the results so far, the latest last.
    """

    def __init__(
        self,
        schedule: ScheduleT,
        fit: Callable[[Any], ResultT],
        worker: Worker,
        settled: Callable[[Sequence[ResultT]], bool] = is_good,
    ) -> None:
        self.schedule = schedule
        self._settled = settled
        self._results: list[ResultT] = []
        self._fit, self._worker = fit, worker
        self._fitting: Future[ResultT] | None = None
        self._rounds_fitted = 0

    @property
    def fitting(self) -> bool:
        return self._fitting is not None

    def push(self, chunk: Recording, signal: MonitoredSource, *, wait: bool = False) -> None:
        """The schedule waits while no electrode is usable, or the caller has a reason to `wait`."""
        self.schedule.push(chunk, usable=signal.usable and not wait)

    def result(self) -> ResultT | None:
        """Return the result once there is one. Raises InputError if none can be fitted."""
        schedule = self.schedule
        if self._fitting and self._fitting.done():
            fitted, self._fitting = self._fitting, None
            final = schedule.done and self._rounds_fitted == schedule.rounds
            if final or not isinstance(fitted.exception(), InputError):
                self._results.append(fitted.result())
                if final or self._settled(self._results):
                    return self._results[-1]
        due = schedule.rounds > self._rounds_fitted and (schedule.may_stop or schedule.done)
        if due and not self._fitting:
            self._rounds_fitted = schedule.rounds
            self._fitting = self._worker.submit(self, partial(self._fit, schedule.whole_rounds()))
        return None

    def close(self) -> None:
        self._worker.release(self)
