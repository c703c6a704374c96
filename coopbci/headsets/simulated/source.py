"""`sim://` and `file://`: a simulated person, or any recording, as a live source."""

import math
import re
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Annotated, Protocol
from urllib.parse import unquote

import msgspec

from coopbci.eeg import MUSE_WITH_AUX, Array, Gap, Recording
from coopbci.errors import InputError
from coopbci.files.reading import read
from coopbci.headsets.buffer import KEPT_SECONDS
from coopbci.headsets.simulated.recorded import RecordedSubject, plan_within, read_person, split
from coopbci.headsets.simulated.synthetic import SyntheticSubject
from coopbci.headsets.source import STALL_SECONDS, SampleRate, Source, Status, options_of, place_of
from coopbci.language import N_
from coopbci.settings.calibration import CalibrationSettings
from coopbci.settings.session import SessionSettings

BURST = 12  # a Muse delivers this many samples at a time
LONGEST_BACKLOG_SECONDS = 2.0
HURRIED_CHUNK_SECONDS = 0.5


class SimulatedSubject(Protocol):
    """Makes EEG on demand, in answer to cues. It has no clock of its own."""

    @property
    def rate(self) -> float: ...

    @property
    def channels(self) -> tuple[str, ...]: ...

    def cue(self, label: str) -> None:
        """Hear a cue, which applies from the next sample on."""

    def emit(self, count: int) -> Array:
        """Return the next (count, channels) samples in µV."""


MakeSubject = Callable[[int, float], SimulatedSubject]
"""Makes a simulated person from a seed and a skill between 0 and 1."""


class SimulationOptions(msgspec.Struct, forbid_unknown_fields=True):
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0
    skill: Annotated[float, msgspec.Meta(ge=0, le=1)] = 1.0
    speed: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0
    lapse: Annotated[float, msgspec.Meta(ge=0)] = 0.0  # seconds between lapses of attention
    recorded: str = ""


class SimulatedSource(Source):
    """Paces a subject by the clock, at `speed` times real time. It waits for a slow reader.

    If it is `hurried`, it also waits for its cues, so that a busy machine changes no result. A
    subject `in_calibration` stands in for the other while there is a calibration.
    """

    simulated = True

    def __init__(
        self,
        subject: SimulatedSubject,
        speed: float = 1.0,
        in_calibration: SimulatedSubject | None = None,
    ) -> None:
        self.subject, self.hurried, self._in_calibration = subject, speed > 1, in_calibration
        self._rate = subject.rate * speed
        self._sent_until = time.monotonic()
        self.played_back = isinstance(subject, RecordedSubject)
        self.steered = False  # by a program, which has to see the signal to give the next cue
        self._wanted: float | None = None  # seconds, by a calibration
        self._match_t: float | None = None
        self._owed = 0.0  # samples, to the match

    def calibrate_for(self, seconds: float | None) -> None:
        """Say how much a calibration can take before its next cue, or that there is none."""
        self._wanted = seconds

    def follow(self, t: float | None) -> None:
        """Have the signal keep to a match's time `t` from now on, or with None to the clock."""
        if t is None or self._match_t is None:
            self._owed = 0.0
        else:
            self._owed += (t - self._match_t) * self.subject.rate
        self._match_t = t

    def read(self) -> Recording | None:
        now = time.monotonic()
        longest = max(LONGEST_BACKLOG_SECONDS * self.subject.rate, BURST) / self._rate
        self._sent_until = max(self._sent_until, now - longest)
        count = int((now - self._sent_until) * self._rate) // BURST * BURST
        if self._match_t is not None:
            count, self._owed, self._sent_until = int(self._owed), self._owed % 1, now
        elif self.hurried and self._wanted is not None:
            # Contact is judged chunk by chunk, so their size must not depend on the machine.
            chunk = math.ceil(min(self._wanted, HURRIED_CHUNK_SECONDS) * self.subject.rate)
            count = chunk if count >= chunk else 0
        elif self.hurried and self.steered:
            count = min(count, math.ceil(HURRIED_CHUNK_SECONDS * self.subject.rate))
        if count <= 0:
            return None
        self._sent_until = min(self._sent_until + count / self._rate, now)
        subject = (
            self._in_calibration
            if self._in_calibration and self._wanted is not None
            else self.subject
        )
        return Recording(subject.emit(count), subject.rate, subject.channels)

    def status(self) -> Status:
        return Status(live=True, app="simulation")

    def cue(self, label: str) -> None:
        for subject in filter(None, (self.subject, self._in_calibration)):
            subject.cue(label)


def open_simulated(url: str, person: MakeSubject) -> SimulatedSource:
    """Open `sim://?seed=0&skill=1&speed=1`, or `sim://?recorded=DIR` for a real person's EEG."""
    options = options_of(url, SimulationOptions)
    if options.recorded:
        early, late = split(read_person(Path(options.recorded)))
        source = SimulatedSource(RecordedSubject(late), options.speed, RecordedSubject(early))
    elif options.lapse:
        steady = SyntheticSubject(options.seed, options.skill, lapse_every_seconds=options.lapse)
        source = SimulatedSource(steady, options.speed)
    else:
        source = SimulatedSource(person(options.seed, options.skill), options.speed)
    source.url = url
    return source


def without_repeats(settings: SessionSettings) -> CalibrationSettings:
    """Return the session's calibration, cut down to what its recorded people have EEG for."""
    plan = settings.calibration
    for url in (one.source for one in settings.players if one.source.startswith("sim://")):
        if folder := options_of(url, SimulationOptions).recorded:
            plan = plan_within(plan, split(read_person(Path(folder)))[0], Path(folder))
    return plan


class ReplayOptions(msgspec.Struct):
    speed: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0
    rate: SampleRate | None = None  # for a file that does not say
    aux: bool = False


class ReplayedSource(Source):
    """`file://PATH?speed=1&rate=HZ`. It starts at the first read, and does not wait out gaps."""

    simulated = played_back = True

    def __init__(self, url: str) -> None:
        self.url = url
        options = options_of(url, ReplayOptions)
        self._path = _path_of(url)
        channels = MUSE_WITH_AUX if options.aux else ()
        self._recording = read(self._path, rate=options.rate, channels=channels)
        self._pace = self._recording.rate * options.speed
        self._began: float | None = None
        self._last_read = 0.0
        self._sent = 0

    def read(self) -> Recording | None:
        now, whole = monotonic(), self._recording
        if self._began is None:
            self._began = self._last_read = now
        stalled, self._last_read = now - self._last_read > STALL_SECONDS, now
        sent, stop = self._sent, min(len(whole.samples), int((now - self._began) * self._pace))
        if stop <= sent:
            return None
        self._sent = stop
        start = max(sent, stop - round(KEPT_SECONDS * whole.rate)) if stalled else sent
        chunk = whole.between(start, stop)
        passed = sum(gap.seconds for gap in whole.gaps if sent <= gap.sample <= start)
        if missing := passed + (start - sent) / whole.rate:
            return replace(chunk, gaps=(Gap(0, missing), *chunk.gaps))
        return chunk

    def status(self) -> Status:
        if self._sent == len(self._recording.samples):
            return Status(
                live=False,
                ended=True,
                app="file",
                advice=N_("{file} has ended.").format(file=self._path.name),
            )
        return Status(live=True, app="file", pace=self._pace)


def _path_of(url: str) -> Path:
    """Take a path as typed, relative or not, and also a proper URL such as `file:///C:/a%20b`."""
    if not (place := re.sub(r"^/(?=[A-Za-z]:)", "", place_of(url))):
        raise InputError("file:// needs a file to play, as in file://relax.csv.")
    return Path(place) if Path(place).exists() else Path(unquote(place)).expanduser()
